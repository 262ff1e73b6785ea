"""The imports that were made, and taking one back."""

import re
from collections.abc import Collection, Iterable
from itertools import groupby
from typing import Any

from shm.monitor.audit import check_reason, withdrawal
from shm.monitor.errors import NotFound
from shm.monitor.installation import Installation
from shm.monitor.liveness import withdrawing
from shm.store.store import withdraw_source
from shm.store.tables import conflicts, sources, structures
from shm.times import iso


def list_imports(installation: Installation, structure_id: str) -> list[dict[str, Any]]:
    """Oldest first. `state` is complete, incomplete (cut off, or still running) or withdrawn."""
    return [_described(source) for source in _imports(installation, structure_id)]


def withdraw_imports(
    installation: Installation, structure_id: str, numbers: Collection[int], by: str = "", reason: str = ""
) -> list[int]:
    """Stop their readings from counting, and return those that had still counted. Nothing is deleted."""
    check_reason(reason)
    known = {source.id: source for source in _imports(installation, structure_id)}
    if unknown := set(numbers) - known.keys():
        raise NotFound(
            f"{structure_id} has no import {as_ranges(unknown)}, so none was withdrawn."
            f" See `shm imports list {structure_id}`."
        )
    with installation.store.state.read() as connection:
        series = list(structures.series_of(connection, structure_id).values())
    store = installation.store
    spans = {one: store.spans_of(structure_id, one, series) for one in numbers if known[one].withdrawn_at is None}
    with withdrawing(installation, structure_id), installation.change(by, structure_id) as change:
        standing = sorted(spans.keys() - sources.withdrawn(change.connection, structure_id))
        for number in standing:
            withdraw_source(change.connection, structure_id, number, spans[number], by, reason)
        if standing:
            change.audit("import.withdraw", f"Import {as_ranges(standing)}. {reason}")
    return standing


def list_conflicts(installation: Installation, structure_id: str) -> list[dict[str, Any]]:
    """The latest readings that lost to another value at the same time, in the sensor's raw unit."""
    names = {source.id: source.name for source in _imports(installation, structure_id)}
    with installation.store.state.read() as connection:
        found = conflicts.latest(connection, structure_id)
    return [
        {
            "sensor": one.sensor,
            "time": iso(one.time),
            "kept": one.kept,
            "refused": one.refused,
            "refused_from": names.get(one.source, "live"),
        }
        for one in found
    ]


def as_ranges(numbers: Iterable[int]) -> str:
    """As "3-5 9"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])]
    return " ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def from_ranges(words: Iterable[str]) -> list[int]:
    numbers: list[int] = []
    for word in words:
        found = re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", word)
        if not found or not 0 <= int(found[2] or found[1]) - int(found[1]) < 10**6:
            raise ValueError(f"{word!r} is neither a number nor a range such as 3-9.")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    return numbers


def _imports(installation: Installation, structure_id: str) -> list[sources.Source]:
    installation.structure(structure_id)
    with installation.store.state.read() as connection:
        return [one for one in sources.of_structure(connection, structure_id) if one.kind == sources.IMPORT]


def _described(source: sources.Source) -> dict[str, Any]:
    details = source.details
    return {
        "id": source.id,
        "file": source.name,
        "state": "withdrawn" if source.withdrawn_at else "complete" if details else "incomplete",
        "imported_at": iso(source.created_at),
        "imported_by": details.get("by"),
        **{key: details.get(key) for key in ("format", "understood", "sensors", "readings")},
        **{key: None if details.get(key) is None else iso(details[key]) for key in ("first", "last")},
        "withdrawn": withdrawal(source.withdrawn_at, source.withdrawn_by, source.withdrawn_because),
    }
