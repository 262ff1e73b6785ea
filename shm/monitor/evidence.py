"""Recording, listing and withdrawing the evidence of a stored structure, with its effect on beta."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from shm.assessment.assessment import assess_model, describe_variables
from shm.assessment.conditioning import vet
from shm.assessment.evidence import against_readings
from shm.assessment.model import Model
from shm.assessment.results import plain
from shm.errors import InputError, explain
from shm.monitor.active_evidence import active_evidence
from shm.monitor.audit import check_reason, withdrawal
from shm.monitor.errors import NotFound, Outdated, ServiceError
from shm.monitor.installation import Applied, Installation
from shm.monitor.solvers import with_solvers
from shm.monitor.summaries import gather_monitoring
from shm.monitor.work import assess_stored, require_in_service, summarise
from shm.store.tables import assessments
from shm.store.tables import evidence as table
from shm.store.tables.evidence import Record
from shm.structure.entries import described, pinned, read_evidence, written_entries
from shm.structure.evidence import repeated
from shm.times import DAY, iso, now, parse_time


class Repeated(InputError):
    """The result is on record already. With `again` it counts twice."""


def list_evidence(installation: Installation, structure_id: str) -> list[dict[str, Any]]:
    """The file's entries, which have no id, and then the recorded ones, oldest first. The withdrawn are included."""
    applied = installation.structure(structure_id)
    in_file = [_outline(entry) for entry in written_entries(applied.text)]
    return in_file + [_as_json(record) for record in _records(installation, structure_id)]


def add_evidence(
    installation: Installation, structure_id: str, entry: Mapping[str, Any], *, by: str, again: bool = False
) -> dict[str, Any]:
    """Record an entry with the keys of `[[evidence]]`, and assess with it. One that is refused stores nothing."""
    applied, records, at = installation.structure(structure_id), _records(installation, structure_id), now()
    require_in_service(applied)
    written = {key: value for key, value in entry.items() if value is not None}
    new = read_evidence(applied.structure, written)
    if new.time is not None and new.time > at + DAY:
        raise InputError(f"date: {iso(new.time)} lies in the future. Give the day of the test.")
    new = replace(new, time=at if new.time is None else new.time, label="this evidence")
    earlier = active_evidence(installation, applied)
    if not again and (same := repeated(new, earlier)):
        labels = ", ".join(other.label for other in same)
        raise Repeated(f"This result is on record already, in {labels}. Added again, it would count twice.")
    warnings = vet(applied.structure, earlier, new)
    model = _present_model(installation, applied)
    if name := new.variable:
        warnings += against_readings(applied.structure.variables[name], model.estimates[name], [new], model.at)

    before = _before(installation, applied, model)
    with installation.change(by, structure_id) as change:
        require_in_service(change.applied)
        latest = table.records(change.connection, structure_id)
        if change.applied.revision != applied.revision or _in_force(latest) != _in_force(records):
            raise Outdated(
                f"{structure_id} or its evidence has just been changed by someone else. Look, and try again."
            )
        kept = pinned(applied.structure, written)
        number = table.add(change.connection, structure_id, applied.revision, kept, at, by, warnings)
        change.audit("evidence.add", f"Recorded evidence {number}.")
    outcome = _with_effect(installation, structure_id, number, before, of_withdrawal=False)
    return outcome | {"measurement": new.measurement and new.measurement.to_dict()}


def withdraw_evidence(
    installation: Installation, structure_id: str, number: int, *, by: str, reason: str = ""
) -> dict[str, Any]:
    """Stop an entry from counting, and assess without it. It stays on record."""
    applied, records = installation.structure(structure_id), _records(installation, structure_id)
    require_in_service(applied)
    if number not in [record.id for record in records]:
        raise NotFound(f"{structure_id} has no evidence {number}. An entry of the file is removed by editing the file.")
    check_reason(reason)
    try:
        before = _before(installation, applied, _present_model(installation, applied))
    except (ValueError, ServiceError) as error:
        # The entry may be the very thing that keeps the structure from being assessed.
        explain(error)
        before = {"limit_states": {}, "variables": {}}
    with installation.change(by, structure_id) as change:
        require_in_service(change.applied)
        if not table.withdraw(change.connection, number, change.at, by, reason):
            raise InputError(f"Evidence {number} has been withdrawn already.")
        change.audit("evidence.withdraw", f"Withdrew evidence {number}. {reason}".strip())
    return _with_effect(installation, structure_id, number, before, of_withdrawal=True)


def _records(installation: Installation, structure_id: str) -> list[Record]:
    with installation.store.state.read() as connection:
        return table.records(connection, structure_id)


def _in_force(records: list[Record]) -> list[int]:
    return [record.id for record in records if record.withdrawn_at is None]


def _present_model(installation: Installation, applied: Applied) -> Model:
    structure = applied.structure
    if structure.spectra or any(variable.monitor for variable in structure.variables.values()):
        summarise(installation, applied.id)
    at, structure = now(), with_solvers(installation, structure)
    return Model.of(structure, active_evidence(installation, applied), gather_monitoring(installation, applied, at), at)


def _before(installation: Installation, applied: Applied, model: Model) -> dict[str, Any]:
    """The betas and variables as they are now, so that what changes next is the evidence's doing alone.

    The latest assessment serves where another would give the same. Otherwise the thresholds are spared.
    """
    with installation.store.state.read() as connection:
        latest = assessments.result(connection, applied.id)
    grounds = {"method": "auto", "seed": 0, "evidence": [entry.label for entry in model.evidence]}
    if (
        latest
        and not model.structure.spectra
        and latest["revision"] == applied.revision
        and grounds.items() <= latest["grounds"].items()
        and model.at - parse_time(latest["assessed_at"]) < DAY
        and latest["variables"] == plain(describe_variables(model))
    ):
        return latest
    return assess_model(replace(model, structure=replace(model.structure, thresholds={}))).to_dict()


def _with_effect(
    installation: Installation, structure_id: str, number: int, before: dict[str, Any], *, of_withdrawal: bool
) -> dict[str, Any]:
    try:
        after = assess_stored(installation, structure_id)
    except (ValueError, ServiceError) as error:
        done = "withdrawn" if of_withdrawal else "recorded"
        problem = explain(error)
        raise ServiceError(f"Evidence {number} is {done}, but the assessment after it failed: {problem}") from error

    def moments(result: dict[str, Any], name: str) -> dict[str, Any] | None:
        variable = result["variables"].get(name)
        return variable and {key: variable[key] for key in ("mean", "std")}

    effect = {
        "assessment": after["id"],
        "beta": {
            name: {"before": before["limit_states"].get(name, {}).get("beta"), "after": state["beta"]}
            | {key: state[key] for key in ("target_beta", "status")}
            for name, state in after["limit_states"].items()
        },
        "variables": {
            name: {"before": moments(before, name), "after": moments(after, name), "unit": variable["unit"]}
            for name, variable in after["variables"].items()
            if moments(before, name) != moments(after, name) and variable["basis"] != "monitoring"
        },
    }
    with installation.store.state.write() as connection:
        return _as_json(table.set_effect(connection, number, effect, of_withdrawal=of_withdrawal))


def _outline(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of the file, with the keys that a recorded one fills in."""
    return {
        "id": None,
        "origin": "file",
        **described(entry),
        "date": entry.get("date"),
        **{key: entry.get(key, "") for key in ("by", "method", "note")},
        "entry": dict(entry),
        "recorded_at": None,
        "recorded_by": None,
        "warnings": [],
        "beta": {},
        "variables": {},
        "withdrawn": None,
    }


def _as_json(record: Record) -> dict[str, Any]:
    withdrawn: dict[str, Any] | None = withdrawal(record.withdrawn_at, record.withdrawn_by, record.withdrawal_reason)
    if withdrawn:
        withdrawn |= record.withdrawal_effect or {"beta": {}, "variables": {}}
    return {
        **_outline(record.entry),
        "id": record.id,
        "origin": "recorded",
        "date": record.entry.get("date", iso(record.recorded_at)[:10]),
        "by": record.entry.get("by") or record.recorded_by,
        "recorded_at": iso(record.recorded_at),
        "recorded_by": record.recorded_by,
        "warnings": record.warnings,
        **(record.effect or {}),
        "withdrawn": withdrawn,
    }
