"""The schema in InfluxDB: layers as lines, and back. docs/stores.md describes it for those who query it."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np

from shm.store.influxdb.server import Table
from shm.store.layers import Layer

# Its times are nanoseconds in 64 bits.
_FARTHEST = 2**63 // 1000 - 1
_LINES_PER_PIECE = 2_000
_ROWS = msgspec.json.Decoder(list[tuple[int, int, float | None]])


def series_tag(installation: str, series: int) -> str:
    """With the installation in it, so that two can share a database."""
    return f"{installation}-{series}"


def lines(tag: str, structure: str, sensor: str, layer: Layer) -> Iterator[bytes]:
    """In pieces of whole lines. The source is a field: as a tag, each import would add to the server's index."""
    sensor = re.sub("[ ,=]", r"\\\g<0>", sensor)
    key = f"readings,rank={layer.rank},sensor={sensor},series={tag},structure={structure} source={layer.source}i"
    times, values = layer.readings
    for at in range(0, len(times), _LINES_PER_PIECE):
        part = slice(at, at + _LINES_PER_PIECE)
        # As JSON, [[value,time],...], every digit is kept and it is written several times as fast as by Python.
        pairs = msgspec.json.encode(list(zip(values[part].tolist(), (times[part] * 1000).tolist(), strict=True)))
        # InfluxDB has no NaN, so a missing value is a point without the field.
        ends = pairs[1:-1].replace(b"],", b"\n").replace(b",", b" ").replace(b"[null", b"\0")
        yield ends[:-1].replace(b"[", f"{key},value=".encode()).replace(b"\0", key.encode()) + b"\n"


def selection(tag: str, start: int, end: int) -> str:
    return f'SELECT "source", "value" FROM "readings" WHERE {_where(tag, start, end)} GROUP BY "rank"'


def first_after(tag: str, start: int) -> str:
    return f'SELECT "source" FROM "readings" WHERE {_where(tag, max(start, -_FARTHEST), _FARTHEST)} LIMIT 1'


def count(tag: str, start: int, end: int) -> str:
    return f'SELECT count("source") FROM "readings" WHERE {_where(tag, start, end)}'


def series_tags(installation: str) -> str:
    return f'SHOW TAG VALUES FROM "readings" WITH KEY = "series" WHERE "series" =~ /^{installation}-/'


def rows_of(tables: Iterable[Table]) -> list[list[Any]]:
    return [row for table in tables for row in msgspec.json.decode(table.values)]


def deletion(tag: str, start: int, end: int) -> str:
    return f'DELETE FROM "readings" WHERE {_where(tag, start, end)}'


def layers_of(tables: Iterable[Table]) -> Iterator[Layer]:
    for table in tables:
        # JSON's -0 would be read as the integer, which has no sign.
        if rows := _ROWS.decode(bytes(table.values).replace(b",-0]", b",-0.0]")):
            times, sources, values = zip(*rows, strict=True)
            readings = np.array(times, np.int64) // 1000, np.array(values, np.float64)
            of_row = np.array(sources)
            for source in np.unique(of_row).tolist():
                own = of_row == source
                yield Layer(source, int(table.tags["rank"]), (readings[0][own], readings[1][own]))


def _where(tag: str, start: int, end: int) -> str:
    return f"\"series\" = '{tag}' AND time >= {start * 1000} AND time < {end * 1000}"
