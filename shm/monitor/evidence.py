"""A stored structure's evidence: that of its file, and what has been recorded since."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from shm.assessment.conditioning import vet
from shm.monitor.audit import record_change
from shm.monitor.errors import NotFound, Outdated, ServiceError
from shm.monitor.installation import Applied, Installation
from shm.store.tables import assessments, structures
from shm.store.tables import evidence as table
from shm.store.tables.evidence import Record
from shm.structure.entries import described, new_names, pinned, read_evidence, renamed, written_entries
from shm.structure.evidence import Evidence, repeated
from shm.times import DAY, iso, now, parse_time

LONGEST_REASON = 2000


class Repeated(ValueError):
    """The result is on record already. With `again` it counts twice."""


def active_evidence(installation: Installation, applied: Applied) -> tuple[Evidence, ...]:
    """All that counts, in the names and units of `applied`, which may be a draft of revision 0."""
    return _active(installation, applied, _records(installation, applied.id))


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
    written = {key: value for key, value in entry.items() if value is not None}
    new = read_evidence(applied.structure, written)
    if new.time is not None and new.time > at + DAY:
        raise ValueError(f"date: {iso(new.time)} lies in the future. Give the day of the test.")
    new = replace(new, time=at if new.time is None else new.time, label="this evidence")
    earlier = _active(installation, applied, records)
    if not again and (same := repeated(new, earlier)):
        labels = ", ".join(other.label for other in same)
        raise Repeated(f"This result is on record already, in {labels}. Added again, it would count twice.")
    warnings = vet(applied.structure, earlier, new)

    before = _present(installation, applied, earlier) or _assess(installation, structure_id)
    with installation.store.state.write() as connection:
        present = structures.revision(connection, structure_id)
        latest = table.records(connection, structure_id)
        if not present or present.revision != applied.revision or _in_force(latest) != _in_force(records):
            raise Outdated(
                f"{structure_id} or its evidence has just been changed by someone else. Look, and try again."
            )
        kept = pinned(applied.structure, written)
        number = table.add(connection, structure_id, applied.revision, kept, at, by, warnings)
    record_change(installation, by, "evidence.add", structure_id, f"Recorded evidence {number}.")
    outcome = _with_effect(installation, structure_id, number, before, of_withdrawal=False)
    return outcome | {"measurement": new.measurement and new.measurement.to_dict()}


def withdraw_evidence(
    installation: Installation, structure_id: str, number: int, *, by: str, reason: str = ""
) -> dict[str, Any]:
    """Stop an entry from counting, and assess without it. It stays on record."""
    applied, records = installation.structure(structure_id), _records(installation, structure_id)
    if number not in [record.id for record in records]:
        raise NotFound(f"{structure_id} has no evidence {number}. An entry of the file is removed by editing the file.")
    if len(reason) > LONGEST_REASON:
        raise ValueError(f"A reason has at most {LONGEST_REASON} characters.")
    try:
        _active(installation, applied, records)
        before = _assess(installation, structure_id)
    except (ValueError, ServiceError):
        # The entry may be the very thing that keeps the structure from being assessed.
        before = {"limit_states": {}, "variables": {}}
    with installation.store.state.write() as connection:
        if not table.withdraw(connection, number, now(), by, reason):
            raise ValueError(f"Evidence {number} has been withdrawn already.")
    record_change(installation, by, "evidence.withdraw", structure_id, f"Withdrew evidence {number}. {reason}".strip())
    return _with_effect(installation, structure_id, number, before, of_withdrawal=True)


def _records(installation: Installation, structure_id: str) -> list[Record]:
    with installation.store.state.read() as connection:
        return table.records(connection, structure_id)


def _in_force(records: list[Record]) -> list[int]:
    return [record.id for record in records if record.withdrawn_at is None]


def _active(installation: Installation, applied: Applied, records: list[Record]) -> tuple[Evidence, ...]:
    records = [record for record in records if record.withdrawn_at is None]
    if not records:
        return applied.structure.evidence
    with installation.store.state.read() as connection:
        texts = table.renaming_revisions(connection, applied.id, min(record.revision for record in records))
    renames = {revision: new_names(text) for revision, text in texts.items()}
    found = []
    for record in records:
        entry = record.entry
        for revision, names in renames.items():
            if record.revision < revision <= (applied.revision or revision):
                entry = renamed(entry, names)
        if not applied.revision:
            entry = renamed(entry, new_names(applied.text))
        try:
            evidence = read_evidence(applied.structure, entry)
        except ValueError as error:
            raise ValueError(
                f"Recorded evidence {record.id} does not fit this structure file. {error} Give a renamed variable its "
                f"`renamed_from`, or first run `shm evidence withdraw {applied.id} {record.id}`."
            ) from None
        time = record.recorded_at if evidence.time is None else evidence.time
        found.append(replace(evidence, time=time, label=f"evidence {record.id}"))
    return (*applied.structure.evidence, *found)


def _present(installation: Installation, applied: Applied, evidence: tuple[Evidence, ...]) -> dict[str, Any] | None:
    """The latest assessment, if another would give the same, so that a change of beta is the evidence's alone."""
    with installation.store.state.read() as connection:
        latest = assessments.result(connection, applied.id)
    structure = applied.structure
    if latest is None or structure.spectra or any(variable.monitor for variable in structure.variables.values()):
        return None
    wanted = {"method": "auto", "seed": 0, "evidence": [entry.label for entry in evidence]}
    same = latest["revision"] == applied.revision and wanted.items() <= latest["grounds"].items()
    return latest if same and now() - parse_time(latest["assessed_at"]) < DAY else None


def _assess(installation: Installation, structure_id: str) -> dict[str, Any]:
    # Imported here because assessing reads the evidence.
    from shm.monitor.work import assess_stored

    return assess_stored(installation, structure_id)


def _with_effect(
    installation: Installation, structure_id: str, number: int, before: dict[str, Any], *, of_withdrawal: bool
) -> dict[str, Any]:
    try:
        after = _assess(installation, structure_id)
    except (ValueError, ServiceError) as error:
        done = "withdrawn" if of_withdrawal else "recorded"
        raise ServiceError(f"Evidence {number} is {done}, but the assessment after it failed: {error}") from error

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
    withdrawn: dict[str, Any] | None = None
    if record.withdrawn_at is not None:
        withdrawn = {"at": iso(record.withdrawn_at), "by": record.withdrawn_by, "reason": record.withdrawal_reason}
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
