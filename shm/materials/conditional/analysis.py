"""Beta, and the variables themselves, given observations: pf = P(g <= 0 and what was observed) / P(what was observed).

Where the observations concern one variable, its exact posterior takes its place and any method applies.
Otherwise both probabilities are found by importance sampling.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri_exp

from shm.expressions import Expression, parse
from shm.materials.conditional.importance import Integral, integrate
from shm.materials.conditional.observations import (
    Measured,
    Observation,
    Survived,
    bearing_on,
    names_in,
    partners_of,
    with_fixed,
)
from shm.materials.conditional.particles import Function, Population
from shm.materials.conditional.single import ImpossibleEvidence, posterior
from shm.reliability import Distribution, Reliability, analyse
from shm.reliability.distributions.base import STANDARD_NODES, STANDARD_WEIGHTS
from shm.reliability.nataf import Correlations, mixing_matrix
from shm.reliability.tails import Floats, log_phi, log_sum

Variables = Mapping[str, Distribution | float]

METHOD = "conditional-sampling"
# Beyond this coefficient of variation, the estimate of the error is itself not to be trusted.
_WORST_COV = 0.06
# Sampling cannot follow a curved sheet that is thinner than this share of the response's prior scatter.
_SHARPEST = 0.01


def analyse_given(
    g: str | Expression,
    variables: Variables,
    observations: Sequence[Observation],
    *,
    correlations: Correlations | None = None,
    method: str = "auto",
    seed: int = 0,
) -> Reliability:
    """`shm.reliability.analyse`, conditional on observations of the same variables."""
    formula, correlations = parse(g) if isinstance(g, str) else g, correlations or {}
    try:
        variables, joint = _reduced(formula.names, variables, observations, correlations)
        if not joint:
            return analyse(formula, variables, correlations=correlations, method=method, seed=seed)
        with np.errstate(all="ignore"):
            result = _Joint(formula.names, variables, joint, correlations, seed).reliability(formula)
    except ImpossibleEvidence as error:
        return Reliability(None, METHOD, warnings=(f"The evidence contradicts the model. {error}",))
    if method not in ("auto", "ais"):
        note = f"The method '{method}' cannot take in evidence on several variables, so sampling was used."
        return replace(result, warnings=(*result.warnings, note))
    return result


def posterior_sample(
    names: Iterable[str], variables: Variables, observations: Sequence[Observation], correlations: Correlations
) -> tuple[dict[str, Floats], Floats]:
    """Values of these random variables given the observations, and weights that add up to 1."""
    wanted = set(names)
    variables, joint = _reduced(wanted, variables, observations, correlations)
    if len(wanted) == 1 and not joint and isinstance(only := variables[min(wanted)], Distribution):
        return {min(wanted): only.from_standard(STANDARD_NODES)}, STANDARD_WEIGHTS
    with np.errstate(all="ignore"):
        model = _Joint(wanted, variables, joint, correlations, seed=0)
        return model.physical(model.observed.u), model.observed.weights


def absorb(
    variables: Variables, observations: Sequence[Observation], correlated: set[str]
) -> tuple[dict[str, Distribution | float], list[Observation]]:
    """Put what concerns one variable alone into its distribution, unless it is `correlated`; return the rest too."""
    updated, rest = dict(variables), list(observations)
    for name in sorted(names_in(observations) - correlated):
        own = [observation for observation in rest if observation.formula.names == {name}]
        if own and isinstance(prior := variables[name], Distribution) and (exact := posterior(prior, name, own)):
            updated[name] = exact
            rest = [observation for observation in rest if observation.formula.names != {name}]
    return updated, rest


def _reduced(
    names: Iterable[str], variables: Variables, observations: Sequence[Observation], correlations: Correlations
) -> tuple[Variables, list[Observation]]:
    if unknown := sorted((names_in(observations) | set(names)) - variables.keys()):
        raise ValueError(f"The variables do not include {', '.join(unknown)}.")
    fixed = {name: float(value) for name, value in variables.items() if not isinstance(value, Distribution)}
    random = set(names) - fixed.keys()
    relevant = bearing_on(random, [with_fixed(observation, fixed) for observation in observations], correlations)
    used = random | names_in(relevant)
    correlated = {name for name in used if partners_of({name}, correlations) & (used - {name})}
    variables, rest = absorb(variables, relevant, correlated)
    return variables, bearing_on(random, rest, correlations)


class _Joint:
    """The variables of a formula and of the observations, in standard normal space."""

    def __init__(
        self,
        names: Iterable[str],
        variables: Variables,
        observations: Sequence[Observation],
        correlations: Correlations,
        seed: int,
    ) -> None:
        used = {name: variables[name] for name in sorted(set(names) | names_in(observations))}
        self._random = {name: value for name, value in used.items() if isinstance(value, Distribution)}
        self._fixed = {name: np.asarray(value) for name, value in used.items() if name not in self._random}
        mixing = mixing_matrix(list(self._random), variables, correlations) if correlations else None
        self._mixing = np.eye(len(self._random)) if mixing is None else mixing[0]
        self._rng = np.random.default_rng(seed)
        self._evaluations = 0

        self._points = Population(self.physical, self._mixing.shape[1], self._rng)
        # In a fixed order, so that the order in which evidence arrived changes no digit.
        observations = sorted(observations, key=repr)
        self._warnings: list[str] = []
        if measured := [self._blunted(entry) for entry in observations if isinstance(entry, Measured)]:
            self._points.weigh(lambda x: np.sum([observation.log_likelihood(x) for observation in measured], axis=0))
        for observation in observations:
            if isinstance(observation, Survived) and not self._points.descend(_negated(observation.formula)):
                raise ImpossibleEvidence("No values of the variables could be found that would have survived.")
        observed = integrate(self._points.log_density, [(1.0, self._points.u)], self._rng)
        if observed is None or observed.cov > _WORST_COV:
            raise ImpossibleEvidence("The values that fit it are too rare to find. Is an uncertainty too small?")
        self.observed = observed

    def _blunted(self, observation: Measured) -> Measured:
        responses = observation.formula.evaluate(self.physical(self._points.u))
        low, high = np.nanquantile(responses, [0.159, 0.841]) if np.isfinite(responses).any() else (0.0, 0.0)
        least = float(f"{_SHARPEST * (high - low) / 2:.2g}")
        if not observation.uncertainty < least < math.inf:
            return observation
        self._warnings.append(
            f"The uncertainty of the response {observation.value:g} is taken as {least:g}, "
            f"not {observation.uncertainty:g}: sampling resolves no less than 1 % of its prior scatter."
        )
        return replace(observation, uncertainty=least)

    def physical(self, u: Floats) -> dict[str, Floats]:
        self._evaluations += u.shape[1]
        rows = zip(self._random.items(), self._mixing @ u, strict=True)
        return self._fixed | {name: variable.from_standard(z) for (name, variable), z in rows}

    def reliability(self, g: Expression) -> Reliability:
        values = g.evaluate(self.physical(self.observed.u))
        if (undefined := float(self.observed.weights @ np.isnan(values))) > 1e-6:
            return Reliability(None, METHOD, warnings=(f"g has no value for {undefined:.2g} of the probability.",))
        # The rarer outcome is the one that sampling can measure.
        sign = -1.0 if self.observed.weights @ (values <= 0) > 0.5 else 1.0
        event = g.evaluate if sign > 0 else _negated(g)
        system = g.system() if sign > 0 else None
        ways = [mode.evaluate for mode in system[1] if mode.names] if system and system[0] == "min" else [event]

        clouds, log_reached = self._find(ways)
        rare = None
        if clouds:
            rare = integrate(
                lambda u: np.where(event(self.physical(u)) <= 0, self._points.log_density(u), -np.inf),
                clouds,
                self._rng,
            )
        if rare is None:
            outcome = "safe" if sign > 0 else "failed"
            message = f"Given the evidence, every case that was tried is {outcome}, so beta has no finite value."
            always = outcome if not clouds and log_reached < -30 else None
            return Reliability(None, METHOD, evaluations=self._evaluations, warnings=(message,), always=always)
        cov = math.hypot(rare.cov, self.observed.cov)
        if cov > _WORST_COV:
            return Reliability(None, METHOD, warnings=("Sampling given the evidence did not converge.",))
        log_p = min(rare.log_value - self.observed.log_value, math.log(0.99))
        index = -float(ndtri_exp(log_p))
        error = 1.96 * cov * math.exp(log_p - float(log_phi(index)))
        alpha, design_point = self._sensitivities(g, rare, sign)
        return Reliability(sign * index, METHOD, error, self._evaluations, alpha, design_point, tuple(self._warnings))

    def _find(self, ways: Sequence[Function]) -> tuple[list[tuple[float, Floats]], float]:
        """Points in each mode that matters, with its share; and ln of the greatest probability that was left open.

        Each mode is searched apart, because a population follows the one that falls fastest, not the likeliest.
        """
        found: list[Population] = []
        log_reached = -math.inf
        for way in ways:
            branch = self._points.branch()
            floor = max((other.log_mass - 12 for other in found), default=self._points.log_mass - 700)
            if branch.descend(way, floor):
                found.append(branch)
            else:
                log_reached = max(log_reached, branch.log_mass - self._points.log_mass)
        if not found:
            return [], log_reached
        # Square roots, because the masses are rough and a mode with too few points would spoil the whole.
        roots = np.array([branch.log_mass for branch in found]) / 2
        shares = np.exp(roots - log_sum(roots))
        return [(float(share), branch.u) for share, branch in zip(shares, found, strict=True)], log_reached

    def _sensitivities(self, g: Expression, rare: Integral, sign: float) -> tuple[dict[str, float], dict[str, float]]:
        """How far each variable's mean in the rare outcome lies from its posterior mean, in posterior stds."""
        z = self._mixing @ self.observed.u
        centre, in_rare = z @ self.observed.weights, self._mixing @ rare.u @ rare.weights
        shift = (centre - in_rare) / np.sqrt((z - centre[:, np.newaxis]) ** 2 @ self.observed.weights)
        own = {name: row for row, name in enumerate(self._random) if name in g.names}
        length = float(np.linalg.norm(shift[list(own.values())]))
        alpha = {name: sign * float(shift[row]) / length for name, row in own.items()}
        return alpha, {name: float(self._random[name].from_standard(in_rare[row])) for name, row in own.items()}


def _negated(formula: Expression) -> Function:
    return lambda x: -formula.evaluate(x)
