"""Beta of each limit state against its target, and beta of the structure as a whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from shm.assessment.expansion.analysis import Explained
from shm.assessment.model import Model
from shm.assessment.problem import in_the_files_terms
from shm.assessment.results import Json, Verdict
from shm.assessment.variables import describe
from shm.expressions import Expression, parse
from shm.reliability import Reliability, target_beta
from shm.structure import Structure
from shm.structure.formulas import AGE
from shm.structure.limit_states import LimitState
from shm.times import YEAR
from shm.wording import beta_text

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

    worst, used = analysed(model), model.used_by(g)
    notes = [warning for estimate in used.values() for warning in estimate.warnings]
    for name, estimate in used.items():
        cases = [worst, *(analysed(worst.model.taking({name: other})) for other in estimate.alternatives)]
        worst = min(cases, key=lambda case: rank(case.reliability))
        if (taken := worst.model.estimates[name]) is not estimate:
            notes.append(f"Beta is the lower one, with {name} {taken.label}.")
    if AGE in g.names and reference_period > YEAR:
        aged = analysed(replace(worst.model, at=model.at + reference_period))
        if rank(aged.reliability) < rank(worst.reliability):
            worst = aged
            notes.append(
                f"Beta takes the structure as it is at the end of its {reference_period / YEAR:g} years, which errs on "
                "the safe side. A reference period of one year and `shm forecast` give a closer, cumulative beta."
            )
    found = in_the_files_terms(worst.reliability)
    notes += [
        f"{name} helps the structure, yet its `period` makes it the most favourable value of the reference period, "
        f"so beta may be far too high. Give a resistance or a relieving load no `period`."
        for name, estimate in used.items()
        if estimate.period is not None and estimate.period < reference_period and not estimate.pulses
        if found.alpha.get(name, 0.0) * (-1 if estimate.minima else 1) > _TELLING_ALPHA
    ]
    return replace(worst, reliability=replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *notes]))))


def rank(result: Reliability) -> float:
    """What is unknown may be the worst."""
    if result.beta is None:
        return math.inf if result.always == "safe" else -math.inf
    return result.beta


def verdict_on(state: LimitState, found: Governing, method: str, seed: int) -> Verdict:
    model, reliability = found.model, found.reliability
    details = dict(reliability.details) if isinstance(reliability, Explained) else {}
    if taken := _alternatives_taken(model, state.g):
        details["alternatives"] = taken
    target = target_of(model.structure, state)
    verdict = Verdict(reliability, state.kind, target, state.reference_period / YEAR, details=details)
    point_fits = {
        name: replace(estimate, distribution=estimate.point_fit)
        for name, estimate in model.used_by(state.g).items()
        if estimate.point_fit is not None
    }
    if verdict.status != "below_target" or not point_fits:
        return verdict
    if_known = model.taking(point_fits).problem(state.g, state.reference_period).analyse(method, seed).beta
    if if_known is None or if_known < verdict.target_beta:
        return verdict
    warning = (
        f"Beta is under its target because of too few data on {', '.join(point_fits)}. "
        f"If the fitted parameters were certain, it would be {beta_text(if_known, verdict.target_beta)}."
    )
    return replace(
        verdict, reliability=replace(reliability, warnings=(warning, *reliability.warnings)), too_few_data=True
    )


def _alternatives_taken(model: Model, g: Expression) -> dict[str, Json]:
    """Beta rests on these values, and not on those that the assessment lists under `variables`."""
    taken = {}
    for name, estimate in model.used_by(g).items():
        if estimate.label:
            shape = describe(model.structure.variables[name], estimate)
            taken[name] = {"label": estimate.label} | {key: shape[key] for key in ("mean", "std", "unit", "basis")}
    return taken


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
    return replace(found, modes={})
