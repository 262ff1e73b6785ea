"""Facts about variables that were not measured themselves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from shm.expressions import Expression
from shm.reliability.nataf import Correlations
from shm.reliability.tails import Floats


@dataclass(frozen=True)
class Measured:
    """`formula` was measured as `value`, with a normal error of standard deviation `uncertainty`."""

    formula: Expression
    value: float
    uncertainty: float

    def residual(self, values: Mapping[str, ArrayLike]) -> Floats:
        return (self.formula.evaluate(values) - self.value) / self.uncertainty

    def log_likelihood(self, values: Mapping[str, ArrayLike]) -> Floats:
        with np.errstate(over="ignore"):
            return np.nan_to_num(-0.5 * self.residual(values) ** 2, nan=-np.inf, neginf=-np.inf)


@dataclass(frozen=True)
class Survived:
    """`formula` was above zero."""

    formula: Expression


Observation = Measured | Survived


def with_fixed(observation: Observation, values: Mapping[str, Expression | float]) -> Observation:
    used = {name: value for name, value in values.items() if name in observation.formula.names}
    return replace(observation, formula=observation.formula.substitute(used)) if used else observation


def names_in(observations: Iterable[Observation]) -> set[str]:
    return {name for observation in observations for name in observation.formula.names}


def bearing_on(
    names: Iterable[str], observations: Sequence[Observation], correlations: Correlations
) -> list[Observation]:
    """The observations that say something about these variables, be it through a correlation or one another."""
    reached, found = set(names), list[Observation]()
    while True:
        near = reached | partners_of(reached, correlations)
        more = [observation for observation in observations if observation.formula.names & near]
        if len(more) == len(found):
            return found
        found = more
        reached |= names_in(found)


def partners_of(names: set[str], correlations: Correlations) -> set[str]:
    """The variables that are correlated with one of these, directly or through full dependence."""
    partners = {b for pair, rho in correlations.items() if rho for a, b in (pair, pair[::-1]) if a in names}
    fully = {b for pair, rho in correlations.items() if abs(rho) == 1 for a, b in (pair, pair[::-1]) if a in partners}
    if tied := fully - partners - names:
        return partners | partners_of(names | partners | tied, correlations) | tied
    return partners
