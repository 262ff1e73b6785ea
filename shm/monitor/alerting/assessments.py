"""Every assessment against its targets: beta, fatigue damage, loads above their assumption, and changes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from alerts import lifecycle, records
from alerts.model import ALARM, WARNING, Alert, Condition, Finding
from alerts.tables import alerts
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.wording import beta_against
from shm.monitor.installation import Applied
from shm.structure import Structure
from shm.times import DAY, now, parse_time

# Half a unit of beta is about a factor of ten in the probability of failure.
FURTHER_FALL = 0.5
# A change that was found this much later than the one that was told is another.
_ANOTHER_CHANGE = 90 * DAY
# A change is found when its day has closed, so only an older one is marked as late.
_LATE_CHANGE = 3 * DAY
_STAYS = " The alarm stays: "

Result = Mapping[str, Any]
_Found = Iterator[tuple[Condition, Finding]]


def alert_on_assessment(connection: Connection, applied: Applied, result: Result, at: int) -> None:
    """What the result does not determine is left as it stands."""
    structure = applied.structure
    active = {
        one.condition: one for one in records.find(connection, alerts.c.structure == structure.id, records.ACTIVE)
    }
    for condition, finding in (
        *_betas(structure, result, at),
        *_loads(structure, result, at),
        *_damage(structure, result, at),
        *_changes(structure, result, at),
        *_unseen(structure, result, at),
    ):
        if (told := active.get(condition.name)) is None and finding.severity is None:
            continue
        if told and told.present_severity == ALARM and finding.severity != ALARM:
            if reason := _why_it_stays(condition, result):
                # Without the present beta, so that its history does not grow with every assessment.
                first = told.message.partition(_STAYS)[0]
                closing = " Beta meets its target again, so an engineer can close it." if is_held(result, told) else ""
                lifecycle.restate(
                    connection, condition, replace(finding, message=f"{first}{_STAYS}{reason}.{closing}"), now()
                )
                continue
            # Not knowing eases nothing.
            if finding.severity == WARNING and finding.value is None:
                continue
        if told and finding.severity and _STAYS in told.message:
            lifecycle.restate(connection, condition, finding, now())
        # A slight miss by an early fit raises no alert, and clears none.
        if finding.severity is None and finding.value is not None:
            continue
        late = condition.kind == "change" and at - finding.at > _LATE_CHANGE
        lifecycle.observe(connection, condition, finding, now(), late=late, again=_is_news(told, finding))


def is_held(result: Result | None, alert: Alert) -> bool:
    """Whether an alarm is active only because the readings are in doubt. No reading may clear it, so a person can."""
    rule, _, name = alert.condition.partition(":")
    state = (result or {}).get("limit_states", {}).get(name, {})
    return rule == "beta" and state.get("status") == "ok" and bool(state.get("unsettled"))


def _why_it_stays(condition: Condition, result: Result) -> str | None:
    """Readings that have failed a check neither clear nor ease an alarm."""
    rule, _, name = condition.name.partition(":")
    return result["limit_states"][name].get("unsettled") if rule == "beta" else None


def _is_news(told: Alert | None, finding: Finding) -> bool:
    """Whether a finding is worse than what was told, though its severity is the same."""
    if told is None or finding.severity != told.severity:
        return False
    if told.kind == "change":
        return finding.at > told.last_beyond_at + _ANOTHER_CHANGE
    if told.kind != "beta" or told.value is None or finding.value is None:
        return False
    return finding.value <= told.value - FURTHER_FALL


def _betas(structure: Structure, result: Result, at: int) -> _Found:
    of_spectra = {spectrum.limit_state: spectrum.instruction for spectrum in structure.spectra.values()}
    for name, state in result["limit_states"].items():
        declared = structure.limit_states.get(name)
        instruction = declared.instruction if declared else of_spectra.get(name, "")
        # A condition of its own, so that not knowing neither clears nor eases an alert of a low beta.
        unknown = condition_of(structure, f"undetermined:{name}", "beta", name, instruction=instruction)
        if state["status"] == "undetermined":
            fails = state.get("always") == "failed"
            opening = f"{name} fails for every value of its variables." if fails else f"Beta of {name} is undetermined."
            severity = ALARM if fails else WARNING
            yield unknown, Finding(at, severity, " ".join([opening, *state.get("warnings", ())]))
            continue
        yield unknown, Finding(at, None, f"Beta of {name} is determined again.")

        beta, target = state["beta"], state["target_beta"]
        origin = f"The target beta of this {state['kind']} limit state."
        if declared is not None and declared.target_beta is not None:
            origin = "The target_beta in the structure file."
        low = condition_of(structure, f"beta:{name}", "beta", name, sign=-1, origin=origin, instruction=instruction)
        shown, limit = beta_against(beta, target)
        if state["status"] == "ok":
            message = f"Beta of {name} is {shown} and meets its target of {limit}."
            # Excluded or withdrawn readings, or a sensor's new name, must not read as a structure that has recovered.
            if assumed := _not_measured(structure, result, state):
                message += f" This rests on what is assumed for {', '.join(assumed)}, not on readings."
            yield low, Finding(at, None, message)
            continue
        message = f"Beta of {name} is {shown}, under its target of {limit}."
        # A result that an earlier release stored has only `too_few_data`.
        severity = state.get("severity", WARNING if state.get("too_few_data") else ALARM)
        if severity == WARNING:
            message += " " + (state.get("doubt") or "The cause is too few data.")
        message += "".join(f" It takes {key} {one['label']}." for key, one in _unexplained(state, message).items())
        yield low, Finding(at, severity, message, beta, target, peak=beta, last_beyond_at=at)


def _unexplained(state: Result, message: str) -> Result:
    """The alternatives that a beta takes, less those that its message names already."""
    return {name: one for name, one in state.get("alternatives", {}).items() if one["label"] not in message}


def _not_measured(structure: Structure, result: Result, state: Result) -> list[str]:
    """The monitored variables of a limit state whose readings do not count."""
    return [
        name
        for name, variable in structure.variables.items()
        if variable.monitor
        and name in (state.get("alpha") or structure.variables)
        and result["variables"][name]["basis"] != "monitoring"
    ]


def _loads(structure: Structure, result: Result, at: int) -> _Found:
    for name, variable in result.get("variables", {}).items():
        if "above_assumption" in variable:
            origin = f"The distribution of {name} in the structure file."
            condition = condition_of(structure, f"load:{name}", "load", name, origin=origin)
            if sentence := variable["above_assumption"]:
                yield condition, Finding(at, WARNING, sentence)
            else:
                yield condition, Finding(at, None, f"The record of {name} agrees with its assumption.")


def _damage(structure: Structure, result: Result, at: int) -> _Found:
    for name, fatigue in result.get("fatigue", {}).items():
        so_far, at_end = fatigue.get("damage_to_date"), fatigue.get("projected_damage")
        origin = "Miner's rule: the fatigue life of a detail is used up at a damage of 1."
        instruction = structure.spectra[name].instruction if name in structure.spectra else ""
        condition = condition_of(structure, f"fatigue:{name}", "fatigue", name, origin=origin, instruction=instruction)
        doubt = ' If its logger is triggered by the load, this is far too high: set records = "events".'
        doubt = doubt if fatigue.get("in_doubt") else ""
        if so_far is not None and so_far >= 1:
            message = f"The fatigue damage of {name} has reached {so_far:.3g}; its limit is 1.{doubt}"
            yield condition, Finding(at, WARNING if doubt else ALARM, message, so_far, 1.0, last_beyond_at=at)
        elif at_end is not None and at_end >= 1:
            message = f"The fatigue damage of {name} will be {at_end:.3g} at the end of service life; its limit is 1."
            if (years := fatigue.get("remaining_life_years")) is not None:
                message += f" That is reached in {years:.3g} years."
            yield condition, Finding(at, WARNING, message + doubt, at_end, 1.0, last_beyond_at=at)
        elif fatigue.get("lower_bound"):
            continue
        elif at_end is not None or (so_far is not None and structure.service_life is None):
            yield condition, Finding(at, None, f"The fatigue damage of {name} is under its limit of 1.")


def _changes(structure: Structure, result: Result, at: int) -> _Found:
    """A change is raised at the time of the reading that showed it."""
    for rule, section in (("change", "variables"), ("stress_change", "fatigue")):
        for name, entry in result.get(section, {}).items():
            if "change" in entry:
                origin = "The record of its readings, held against itself."
                condition = condition_of(structure, f"{rule}:{name}", "change", name, origin=origin)
                if change := entry["change"]:
                    found = parse_time(change["raised_at"])
                    yield condition, Finding(found, WARNING, change["message"], last_beyond_at=found)
                else:
                    yield condition, Finding(at, None, f"The record of {name} shows no unsettled change.")


def _unseen(structure: Structure, result: Result, at: int) -> _Found:
    """A logger that cannot show its variable leaves beta on the assumption, which must not pass for monitoring."""
    for name, variable in result.get("variables", {}).items():
        if "unseen" in variable:
            condition = condition_of(structure, f"unseen:{name}", "sensor", name)
            sentence = variable["unseen"]
            yield condition, Finding(at, WARNING if sentence else None, sentence or f"The readings for {name} count.")
