"""The one door for readings: names become series, units become raw units, and the rest is rejected with a reason."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from typing import Self

import numpy as np

from ingest import Batch, Rejection
from shm.expressions.units import conversion
from shm.monitor.errors import not_found
from shm.monitor.installation import Applied, Installation
from shm.store import Run, Series
from shm.store.merging import Mask, Readings, compare, joined
from shm.store.tables import rejections as rejection_table
from shm.store.tables import sources, structures
from shm.store.tables.rejections import Rejected
from shm.structure import Sensor
from shm.times import DAY, now, parse_time

# A logger that labels its local time as UTC is up to 14 hours ahead; its readings are kept.
FUTURE_LIMIT = DAY
# Clocks that have lost their battery start again in 1970, 1980 or 1990. Files may be older than this.
EARLIEST_LIVE = parse_time("1995-01-01")
EARLIEST_IMPORTED = parse_time("1800-01-01")


@dataclass(frozen=True)
class Counts:
    """Each reading is in exactly one count. A missing value is stored too, but counted apart."""

    stored: int = 0
    duplicates: int = 0
    conflicts: int = 0
    missing: int = 0
    rejected: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


class Intake:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._store = installation.store
        self._live_sources: dict[tuple[str, str], int] = {}

    def accept(
        self, batches: Iterable[Batch], rejections: Iterable[Rejection] = (), source: int | None = None
    ) -> Counts:
        """Journal the batches in one transaction, and record the rejections. Both are on disk when this returns.

        `source` is an import's. Only then are readings compared with the stored ones for the counts; the live stream
        does not wait for the readings store, so its duplicates count as stored here.
        """
        at = now()
        known: dict[str, Applied | str] = {}
        refused = list(rejections)
        runs: list[Run] = []
        counts = Counts()
        for batch in _gathered(batches):
            try:
                applied = self._applied(batch.structure, known)
                sensor = applied.structure.sensor_named(batch.name)
                if sensor is None:
                    advice = "Add it to the structure file, or list the name under a sensor's aliases."
                    raise not_found("sensor", batch.name, applied.structure.sensors, advice)
                usable = _screened(batch, at, EARLIEST_LIVE if source is None else EARLIEST_IMPORTED, refused)
                if not len(usable.times):
                    continue
                batch = usable
                series = self._with_raw_unit(applied, sensor, batch, known)
                readings = _in_raw_unit(batch, sensor, series.raw_unit or "")
            except (LookupError, ValueError) as error:
                refused.append(_rejection(batch, str(error)))
                continue
            counts += self._count(series, sensor, readings, compared=source is not None)
            runs.append(Run(applied.id, series.id, source or self._live_source(batch, at), *readings))

        if refused:
            self._record(refused, at, known)
        if runs:
            self._store.journal.append(runs, at)
        return counts + Counts(rejected=sum(one.count for one in refused))

    def _applied(self, structure_id: str, known: dict[str, Applied | str]) -> Applied:
        if structure_id not in known:
            try:
                # No hint at similar ids: a gateway is not told which other structures exist.
                unknown = f"There is no structure {structure_id!r}. Store its file with `shm apply`."
                known[structure_id] = self._installation.find(structure_id) or unknown
            except ValueError as error:
                known[structure_id] = str(error)
        found = known[structure_id]
        if isinstance(found, str):
            raise LookupError(found)
        return found

    def _with_raw_unit(self, applied: Applied, sensor: Sensor, batch: Batch, known: dict[str, Applied | str]) -> Series:
        series = applied.series[sensor.name]
        if series.raw_unit is not None:
            return series
        unit = sensor.unit if sensor.raw_unit is None else sensor.raw_unit
        # Readings that will be refused for their unit must not fix it.
        _in_raw_unit(batch, sensor, unit)
        with self._store.state.write() as connection:
            structures.fix_raw_unit(connection, series, unit)
            fixed = structures.series_of(connection, applied.id)
        del known[applied.id]
        return next((one for one in fixed.values() if one.id == series.id), replace(series, raw_unit=unit))

    def _live_source(self, batch: Batch, at: int) -> int:
        key = batch.structure, sources.STAMPED if batch.stamped else sources.LIVE
        if key not in self._live_sources:
            with self._store.state.write() as connection:
                self._live_sources[key] = sources.find_or_add(connection, *key, at)
        return self._live_sources[key]

    def _count(self, series: Series, sensor: Sensor, readings: Readings, compared: bool) -> Counts:
        times, values = readings
        present = ~(np.isnan(values) | np.isin(values, sensor.missing)) if sensor.missing else ~np.isnan(values)
        total = int(present.sum())
        if not compared:
            return Counts(stored=total, missing=len(values) - total)
        wanted = np.unique(times)
        stored = [
            (chunk_times[same], chunk_values[same])
            for chunk_times, chunk_values in self._store.chunks(series, int(wanted[0]), int(wanted[-1]) + 1)
            for same in [np.isin(chunk_times, wanted, assume_unique=True)]
        ]
        outcome = compare(joined(stored), readings)
        new, conflicts = int((outcome.new & present).sum()), int((outcome.conflict & present).sum())
        return Counts(new, total - new - conflicts, conflicts, len(values) - total)

    def _record(self, refused: list[Rejection], at: int, known: dict[str, Applied | str]) -> None:
        existing = {name for name, found in known.items() if isinstance(found, Applied)}
        if any(one.structure not in existing for one in refused):
            existing = set(self._installation.structure_ids())
        rows = [
            Rejected(
                one.structure if one.structure in existing else None, at, one.origin, one.reason, one.count, one.payload
            )
            for one in refused
        ]
        with self._store.state.write() as connection:
            rejection_table.record(connection, rows)


def _gathered(batches: Iterable[Batch]) -> Iterable[Batch]:
    """Like batches as one, so that the work is for each sensor and not for each message."""
    alike: defaultdict[tuple[object, ...], list[Batch]] = defaultdict(list)
    for batch in batches:
        alike[batch.structure, batch.name, batch.unit, batch.stamped, batch.missing_codes].append(batch)
    for group in alike.values():
        times, values = joined([(batch.times, batch.values) for batch in group])
        if len(times):
            yield replace(group[0], times=times, values=values)


def _screened(batch: Batch, at: int, earliest: int, refused: list[Rejection]) -> Batch:
    """The batch without the readings that cannot be true, which are added to `refused`."""
    faults = {
        "The time is more than a day in the future. Check the logger's clock.": batch.times > at + FUTURE_LIMIT,
        "The time is too long ago to be true. Check the logger's clock.": batch.times < earliest,
        "The value is not finite. Send null where there is no value.": np.isinf(batch.values),
    }
    usable = np.ones(len(batch.times), dtype=bool)
    for reason, faulty in faults.items():
        if (faulty := faulty & usable).any():
            refused.append(_rejection(_part(batch, faulty), reason))
            usable &= ~faulty
    return batch if usable.all() else _part(batch, usable)


def _part(batch: Batch, chosen: Mask) -> Batch:
    return replace(batch, times=batch.times[chosen], values=batch.values[chosen])


def _in_raw_unit(batch: Batch, sensor: Sensor, raw_unit: str) -> Readings:
    values = batch.values
    # The sensor's own codes are stored as they are. The format's others would not be known on the way out.
    if foreign := [code for code in batch.missing_codes if code not in sensor.missing]:
        values = np.where(np.isin(values, foreign), np.nan, values)
    if batch.unit and batch.unit != raw_unit:
        scale, offset = conversion(batch.unit, raw_unit)
        if (scale, offset) != (1, 0):
            with np.errstate(over="ignore"):
                values = np.where(np.isin(values, sensor.missing), values, scale * values + offset)
            if np.isinf(values).any():
                raise ValueError(f"A value is too large to convert from {batch.unit} to {raw_unit}.")
    return batch.times, values


def _rejection(batch: Batch, reason: str) -> Rejection:
    """With the readings as a native message, so that they can be sent again."""
    # More readings than this would not fit into what is kept of a payload.
    kept = slice(rejection_table.KEPT_PAYLOAD_BYTES // 8)
    values = np.where(np.isin(batch.values[kept], batch.missing_codes), np.nan, batch.values[kept])
    message: dict[str, object] = {
        "t": np.datetime_as_string(batch.times[kept].astype("datetime64[us]"), timezone="UTC").tolist(),
        "v": [None if value != value else value for value in values.tolist()],
    }
    if batch.unit:
        message["unit"] = batch.unit
    origin = f"shm/{batch.structure}/{batch.name}"
    return Rejection(batch.structure, origin, reason, json.dumps(message).encode(), len(batch.times))
