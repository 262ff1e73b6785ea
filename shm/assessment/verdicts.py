"""What a limit state's beta means: how sure it is, what it rests on, and whether a miss of the target is an alarm."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from shm.assessment.expansion.analysis import Explained
from shm.assessment.limit_states import Governing, governing, rank, target_of
from shm.assessment.model import Model
from shm.assessment.results import Change, Estimate, Json, Verdict
from shm.assessment.variables import describe
from shm.expressions import Expression
from shm.structure.limit_states import LimitState
from shm.times import YEAR
from shm.wording import beta_text

# The best fit of a first few blocks scatters by about this much in beta.
_EARLY_MARGIN = 0.5
_MOST_NAMED = 6

_Beta = Callable[[Mapping[str, Estimate]], float]


def verdict_on(model: Model, state: LimitState, found: Governing, method: str, seed: int) -> Verdict:
    """`model` holds every alternative, and `found` those that gave the lowest beta."""
    reliability, used = found.reliability, model.used_by(state.g)
    details = dict(reliability.details) if isinstance(reliability, Explained) else {}
    if taken := _alternatives_taken(found.model, state.g):
        details["alternatives"] = taken
    verdict = Verdict(
        reliability,
        state.kind,
        target_of(model.structure, state),
        state.reference_period / YEAR,
        details=details,
        cautious_beta=_cautious_beta(used, state, found, method, seed),
        rests_on=_rests_on(used, found.model),
        unsettled=next((f"for {name}, {one.unsettled}" for name, one in used.items() if one.unsettled), None),
    )
    if verdict.status != "below_target":
        return verdict

    def beta_with(estimates: Mapping[str, Estimate]) -> float:
        return rank(governing(model.taking(estimates), state.g, state.reference_period, method, seed).reliability)

    return _with_its_cause(verdict, used, found.model, beta_with)


def _cautious_beta(
    used: Mapping[str, Estimate], state: LimitState, found: Governing, method: str, seed: int
) -> float | None:
    opened = {
        name: _one_of(one.with_open_tail() if one.with_open_tail else one for one in estimate.candidates)
        for name, estimate in used.items()
        if any(one.with_open_tail for one in estimate.candidates)
    }
    if not opened:
        return found.reliability.beta
    settled = {name: _one_of([one]) for name, one in found.model.used_by(state.g).items()}
    model = replace(found.model.taking(settled | opened), repeated=True)
    result = governing(model, state.g, state.reference_period, method, seed).reliability
    return found.reliability.beta if result.always == "safe" else result.beta


def _with_its_cause(verdict: Verdict, used: Mapping[str, Estimate], taken: Model, beta_with: _Beta) -> Verdict:
    """A miss is an alarm, unless the target is met once all that is only in doubt is set aside."""
    target, governing_ones = verdict.target_beta, {name: taken.estimates[name] for name in used}
    unsure = {name: one for name, one in governing_ones.items() if one.standing != "firm" or one.point_fit is not None}
    if not unsure:
        return verdict
    firm = {name: _one_of(map(_if_known, own)) for name, estimate in used.items() if (own := _firm(estimate))}
    # Where all that is known of a variable is in doubt, it is an alarm only if the best of it misses the target too.
    for name in used.keys() - firm.keys():
        options = [_one_of([one]) for own in used[name].candidates for one in (own, _if_known(own))]
        firm[name] = max(options, key=lambda one: beta_with(firm | {name: one}))
    if (best := beta_with(firm)) < target:
        return verdict

    names, standings = ", ".join(unsure), {one.standing for one in unsure.values()}
    if "doubtful" in standings:
        name, one = next(item for item in unsure.items() if item[1].standing == "doubtful")
        reason = used[name].unsettled or "its readings are in doubt"
        doubt = f"It misses the target only if {name} is taken {one.label or 'at its design assumption'}."
        verdict = replace(verdict, doubt=f"{doubt} That is in doubt: {reason}.", unsettled=verdict.unsettled or reason)
    elif "early" in standings:
        doubt = f"It misses the target by an early fit of {names} alone, which rests on too few data to be sure."
        late = {name: _one_of(one for one in own.candidates if one.standing != "early") for name, own in used.items()}
        slight = rank(verdict.reliability) > target - _EARLY_MARGIN and beta_with(late) >= target
        unsettled = verdict.unsettled or f"{names} has too few full blocks"
        verdict = replace(verdict, doubt=doubt, too_few_data=True, slight=slight, unsettled=unsettled)
    else:
        doubt = (
            f"Beta is under its target because of too few data on {names}. If the Gumbel parameters that were fitted "
            f"were certain, it would be {beta_text(best, target)}."
        )
        verdict = replace(verdict, doubt=doubt, too_few_data=True)
    assert verdict.doubt is not None
    return replace(
        verdict, reliability=replace(verdict.reliability, warnings=(verdict.doubt, *verdict.reliability.warnings))
    )


def _firm(estimate: Estimate) -> list[Estimate]:
    return [one for one in estimate.candidates if one.standing == "firm"]


def _if_known(estimate: Estimate) -> Estimate:
    return estimate if estimate.point_fit is None else replace(estimate, distribution=estimate.point_fit)


def _one_of(estimates: Iterable[Estimate]) -> Estimate:
    """The first, with just the others as its alternatives."""
    first, *others = estimates
    return replace(first, alternatives=tuple(others))


def _alternatives_taken(model: Model, g: Expression) -> dict[str, Json]:
    """Beta rests on these values, and not on those that the assessment lists under `variables`."""
    taken = {}
    for name, estimate in model.used_by(g).items():
        if estimate.label:
            shape = describe(model.structure.variables[name], estimate)
            taken[name] = {"label": estimate.label} | {key: shape[key] for key in ("mean", "std", "unit", "basis")}
    return taken


def _rests_on(used: Mapping[str, Estimate], taken: Model) -> str:
    """One sentence on where each variable comes from, and on what would let its readings count."""
    parts, assumed, evidence = list[str](), list[str](), list[str]()
    for name in used:
        own = taken.estimates[name]
        if own.basis == "monitoring":
            parts.append(f"{own.source} for {name}")
        else:
            (evidence if own.basis == "evidence" else assumed).append(name)
    parts += [
        f"{what} {_listed(names)}"
        for what, names in (("evidence on", evidence), ("what is assumed for", assumed))
        if names
    ]
    remedies = [f"; as for the readings of {name}, {one.remedy}" for name, one in used.items() if one.remedy]
    return f"Beta rests on {_listed(parts, ', and on ', ', on ') or 'fixed values alone'}{''.join(remedies)}."


def _listed(words: list[str], last: str = " and ", between: str = ", ") -> str:
    if len(words) > _MOST_NAMED and between == ", ":
        words = [*words[: _MOST_NAMED - 1], f"{len(words) - _MOST_NAMED + 1} more"]
    return last.join(filter(None, [between.join(words[:-1]), *words[-1:]]))


def changes_to_tell(model: Model, found: Mapping[str, Governing], method: str, seed: int) -> dict[str, Change]:
    """By variable, its latest change that a person must settle."""

    def matters(name: str, change: Change) -> bool:
        states = [state for state in model.structure.limit_states.values() if name in state.g.names]
        if change.worse_side is None:
            # Where the sign of alpha does not tell that the change does harm, it may be good news.
            alphas = [found[state.name].reliability.alpha.get(name, 0.0) for state in states]
            return not change.movement or not alphas or any(alpha * change.movement >= 0 for alpha in alphas)
        return any(decides(name, change, state) for state in states)

    def decides(name: str, change: Change, state: LimitState) -> bool:
        worst, present = found[state.name], model.estimates[name]
        target = target_of(model.structure, state)
        if rank(worst.reliability) >= target or worst.model.estimates[name].label != change.worse_side:
            return False
        now = worst.model.taking({name: _one_of([present])})
        return rank(governing(now, state.g, state.reference_period, method, seed).reliability) >= target

    told = {
        name: next((one for one in own.changes if matters(name, one)), None) for name, own in model.estimates.items()
    }
    return {name: change for name, change in told.items() if change}
