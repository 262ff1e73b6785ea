"""The summaries of each stream: a signal, or its compensated form or its traffic part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from shm.signals.spans import ALWAYS, Span, clipped, without
from shm.signals.summaries import Summaries
from shm.store.summary_codec import RECORD, Records, from_records, to_records, unpack_records
from shm.store.tables import metadata
from shm.times import DAY

streams = sa.Table(
    "streams",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False),
    sa.Column("key", sa.Text, nullable=False),
    # What the summaries were made with, apart from the spans that are still to be made.
    sa.Column("settings", sa.JSON, nullable=False),
    sa.Column("outdated", sa.JSON, nullable=False),
    # Spans that would be outdated, if their readings had not expired.
    sa.Column("stale", sa.JSON, nullable=False),
    sa.UniqueConstraint("structure", "key"),
    sqlite_autoincrement=True,
)

days = sa.Table(
    "summary_days",
    metadata,
    sa.Column("stream", sa.Integer, sa.ForeignKey("streams.id"), primary_key=True),
    # Since 1970, in UTC.
    sa.Column("day", sa.Integer, primary_key=True),
    # The windows merged into the one or two local days that they belong to. Before them, to be read without them.
    sa.Column("parts", sa.LargeBinary, nullable=False),
    sa.Column("windows", sa.LargeBinary, nullable=False),
)


@dataclass
class StreamState:
    id: int
    settings: dict[str, Any]
    outdated: list[Span]
    stale: list[Span]


def states(connection: sa.Connection, structure: str) -> dict[str, StreamState]:
    rows = connection.execute(streams.select().filter_by(structure=structure))
    return {
        row.key: StreamState(row.id, row.settings, [(a, b) for a, b in row.outdated], [(a, b) for a, b in row.stale])
        for row in rows
    }


def stream_id(connection: sa.Connection, structure: str, key: str) -> int | None:
    return connection.scalar(sa.select(streams.c.id).filter_by(structure=structure, key=key))


def add_streams(connection: sa.Connection, structure: str, keys: Sequence[str]) -> None:
    blank = {"structure": structure, "settings": {}, "outdated": [], "stale": []}
    connection.execute(streams.insert(), [blank | {"key": key} for key in keys])


def copy_stream(
    connection: sa.Connection, structure: str, source: int, key: str, settings: dict[str, Any]
) -> StreamState:
    """Add a stream with the windows of another, which has nothing outdated."""
    add_streams(connection, structure, [key])
    state = states(connection, structure)[key]
    state.settings = settings
    save_states(connection, [state])
    copied = sa.select(sa.literal(state.id), days.c.day, days.c.parts, days.c.windows).where(days.c.stream == source)
    connection.execute(days.insert().from_select(["stream", "day", "parts", "windows"], copied))
    return state


def save_states(connection: sa.Connection, changed: Sequence[StreamState]) -> None:
    if changed:
        rows = [
            {"number": one.id, "settings": one.settings, "outdated": one.outdated, "stale": one.stale}
            for one in changed
        ]
        connection.execute(streams.update().where(streams.c.id == sa.bindparam("number")), rows)


_IN_DAYS = (days.c.stream == sa.bindparam("number"), days.c.day.between(sa.bindparam("first"), sa.bindparam("last")))
_WINDOWS = sa.select(days.c.windows).where(*_IN_DAYS).order_by(days.c.day)
_PARTS = sa.select(days.c.parts).where(*_IN_DAYS).order_by(days.c.day)
_LATEST_PARTS = (
    sa.select(days.c.day, days.c.parts)
    .where(days.c.stream == sa.bindparam("number"))
    .order_by(days.c.day.desc())
    .limit(sa.bindparam("most"))
)
_PARTS_BACKWARDS = (
    sa.select(days.c.day, days.c.parts).where(*_IN_DAYS).order_by(days.c.day.desc()).limit(sa.bindparam("page"))
)
_DELETE = days.delete().where(*_IN_DAYS)


def _of_days(stream: int, span: Span) -> dict[str, int]:
    return {"number": stream, "first": span[0] // DAY, "last": (span[1] - 1) // DAY}


def window_records(connection: sa.Connection, stream: int, span: Span) -> Iterator[Records]:
    """A UTC day at a time, of all the days that the span touches."""
    return map(unpack_records, connection.scalars(_WINDOWS, _of_days(stream, span)))


def windows(connection: sa.Connection, stream: int, span: Span = ALWAYS) -> Summaries:
    """Those that start in the span."""
    return from_records(np.concatenate([np.empty(0, RECORD), *window_records(connection, stream, span)])).between(*span)


def day_parts(connection: sa.Connection, stream: int, span: Span = ALWAYS) -> Summaries:
    """Of the UTC days that the span touches. Each row has the start and end of its local day."""
    return from_records(np.frombuffer(b"".join(connection.scalars(_PARTS, _of_days(stream, span))), RECORD))


def latest_day_parts(connection: sa.Connection, stream: int, most: int) -> dict[int, Records]:
    """The parts of the latest UTC days that have readings, by the day's number, the latest first."""
    rows = connection.execute(_LATEST_PARTS, {"number": stream, "most": most})
    return {day: np.frombuffer(parts, RECORD) for day, parts in rows}


def last_good(connection: sa.Connection, stream: int, span: Span = ALWAYS) -> int | None:
    """The time of the last good reading in a span of whole windows."""
    before, page = _of_days(stream, span), 2
    while rows := connection.execute(_PARTS_BACKWARDS, before | {"page": page}).all():
        for day, parts in rows:
            good = np.frombuffer(parts, RECORD)
            if good["count"].any() and not span[0] <= day * DAY <= span[1] - DAY:
                good = to_records(windows(connection, stream, clipped([(day * DAY, (day + 1) * DAY)], span)[0]))
            if good["count"].any():
                return int(good["last"][good["count"] > 0].max())
        before, page = before | {"last": rows[-1].day - 1}, 8 * page
    return None


def local_days(connection: sa.Connection, stream: int, but: Sequence[Span] = ()) -> Summaries:
    """`but` are whole UTC days."""
    parts = Summaries.concatenate(day_parts(connection, stream, span) for span in without(ALWAYS, but))
    return parts.merged(parts.start, parts.end)


def replace_days(connection: sa.Connection, stream: int, span: Span, rows: Sequence[tuple[int, bytes, bytes]]) -> None:
    """`rows` are (day, parts, windows), and take the place of all the days that the span touches."""
    connection.execute(_DELETE, _of_days(stream, span))
    if rows:
        named = [{"stream": stream, "day": day, "parts": parts, "windows": packed} for day, parts, packed in rows]
        connection.execute(days.insert(), named)
