"""The values of one variable at which a limit state's beta equals its target (Schnetgöke 2008, 7.2.3)."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shm.assessment.conditioning import Conditioning
from shm.assessment.levels import reading_uncertainty
from shm.assessment.limit_states import Governing, target_of
from shm.assessment.model import centre_of
from shm.assessment.problem import Problem
from shm.assessment.roots import Root, falling_root
from shm.expressions import parse
from shm.materials.conditional.observations import partners_of
from shm.reliability import Lognormal, Normal, Reliability
from shm.reliability.form import search
from shm.reliability.problem import Problem as InStandardSpace
from shm.reliability.tails import Floats
from shm.structure import Structure
from shm.structure.limit_states import LimitState
from shm.times import YEAR

# In beta. One more secant step follows, so the level is closer than this.
_TOLERANCE = 0.005
# In standard deviations of the variable.
_FARTHEST = 1e6
_JUMP = 0.005
# A model has no answer as far out as such a beta, by the tangent at the medians, would send a search.
_OUT_OF_REACH = 25


@dataclass(frozen=True)
class CriticalValues:
    """In the variable's unit. Where one is None, `reasons` has a phrase that says why."""

    # 1 where beta falls as the variable rises, -1 where it falls with it, 0 where that is unknown.
    adverse: int
    warning: float | None
    alarm: float | None
    reasons: dict[str, str]
    notes: tuple[str, ...] = ()


def critical_values(
    state: LimitState, name: str, found: Governing, method: str, seed: int, known_alarm: float | None = None
) -> CriticalValues:
    """Warning: the mean (yearly extreme) of the variable scaled as a whole. Alarm: the value that the gauge shows.

    `known_alarm` spares the search for that value.
    """
    problem = replace(found.model.problem(state.g, state.reference_period), repeated=True)
    try:
        if fault := problem.g.fault(problem.medians):
            raise ValueError(fault)
        target = target_of(found.model.structure, state)
        as_read = partial(_as_read, found.model.structure, problem, name)
        critical = _critical_values(problem, as_read, name, found.reliability, target, method, seed, known_alarm)
    except ValueError as error:
        return CriticalValues(0, None, None, dict.fromkeys(("warning", "alarm"), str(error).rstrip(".")))
    if critical.warning is None or state.reference_period <= YEAR:
        return critical
    # The mean extreme of decades would be passed so seldom that it gave no warning.
    estimate = found.model.estimates[name]
    to_yearly = centre_of(estimate.over(YEAR)) / centre_of(estimate.over(state.reference_period))
    return replace(critical, warning=critical.warning * to_yearly)


def _as_read(structure: Structure, problem: Problem, name: str, value: float) -> Problem:
    """The problem when the gauge shows this value of the variable. Without a monitor, a reading is taken as exact."""
    monitor = structure.variables[name].monitor
    if monitor is not None and monitor.model == "level":
        scale, offset = monitor.conversion
        if uncertainty := reading_uncertainty(structure, monitor, (value - offset) / scale):
            return problem.with_gauge_error(name, Normal(0.0, uncertainty), added=True)
    elif monitor is not None and monitor.model_cov:
        return problem.with_gauge_error(name, Lognormal(1.0, monitor.model_cov), added=False)
    return problem.without_factor(name)


def _critical_values(
    problem: Problem,
    as_read: Callable[[float], Problem],
    name: str,
    result: Reliability,
    target: float,
    method: str,
    seed: int,
    known_alarm: float | None,
) -> CriticalValues:
    variable = problem.variables[name]
    mean = centre_of(variable)
    spread = float(variable.from_standard(1.0) - variable.from_standard(-1.0)) / 2 or variable.std
    adverse = _adverse_side(problem, name, result.alpha.get(name, 0.0), mean, spread)
    if not adverse:
        reason = (
            "beta is undetermined" if result.beta is None and not result.always else f"{name} has no effect on beta"
        )
        return CriticalValues(0, None, None, dict.fromkeys(("warning", "alarm"), reason))

    # Towards zero the search ends there, unless the variable itself takes both signs.
    to_zero = abs(mean) / spread * (1 - 1e-9)
    near = to_zero if to_zero > 2 else _FARTHEST
    bounds = (-near, _FARTHEST) if adverse * mean > 0 else (-_FARTHEST, near)
    share = max(abs(result.alpha.get(name, 0.5)), 0.05)
    guess = Root(((result.beta or target) - target) / share, -share)

    def value(steps: float) -> float:
        return mean + adverse * spread * steps

    def solve(change: Callable[[float], Problem], start: Root, lowest: float, highest: float) -> float | None:
        steps = _at_target(lambda steps: change(value(steps)), target, start, (lowest, highest), method, seed)
        return None if steps is None else value(steps)

    reasons, warning = {}, None
    if result.beta is None and result.always != "safe":
        reasons["warning"] = "beta is undetermined"
    elif result.beta is not None and result.beta < target:
        reasons["warning"] = "beta is under its target already"
    elif to_zero < 0.01:
        reasons["warning"] = f"{name} has a mean of zero, which scaling does not move"
    else:
        highest = _FARTHEST if adverse * mean > 0 else to_zero
        warning = solve(lambda x: problem.changed(name, parse(f"{x / mean!r} * {name}")), guess, 0.0, highest)
        if warning is None:
            reasons["warning"] = f"no mean of {name} was found at which beta equals its target"

    if known_alarm is not None:
        return CriticalValues(adverse, warning, known_alarm, reasons)
    held = Root(guess.x + share * target / 2, guess.slope)
    alarm = solve(lambda x: as_read(x).changed(name, x), held, *bounds)
    notes: tuple[str, ...] = ()
    if partners := partners_of({name}, problem.correlations) - {name}:
        # Conditioning has its own distributions and correlations of the variables that a load test ties together.
        tied = problem.conditioning.bears_on({name, *partners})
        together = None if tied else solve(lambda x: as_read(x).held_with_partners(name, x), held, *bounds)
        if together is not None:
            alarm = together if alarm is None else min(alarm, together, key=lambda x: adverse * x)
        elif alarm is not None:
            notes = (f"The alarm level leaves out that {name} is correlated with {', '.join(sorted(partners))}.",)
    if alarm is None:
        reasons["alarm"] = f"no value of {name} was found at which beta equals its target"
    return CriticalValues(adverse, warning, alarm, reasons, notes)


def _adverse_side(problem: Problem, name: str, alpha: float, mean: float, spread: float) -> int:
    """By the sign of alpha or, without one, by the slope of g among the medians."""
    if abs(alpha) < 1e-9:
        low, high = problem.g.evaluate(problem.medians | {name: [mean - spread, mean + spread]})
        alpha = float(high - low)
    return (alpha < 0) - (alpha > 0)


def _at_target(
    problem_at: Callable[[float], Problem],
    target: float,
    start: Root,
    bounds: tuple[float, float],
    method: str,
    seed: int,
) -> float | None:
    """FORM is quick and leads the way. The chosen method has the last word."""
    seen: list[float] = []
    last_point: Floats | None = None

    def roughly(steps: float) -> float:
        nonlocal last_point
        # Only from near the target, where the design point moves little from one step to the next.
        start = last_point if seen and abs(seen[-1] - target) < 1 else None
        beta, last_point = _rough_beta(replace(problem_at(steps), conditioning=Conditioning()), start)
        seen.append(beta)
        return beta - target

    # A response surface takes fewer calls than FORM, and is itself no closer than the wider tolerance.
    costly = problem_at(start.x).g.costly
    rough = None if costly else falling_root(roughly, start, *bounds, _TOLERANCE / 5)
    if rough and all(map(math.isinf, seen)):
        return rough.x
    # Where next to nothing else is random, beta is so steep that the wider tolerance hardly moves the level.
    tolerance = 4 * _TOLERANCE if costly or (rough or start).slope < -100 else _TOLERANCE
    # Under a survived proof load beta is infinite, and falls past its target as soon as that load is exceeded.
    jump = _JUMP if problem_at(start.x).conditioning.observations else 1e-9
    exact = falling_root(
        lambda x: _beta(problem_at(x), method, seed) - target, rough or start, *bounds, tolerance, jump
    )
    return exact.x if exact else None


def _beta(problem: Problem, method: str, seed: int) -> float:
    """Infinite where only one outcome is possible, and NaN where it is unknown."""
    if not problem.is_random:
        margin = float(problem.g.evaluate({}))
        return margin if math.isnan(margin) else math.inf if margin > 0 else -math.inf
    result = problem.analyse(method, seed)
    if result.beta is None:
        return {"safe": math.inf, "failed": -math.inf}.get(result.always or "", math.nan)
    return result.beta


def _rough_beta(problem: Problem, start: Floats | None) -> tuple[float, Floats | None]:
    """One search, without the checks of the method form, which take thousands of calls. With its design point."""
    if problem.is_random:
        with suppress(ValueError):
            standard = InStandardSpace(problem.g, problem.variables, problem.correlations)
            origin = np.zeros((standard.dimension, 1))
            if start is None or start.shape != origin.shape:
                start = origin
                if problem.g.callees:
                    tangent = float(search(standard, origin, most_steps=0).beta[0])
                    if abs(tangent) > _OUT_OF_REACH:
                        return tangent, None
            found = search(standard, start, within=0.02)
            if found.converged[0]:
                return float(found.beta[0]), found.u
    return _beta(problem, "form", 0), None
