"""The schema in InfluxDB: layers as lines, and back. docs/stores.md describes it for those who query it."""

import re
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from shm.store.influxdb.server import Table
from shm.store.layers import Layer

_ROWS = msgspec.json.Decoder(list[tuple[int, int, float | None]])


def series_tag(installation: str, series: int) -> str:
    """With the installation in it, so that two can share a database."""
    return f"{installation}-{series}"


def lines(tag: str, structure: str, sensor: str, layer: Layer) -> Iterator[str]:
    """The source is a field: as a tag, each imported file would add to the server's index for good."""
    sensor = re.sub("[ ,=]", r"\\\g<0>", sensor)
    key = f"readings,rank={layer.rank},sensor={sensor},series={tag},structure={structure} source={layer.source}i"
    times, values = layer.readings
    # InfluxDB has no NaN, so a missing value is a point without the field.
    return (
        f"{key},value={value!r} {time}" if value == value else f"{key} {time}"
        for time, value in zip((times * 1000).tolist(), values.tolist(), strict=True)
    )


def selection(tag: str, start: int, end: int) -> str:
    return f'SELECT "source", "value" FROM "readings" WHERE {_where(tag, start, end)} GROUP BY "rank"'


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
