"""Summaries whose readings have expired. They are never made anew, and a result that would need that says so."""

from collections.abc import Mapping

import sqlalchemy as sa

from shm.expressions.units import UnitError, conversion
from shm.monitor.installation import Applied
from shm.monitor.summaries.streams import Stream
from shm.signals.spans import Span, union
from shm.store.tables import expiries
from shm.store.tables.expiries import Expiry
from shm.structure import Structure
from shm.times import iso


def frozen_spans(expired: Mapping[int, Expiry], applied: Applied, stream: Stream) -> list[Span]:
    """Whole UTC days, in which any of the sensors that a stream rests on is frozen."""
    series = (applied.series[name].id for name in stream.sensors(applied.structure))
    return union(span for one in series if one in expired for span in expired[one].frozen)


def stale_notes(stream: Stream, stale: list[Span]) -> tuple[str, ...]:
    if not stale:
        return ()
    first, last = (iso(edge)[:10] for edge in (stale[0][0], stale[-1][1] - 1))
    return (
        f"Readings of {stream.signal} between {first} and {last} have expired. Their summaries are frozen, and do"
        " not follow a later change of the file, an exclusion, a withdrawn import or readings that came late.",
    )


def check_frozen_units(connection: sa.Connection, present: Applied, new: Structure) -> None:
    """Frozen summaries in one unit beside new ones in another would give numbers that no warning could excuse."""
    expired, old = expiries.of_structure(connection, present.id), present.structure
    units = {name: one.unit for section in (old.sensors, old.signals) for name, one in section.items()}
    wanted = {name: one.unit for section in (new.sensors, new.signals) for name, one in section.items()}
    wanted |= {one.renamed_from: one.unit for one in new.sensors.values() if one.renamed_from}
    for name in sorted(units.keys() & wanted.keys()):
        if frozen_spans(expired, present, Stream(name)) and not _same(units[name] or "", wanted[name] or ""):
            raise ValueError(
                f"{name}: some of its readings have expired, and their summaries are in {units[name] or 'no unit'}."
                " Keep that unit, and add a signal for the other."
            )


def _same(unit: str, other: str) -> bool:
    try:
        return unit == other or conversion(unit, other) == (1, 0)
    except UnitError:
        return False
