"""From the embedded stores to PostgreSQL and InfluxDB. Each step takes effect whole, so a move can be run again."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from shm.signals.spans import Span, rounded_out, union
from shm.store import belonging
from shm.store.blocks import SqliteBlocks
from shm.store.errors import StoreError
from shm.store.influxdb import InfluxReadings
from shm.store.layers import Layer
from shm.store.postgresql import PostgresState
from shm.store.state import SqliteState, State
from shm.store.store import READINGS_PER_CHUNK
from shm.store.tables import extents, facts, number_after, structures, tokens, whole_schema
from shm.times import DAY, EARLIEST, LATEST, iso

SET_ASIDE = ".moved"
_ROWS_AT_ONCE = 200


@dataclass
class Moved:
    """None stands for a store that was not moved."""

    rows: int | None = None
    readings: int | None = None


def move(directory: Path, readings: str | None, state: str | None, tell: Callable[[str], None]) -> Moved:
    """The journal stays, with what it holds. The embedded stores are renamed, never deleted."""
    moved = Moved()
    state_file, readings_file = directory / belonging.STATE_FILE, directory / belonging.READINGS_FILE
    with ExitStack() as opened:
        opened.enter_context(belonging.use(directory, alone=True))
        target = opened.enter_context(closing(PostgresState(state) if state else SqliteState(state_file)))
        if readings:
            # Before anything changes.
            with closing(InfluxReadings(readings, target, "")) as trial:
                trial.check()
        if state and state_file.exists():
            tell(f"Copying the state to {target}")
            with closing(SqliteState(state_file)) as source:
                moved.rows = _copy_state(source, target)
            _set_aside(state_file)
        if readings and readings_file.exists():
            with target.read() as connection:
                known = facts.every(connection)
            if facts.ID not in known:
                raise StoreError(f"{target} does not hold the installation of {directory}. Check the setting state.")
            if known[facts.READINGS] != belonging.INFLUXDB:
                influx = opened.enter_context(closing(InfluxReadings(readings, target, known[facts.ID])))
                with closing(SqliteBlocks(readings_file)) as blocks:
                    moved.readings = _copy_readings(blocks, influx, target, tell)
                with target.write() as connection:
                    facts.note(connection, facts.READINGS, belonging.INFLUXDB)
            _set_aside(readings_file)
    return moved


def _copy_state(source: State, target: State) -> int:
    tables = [table for metadata in whole_schema() for table in metadata.sorted_tables]
    copied = 0
    with source.read() as old, target.write() as new:
        if structures.present_revisions(new) or tokens.every(new):
            if facts.every(new).get(facts.ID) == facts.every(old).get(facts.ID):
                return 0
            raise StoreError(f"{target} holds another installation, which is left alone. Name an empty database.")
        for table in reversed(tables):
            new.execute(table.delete())
        last_ids: dict[str, int] = dict(old.exec_driver_sql("SELECT name, seq FROM sqlite_sequence").all())
        for table in tables:
            for rows in old.execute(table.select()).mappings().partitions(_ROWS_AT_ONCE):
                new.execute(table.insert(), [dict(row) for row in rows])
                copied += len(rows)
            if (column := table.autoincrement_column) is not None:
                # No number is given twice, not even that of a row which has been deleted.
                last = max(last_ids.get(table.name, 0), old.scalar(sa.select(sa.func.max(column))) or 0)
                number_after(new, table, last)
    return copied


def _copy_readings(blocks: SqliteBlocks, influx: InfluxReadings, state: State, tell: Callable[[str], None]) -> int:
    """Withdrawn and conflicting readings too. Each piece is read back and compared."""
    with state.read() as connection:
        every = {name: structures.series_of(connection, name) for name in structures.present_revisions(connection)}
    copied = 0
    for structure, sensors in every.items():
        for sensor, series in sensors.items():
            tell(f"Copying the readings of {structure}: {sensor}")
            with state.write() as connection:
                extents.remove(connection, series.id, EARLIEST, LATEST)
            for span in _pieces(blocks, series.id):
                layers = blocks.layers(series.id, *span)
                influx.put(structure, [(series.id, layer) for layer in layers])
                if not np.array_equal(_table(layers), _table(influx.layers(series.id, *span))):
                    raise StoreError(
                        f"{influx.server.address} does not give back the readings of {structure}, {sensor}, from"
                        f" {iso(span[0])}. Check the database's retention policy. The embedded readings are unchanged."
                    )
                copied += sum(len(layer.readings[0]) for layer in layers)
    return copied


def _pieces(blocks: SqliteBlocks, series: int) -> Iterator[Span]:
    for start, end in union((rounded_out(span, DAY) for span in blocks.spans(series)), bridging=30 * DAY):
        while start < end:
            stop = blocks.stretch(series, start, end, READINGS_PER_CHUNK // 2, ())
            yield start, stop
            start = stop


def _table(layers: list[Layer]) -> np.ndarray:
    """Rank, time, source and the value's bits, in an order that does not depend on how they are cut up."""
    parts = [np.empty((0, 4), np.int64)]
    for layer in layers:
        times, values = layer.readings
        bits = np.where(np.isnan(values), np.nan, values).view(np.int64)
        parts.append(np.column_stack(np.broadcast_arrays(layer.rank, times, layer.source, bits)))
    rows = np.concatenate(parts)
    return rows[np.lexsort((rows[:, 1], rows[:, 0]))]


def _set_aside(file: Path) -> None:
    for suffix in ("-wal", "-shm", ""):
        if (part := file.with_name(file.name + suffix)).exists():
            part.replace(file.with_name(file.name + SET_ASIDE + suffix))
