"""Spans that an operator leaves out of fits and spectra, such as a load test or work on the bridge."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from shm.errors import InputError
from shm.monitor.audit import check_reason, withdrawal
from shm.monitor.errors import NotFound, not_found
from shm.monitor.installation import Installation
from shm.monitor.liveness import refresh_last_values
from shm.store.tables import changes, conditions, exclusions, structures
from shm.store.tables.exclusions import Exclusion
from shm.times import iso


def exclude(
    installation: Installation,
    structure_id: str,
    start: int,
    end: int,
    reason: str,
    *,
    sensors: Sequence[str] = (),
    by: str,
) -> dict[str, Any]:
    """Of the given sensors, or of all. The readings stay, and still raise their alerts."""
    with installation.change(by, structure_id) as change:
        applied = change.applied
        if start >= end:
            raise InputError(f"The span must start before it ends, and {iso(start)} is not before {iso(end)}.")
        if not reason.strip():
            raise InputError("Give the reason for leaving this span out.")
        check_reason(reason)
        for name in sensors:
            if name not in applied.series:
                raise not_found("sensor", name, applied.series, "A computed signal follows its sensors: name those.")
        number = exclusions.add(
            change.connection,
            structure=structure_id,
            series=sorted({applied.series[name].id for name in sensors}) or None,
            start=start,
            end=end,
            reason=reason,
            added_at=change.at,
            added_by=by,
        )
        added = _outdating(change.connection, structure_id, number)
        change.audit("exclusion.add", f"Left out {iso(start)} to {iso(end)}: {reason}")
    refresh_last_values(installation, structure_id)
    return added


def withdraw_exclusion(
    installation: Installation, structure_id: str, number: int, *, by: str, reason: str = ""
) -> dict[str, Any]:
    with installation.change(by, structure_id) as change:
        known = {one.id: one for one in exclusions.of_structure(change.connection, structure_id)}
        if number not in known:
            raise NotFound(f"{structure_id} has no exclusion {number}. See `shm exclusions list {structure_id}`.")
        if (earlier := known[number].withdrawn_at) is not None:
            raise InputError(f"Exclusion {number} was withdrawn already, at {iso(earlier)}.")
        check_reason(reason)
        exclusions.withdraw(change.connection, number, change.at, by, reason)
        withdrawn = _outdating(change.connection, structure_id, number)
        change.audit("exclusion.withdraw", f"Withdrew exclusion {number}. {reason}".strip())
    refresh_last_values(installation, structure_id)
    return withdrawn


def list_exclusions(installation: Installation, structure_id: str) -> list[dict[str, Any]]:
    installation.structure(structure_id)
    with installation.store.state.read() as connection:
        names = _names(connection, structure_id)
        return [_as_json(one, names) for one in exclusions.of_structure(connection, structure_id)]


def _outdating(connection: sa.Connection, structure_id: str, number: int) -> dict[str, Any]:
    """Mark the exclusion's span as changed, and return it as JSON."""
    exclusion = next(one for one in exclusions.of_structure(connection, structure_id) if one.id == number)
    names = _names(connection, structure_id)
    for series in exclusion.series or names:
        changes.record(connection, structure_id, series, exclusion.start, exclusion.end)
    conditions.reset_last_values(connection, structure_id)
    return _as_json(exclusion, names)


def _names(connection: sa.Connection, structure_id: str) -> dict[int, str]:
    return {series.id: name for name, series in structures.series_of(connection, structure_id).items()}


def _as_json(exclusion: Exclusion, names: dict[int, str]) -> dict[str, Any]:
    return {
        "id": exclusion.id,
        "from": iso(exclusion.start),
        "to": iso(exclusion.end),
        "sensors": exclusion.series and [names[series] for series in exclusion.series if series in names],
        "reason": exclusion.reason,
        "added_at": iso(exclusion.added_at),
        "added_by": exclusion.added_by,
        "withdrawn": withdrawal(exclusion.withdrawn_at, exclusion.withdrawn_by, exclusion.withdrawal_reason),
    }
