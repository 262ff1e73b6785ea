"""The reliability problem of one limit state, and the choice of the engine that solves it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from shm.assessment.conditioning import Conditioning
from shm.assessment.expansion.analysis import Expansion
from shm.assessment.expansion.terms import Terms
from shm.expressions import Expression, parse
from shm.expressions.calls import Rationed
from shm.reliability import Distribution, Reliability, analyse
from shm.reliability.given import given_value
from shm.reliability.tails import Floats
from shm.structure.models.solvers import noting_gaps, solvers_in

MODEL_FACTOR = "__model"
# The error of beta up to which a response surface stands in for sampling that could be afforded.
_CLOSE_ENOUGH = 0.05


@dataclass(frozen=True)
class Problem:
    """g over its reference period, with the model factors of monitored maxima written in."""

    g: Expression
    variables: Mapping[str, Distribution]
    correlations: Mapping[tuple[str, str], float]
    conditioning: Conditioning
    # It is one of many that differ little, so `auto` spares even a quick model by a response surface.
    repeated: bool = False
    expansion: Expansion | None = None

    @property
    def is_random(self) -> bool:
        return bool(self.g.names)

    def changed(self, name: str, formula: Expression | float) -> "Problem":
        """A load test saw the variable as it is, so a change is made in g, never in the distribution."""
        return replace(self, g=self.g.substitute({name: formula}))

    def without_factor(self, name: str) -> "Problem":
        return self.changed(name + MODEL_FACTOR, 1.0)

    def with_gauge_error(self, name: str, error: Distribution, *, added: bool) -> "Problem":
        """The variable as a gauge reads it: its true value is the reading times the error, or plus the error."""
        factor = name + MODEL_FACTOR
        true = parse(f"{name} {'+' if added else '*'} {factor}")
        g = self.without_factor(name).g.substitute({name: true})
        return replace(self, g=g, variables={**self.variables, factor: error})

    def held_with_partners(self, name: str, value: float) -> "Problem":
        """The variable at a fixed value, and those that are correlated with it as they follow."""
        others, correlations = given_value(self.variables, self.correlations, name, value)
        variables = {other: one for other, one in others.items() if isinstance(one, Distribution)}
        fixed = {other: one for other, one in others.items() if not isinstance(one, Distribution)}
        g = self.changed(name, value).g.substitute(fixed)
        return replace(self, g=g, variables={**self.variables, **variables}, correlations=correlations)

    def analyse(self, method: str, seed: int) -> Reliability:
        """A problem that the engine refuses is undetermined, so that the other limit states are unharmed."""
        try:
            if fault := self.g.callees and self.g.fault(self.medians):
                raise ValueError(fault)
            if self.expansion:
                engine = partial(self._expanded, method, seed)
                return self.expansion.analyse(self.g, self.variables, self.correlations, method, engine)
            if self.conditioning.bears_on(self.g.names):
                return self._given_load_tests(method, seed)
            if self.g.costly and method in ("auto", "response-surface"):
                return self._through_surface(method, seed)
            if self.g.callees and self.repeated and method == "auto":
                found = analyse(self.g, self.variables, correlations=self.correlations, method="response-surface")
                if found.error is not None and found.error <= _CLOSE_ENOUGH:
                    return found
            return analyse(self.g, self.variables, correlations=self.correlations, method=method, seed=seed)
        except ValueError as error:
            return Reliability(None, method, warnings=(str(error),))

    @property
    def medians(self) -> dict[str, Floats]:
        return {name: variable.from_standard(0.0) for name, variable in self.variables.items()}

    def _expanded(self, method: str, seed: int, terms: Terms) -> Reliability:
        """Never as one of many: these have several modes, which no response surface follows."""
        return Problem(terms.g, terms.variables, terms.correlations, self.conditioning).analyse(method, seed)

    def _given_load_tests(self, method: str, seed: int) -> Reliability:
        if solvers := solvers_in(self.g):
            raise ValueError(
                f"A load test ties several variables of g together, and that takes more runs than the solver "
                f"{min(solvers)} can make. Enter what the test showed as evidence on single variables."
            )
        return self.conditioning.analyse(
            self.g, self.variables, correlations=self.correlations, method=method, seed=seed
        )

    def _through_surface(self, method: str, seed: int) -> Reliability:
        """Where the surface cannot be vouched for, a model of our own is sampled after all."""
        gaps: list[str] = []
        g, correlations = noting_gaps(self.g, gaps), self.correlations
        found = analyse(g, self.variables, correlations=correlations, method=method, seed=seed, costly=True)
        if found.beta is None and method == "auto" and not solvers_in(g):
            return analyse(_rationed(g, found), self.variables, correlations=correlations, seed=seed)
        return replace(found, warnings=(*gaps[:1], *found.warnings))


def _rationed(g: Expression, doubted: Reliability) -> Expression:
    """So that one slow limit state cannot use up the time of the whole assessment."""
    refusal = " ".join([*doubted.warnings, "Sampling this model takes too long for the method auto. Try ais."])
    return g.calling(lambda callee: Rationed(callee.name, callee, refusal) if callee.costly else callee)


def in_the_files_terms(result: Reliability) -> Reliability:
    """Fold each model factor into its variable, whose alpha and design value are then those of the product."""
    alpha, point = dict(result.alpha), dict(result.design_point)
    for factor in [name for name in {*alpha, *point} if name.endswith(MODEL_FACTOR)]:
        name = factor.removesuffix(MODEL_FACTOR)
        if factor in alpha:
            own = alpha.get(name, 0.0)
            alpha[name] = math.copysign(math.hypot(own, alpha[factor]), own or alpha[factor])
            del alpha[factor]
        if factor in point and name in point:
            point[name] *= point.pop(factor)
    modes = {name: in_the_files_terms(mode) for name, mode in result.modes.items()}
    return replace(result, alpha=alpha, design_point=point, modes=modes)
