"""The lowest beta that a limit state's variables allow, its target, and beta of the structure as a whole."""

import math
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from shm.assessment.contenders import contenders
from shm.assessment.model import Model
from shm.assessment.problem import MODEL_FACTOR, in_the_files_terms
from shm.assessment.results import Estimate, Verdict
from shm.expressions import Expression, parse
from shm.reliability import Reliability, target_beta
from shm.structure import Structure
from shm.structure.formulas import AGE
from shm.structure.limit_states import LimitState
from shm.times import YEAR

_TELLING_ALPHA = 0.05


@dataclass(frozen=True)
class Governing:
    """The model with, for each variable that may be one of several things, the one that gives the lowest beta."""

    model: Model
    reliability: Reliability
    # Alpha with the model factors of monitored maxima still apart, and the correlations of those variables.
    directions: Mapping[str, float]
    correlations: Mapping[tuple[str, str], float]


def target_of(structure: Structure, state: LimitState) -> float:
    """A default target follows the reference period only where something in g varies in time."""
    if state.target_beta is not None:
        return state.target_beta
    varies = any(variable.period for name, variable in structure.variables.items() if name in state.g.names)
    years = state.reference_period / YEAR if varies else 1.0
    return target_beta(state.kind, safety_class=structure.safety_class, years=years)


def governing(model: Model, g: Expression, reference_period: int, method: str, seed: int) -> Governing:
    def analysed(case: Model) -> Governing:
        problem = case.problem(g, reference_period)
        result = problem.analyse(method, seed)
        return Governing(case, result, result.alpha, problem.correlations)

    used = model.used_by(g)
    running = {name: contenders(model, g, reference_period, name) for name in used}
    worst = analysed(model.taking({name: candidates[0] for name, candidates in running.items()}))
    notes = [warning for estimate in used.values() for warning in estimate.warnings]
    for name, estimate in used.items():
        cases = [worst, *(analysed(worst.model.taking({name: other})) for other in running[name][1:])]
        worst = min(cases, key=lambda case: rank(case.reliability))
        if (taken := worst.model.estimates[name]) is not estimate:
            notes.append(f"Beta is the lower one, which takes {name} {taken.label}.")
    if AGE in g.names and reference_period > YEAR:
        aged = analysed(replace(worst.model, at=model.at + reference_period))
        if rank(aged.reliability) < rank(worst.reliability):
            worst = aged
            notes.append(
                f"Beta takes the structure as it is at the end of its {reference_period / YEAR:g} years, which errs on "
                "the safe side. A reference period of one year and `shm forecast` give a closer, cumulative beta."
            )
    found = _with_idle_factors(in_the_files_terms(worst.reliability), used, worst.model)
    notes += [
        f"{name} helps the structure, yet its `period` makes it the most favourable value of the reference period, "
        f"so beta may be far too high. Give a resistance or a relieving load no `period`."
        for name, estimate in used.items()
        if estimate.period is not None and estimate.period < reference_period and not estimate.pulses
        if found.alpha.get(name, 0.0) * (-1 if estimate.minima else 1) > _TELLING_ALPHA
    ]
    return replace(worst, reliability=replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *notes]))))


def _with_idle_factors(result: Reliability, used: Mapping[str, Estimate], taken: Model) -> Reliability:
    """Where an assumption governs in the place of a fit, the gauge's factor keeps its keys, and shows no effect."""
    fitted = (name for name, estimate in used.items() if any(one.model_cov for one in estimate.candidates))
    idle = [name + MODEL_FACTOR for name in fitted if not taken.estimates[name].model_cov]
    if not idle or not result.design_point:
        return result
    # Both are worked out only when they are read.
    factors: Mapping[str, float] = ChainMap(dict.fromkeys(idle, 1.0), cast(dict[str, float], result.partial_factors))
    slopes = ChainMap({name: {"mean": 0.0, "std": 0.0} for name in idle}, cast(dict[str, Any], result.sensitivities))
    return replace(result, partial_factors=factors, sensitivities=slopes)


def rank(result: Reliability) -> float:
    """What is unknown may be the worst."""
    if result.beta is None:
        return math.inf if result.always == "safe" else -math.inf
    return result.beta


def system_of(
    model: Model, states: Mapping[str, LimitState], verdicts: Mapping[str, Verdict], method: str, seed: int
) -> Reliability | None:
    """Failure in any ultimate limit state, over the longest of their reference periods."""
    ultimate = {name: state for name, state in states.items() if state.kind == "ultimate"}
    own = {name: verdicts[name].reliability for name in ultimate}
    if len(ultimate) < 2:
        return next(iter(own.values()), None)
    if unknown := [name for name, result in own.items() if result.beta is None and result.always != "safe"]:
        return Reliability(None, method, warnings=(f"The beta of {', '.join(unknown)} is undetermined.",))
    parts = {f"g{number}": state.g for number, state in enumerate(ultimate.values())}
    g = parse(f"min({', '.join(parts)})").substitute(parts)
    found = governing(model, g, max(state.reference_period for state in ultimate.values()), method, seed).reliability
    lowest = min((result.beta for result in own.values() if result.beta is not None), default=None)
    if found.beta is not None and lowest is not None:
        # Within their errors the two can cross, but no series system is safer than its weakest member.
        found = replace(found, beta=min(found.beta, lowest))
    if found.design_point:
        # A variable with no part in the system's design point keeps the factor of its own limit state.
        layers = [cast(dict[str, float], one.partial_factors) for one in (found, *sorted(own.values(), key=rank))]
        found = replace(found, partial_factors=ChainMap(*layers))
    return replace(found, modes={})
