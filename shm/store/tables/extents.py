"""Where InfluxDB holds readings: spans of one series, source and rank within one UTC day. They may overlap."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from shm.signals.spans import Span
from shm.store.layers import Layer
from shm.store.tables import Serial, metadata
from shm.times import DAY

READINGS_PER_EXTENT = 8_192
_PAGE = 200

extents = sa.Table(
    "extents",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series", sa.Integer, nullable=False),
    sa.Column("source", sa.BigInteger, nullable=False),
    sa.Column("rank", sa.Integer, nullable=False),
    sa.Column("first", sa.BigInteger, nullable=False),
    sa.Column("last", sa.BigInteger, nullable=False),
    # At least so many readings are there.
    sa.Column("readings", sa.Integer, nullable=False),
    sa.Index(None, "series", "first"),
)
_c = extents.c


@dataclass
class Extent:
    id: int
    series: int
    source: int
    rank: int
    first: int
    last: int
    count: int


_IN_DAYS = extents.select().where(
    _c.series.in_(sa.bindparam("of", expanding=True)), _c.first >= sa.bindparam("day"), _c.first < sa.bindparam("end")
)
_OVERLAPPING = _IN_DAYS.where(_c.last >= sa.bindparam("start")).order_by(_c.first)
_WITH_ROOM = _IN_DAYS.where(_c.readings < sa.bindparam("full"))
_ONE = extents.update().where(_c.id == sa.bindparam("number"))
_COUNT = _ONE.values(readings=_c.readings + sa.bindparam("more"))
_ADD = extents.insert().returning(_c.id, sort_by_parameter_order=True)


def overlapping(connection: sa.Connection, series: Sequence[int], start: int, end: int) -> list[Extent]:
    rows = connection.execute(_OVERLAPPING, {"of": series, "day": start // DAY * DAY, "start": start, "end": end})
    return [Extent(*row) for row in rows]


def cover(connection: sa.Connection, layers: Sequence[tuple[int, Layer]]) -> Mapping[int, int]:
    """Widen and add extents until they cover each series' layer, and return how many readings each will gain."""
    if not layers:
        return {}
    ends = [int(layer.readings[0][at]) for _, layer in layers for at in (0, -1)]
    bounds = {"of": list({series for series, _ in layers}), "day": min(ends) // DAY * DAY, "end": max(ends) + 1}
    with_room: defaultdict[tuple[int, ...], list[Extent]] = defaultdict(list)
    for row in connection.execute(_WITH_ROOM, bounds | {"full": READINGS_PER_EXTENT}):
        with_room[row.series, row.source, row.rank, row.first // DAY].append(Extent(*row))

    # New extents have negative ids until they are stored.
    touched: dict[int, Extent] = {}
    gains: Counter[int] = Counter()
    for series, layer in layers:
        times, at = layer.readings[0], 0
        own = with_room[series, layer.source, layer.rank, int(times[0]) // DAY]
        while at < len(times):
            first = int(times[at])
            earlier = (one for one in own if one.first <= first and one.count + gains[one.id] < READINGS_PER_EXTENT)
            if (extent := max(earlier, key=lambda one: one.first, default=None)) is None:
                own.append(extent := Extent(-1 - len(touched), series, layer.source, layer.rank, first, first, 0))
            taken = min(READINGS_PER_EXTENT - extent.count - gains[extent.id], len(times) - at)
            at += taken
            extent.last = max(extent.last, int(times[at - 1]))
            touched[extent.id] = extent
            gains[extent.id] += taken

    if widened := [{"number": one.id, "last": one.last} for one in touched.values() if one.id > 0]:
        connection.execute(_ONE, widened)
    if new := [one for one in touched.values() if one.id < 0]:
        keys = ("series", "source", "rank", "first", "last")
        rows = [{key: getattr(one, key) for key in keys} | {"readings": 0} for one in new]
        for one, number in zip(new, connection.scalars(_ADD, rows).all(), strict=True):
            gains[number] = gains.pop(one.id)
    return gains


def count(connection: sa.Connection, gains: Mapping[int, int]) -> None:
    if gains:
        connection.execute(_COUNT, [{"number": number, "more": more} for number, more in gains.items()])


def starting(connection: sa.Connection, series: int, start: int, end: int) -> Iterator[Sequence[int]]:
    query = sa.select(_c.first, _c.source, _c.readings).where(_c.series == series, _c.first > start, _c.first < end)
    return _paged(connection, query.order_by(_c.first, _c.id))


def on_the_way(connection: sa.Connection, series: int, time: int, limit: int) -> Iterator[Sequence[int]]:
    query = sa.select(_c.first if limit < time else _c.last + 1, _c.source, _c.readings)
    query = query.where(_c.series == series, _c.rank == 0)
    if limit < time:
        query = query.where(_c.last < time, _c.first < time, _c.first >= limit).order_by(_c.first.desc(), _c.id)
    else:
        query = query.where(_c.first >= time, _c.first < limit).order_by(_c.first, _c.id)
    return _paged(connection, query)


def span(connection: sa.Connection, series: int, withdrawn: Collection[int]) -> tuple[int, int] | None:
    kept = _c.series == series, _c.source.not_in(withdrawn)
    first, latest = connection.execute(sa.select(sa.func.min(_c.first), sa.func.max(_c.first)).where(*kept)).one()
    if first is None:
        return None
    return first, connection.execute(sa.select(sa.func.max(_c.last)).where(*kept, _c.first > latest - DAY)).scalar_one()


def spans(connection: sa.Connection, series: int, source: int | None, before: int) -> list[Span]:
    query = sa.select(_c.first, _c.last).where(_c.series == series, _c.first < before).order_by(_c.first)
    rows = connection.execute(query if source is None else query.where(_c.source == source))
    return [(first, last + 1) for first, last in rows]


def remove(connection: sa.Connection, series: int, start: int, end: int) -> None:
    connection.execute(extents.delete().where(_c.series == series, _c.first >= start, _c.first < end))


def _paged(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> Iterator[Sequence[int]]:
    """The caller mostly needs the first few of years of rows."""
    for offset in itertools.count(0, _PAGE):
        rows = connection.execute(query.limit(_PAGE).offset(offset)).all()
        yield from rows
        if len(rows) < _PAGE:
            return
