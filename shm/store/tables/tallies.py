"""Rainflow counts of the streams under `[spectra]`, as a tree, so that no span needs many of them."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa

from shm.signals.spans import Span, rounded_out, union, without
from shm.signals.tally import Tally
from shm.store.summary_codec import pack_tally, unpack_tally
from shm.store.tables import metadata
from shm.times import DAY, HOUR

# The time that a tally covers on each level of the tree.
LENGTHS = (HOUR, DAY, 8 * DAY, 64 * DAY, 512 * DAY)

tallies = sa.Table(
    "tallies",
    metadata,
    sa.Column("stream", sa.Integer, sa.ForeignKey("streams.id"), primary_key=True),
    sa.Column("level", sa.Integer, primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)


def _within(stream: int, level: int, span: Span) -> list[sa.ColumnElement[bool]]:
    return [tallies.c.stream == stream, tallies.c.level == level, tallies.c.start >= span[0], tallies.c.start < span[1]]


def read(connection: sa.Connection, stream: int, level: int, span: Span) -> dict[int, Tally]:
    """By their start, in order."""
    query = sa.select(tallies.c.start, tallies.c.content).where(*_within(stream, level, span)).order_by(tallies.c.start)
    return {start: unpack_tally(content) for start, content in connection.execute(query)}


def uncounted(connection: sa.Connection, stream: int, spans: Sequence[Span]) -> list[Span]:
    """Of the UTC days that these spans touch, those without a tally."""
    found = []
    for span in union(rounded_out(one, DAY) for one in spans):
        days = connection.scalars(sa.select(tallies.c.start).where(*_within(stream, LENGTHS.index(DAY), span)))
        found += without(span, union((day, day + DAY) for day in days))
    return found


def packed(by_start: Mapping[int, Tally]) -> dict[int, bytes]:
    return {start: pack_tally(tally) for start, tally in by_start.items()}


def replace(connection: sa.Connection, stream: int, level: int, span: Span, by_start: Mapping[int, bytes]) -> None:
    connection.execute(tallies.delete().where(*_within(stream, level, span)))
    if by_start:
        rows = [{"stream": stream, "level": level, "start": at, "content": content} for at, content in by_start.items()]
        connection.execute(tallies.insert(), rows)


def covering(connection: sa.Connection, stream: int, span: Span, level: int = len(LENGTHS) - 1) -> list[Tally]:
    """The fewest tallies that make up a span of whole hours, in order."""
    start, end = span
    if start >= end:
        return []
    first, last = -(-start // LENGTHS[level]) * LENGTHS[level], end // LENGTHS[level] * LENGTHS[level]
    if first >= last:
        return covering(connection, stream, span, level - 1) if level else []
    return [
        *covering(connection, stream, (start, first), level - 1),
        *read(connection, stream, level, (first, last)).values(),
        *covering(connection, stream, (last, end), level - 1),
    ]
