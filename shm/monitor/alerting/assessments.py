"""Every assessment against its targets: beta, fatigue damage, and loads above their assumption."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection

from alerts import lifecycle, records
from alerts.model import ALARM, WARNING, Alert, Condition, Finding
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.wording import beta_against
from shm.monitor.installation import Applied
from shm.structure import Structure
from shm.times import now

# Half a unit of beta is about a factor of ten in the probability of failure.
FURTHER_FALL = 0.5

Result = Mapping[str, Any]
_Found = Iterator[tuple[Condition, Finding]]


def alert_on_assessment(connection: Connection, applied: Applied, result: Result, at: int) -> None:
    """What the result does not determine is left as it stands."""
    structure = applied.structure
    for condition, finding in (
        *_betas(structure, result, at),
        *_loads(structure, result, at),
        *_damage(structure, result, at),
    ):
        told = records.active_alert(connection, condition)
        # Not knowing eases nothing.
        if told and finding.severity == WARNING and finding.value is None and told.present_severity == ALARM:
            continue
        lifecycle.observe(connection, condition, finding, now(), again=_fell_further(told, finding))


def _fell_further(told: Alert | None, finding: Finding) -> bool:
    if told is None or told.value is None or finding.value is None or finding.severity != told.severity:
        return False
    return told.kind == "beta" and finding.value <= told.value - FURTHER_FALL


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
        if few := state.get("too_few_data"):
            message += " The cause is too few data: with the best fit of the loads so far, it meets the target."
        yield low, Finding(at, WARNING if few else ALARM, message, beta, target, peak=beta, last_beyond_at=at)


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
        if so_far is not None and so_far >= 1:
            message = f"The fatigue damage of {name} has reached {so_far:.3g}; its limit is 1."
            yield condition, Finding(at, ALARM, message, so_far, 1.0, last_beyond_at=at)
        elif at_end is not None and at_end >= 1:
            message = f"The fatigue damage of {name} will be {at_end:.3g} at the end of service life; its limit is 1."
            if (years := fatigue.get("remaining_life_years")) is not None:
                message += f" That is reached in {years:.3g} years."
            yield condition, Finding(at, WARNING, message, at_end, 1.0, last_beyond_at=at)
        elif at_end is not None or (so_far is not None and structure.service_life is None):
            yield condition, Finding(at, None, f"The fatigue damage of {name} is under its limit of 1.")
