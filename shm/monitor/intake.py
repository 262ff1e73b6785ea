"""The one door for readings: names become series, units become raw units, and the rest is rejected with a reason."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ingest import Batch, Rejection
from shm.errors import InputError, describe, explain, is_fault
from shm.expressions.units import conversion
from shm.monitor.alerting import report_trouble
from shm.monitor.errors import NotFound, not_found
from shm.monitor.installation import Applied, Installation
from shm.signals.calibration import calibrate
from shm.signals.trace import Flag
from shm.store import Run, Series
from shm.store.merging import Mask, Readings, compare, joined
from shm.store.tables import rejections as rejection_table
from shm.store.tables import sources, structures
from shm.store.tables.rejections import Rejected
from shm.structure.sensors import Sensor
from shm.times import DAY, now, parse_time

# A logger that labels its local time as UTC is up to 14 hours ahead; its readings are kept.
FUTURE_LIMIT = DAY
# Clocks that have lost their battery start again in 1970, 1980 or 1990. Files may be older than this.
EARLIEST_LIVE = parse_time("1995-01-01")
EARLIEST_IMPORTED = parse_time("1700-01-01")
# Each takes up to 57 bytes of JSON.
_READINGS_PER_REJECTION = rejection_table.KEPT_PAYLOAD_BYTES // 64
# Looking for a similar name is too slow for a flood of unknown ones.
_SUGGESTIONS = 50


@dataclass(frozen=True)
class Counts:
    """Each reading is in exactly one count. A missing value is stored too, but counted apart."""

    stored: int = 0
    duplicates: int = 0
    conflicts: int = 0
    missing: int = 0
    rejected: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


class Outcome(NamedTuple):
    counts: Counts
    refused: list[Rejection]  # Here, beyond those that came with the batches.


class Intake:
    """With `dry_run`, it screens and counts as usual, but writes nothing.

    A fault in the program is raised, and the sender keeps its readings. With `unattended`, as for a broker whose other
    messages must not wait, it is logged and raises an alert, and its readings are kept among the rejections.
    """

    def __init__(self, installation: Installation, *, dry_run: bool = False, unattended: bool = False) -> None:
        self._installation = installation
        self._store = installation.store
        self._dry_run = dry_run
        self._unattended = unattended
        self._logged: set[tuple[str, type]] = set()
        self._live_sources: dict[tuple[str, str], int] = {}

    def accept(self, batches: Iterable[Batch], rejections: Iterable[Rejection] = ()) -> Counts:
        """Journal live readings in one transaction, and record the rejections. Both are on disk when this returns.

        The live stream does not wait for the readings store, so its duplicates count as stored here.
        """
        return self._accept(batches, list(rejections), now()).counts

    def accept_again(self, batches: Iterable[Batch], rejections: Iterable[Rejection], received_at: int) -> Outcome:
        """A message that was rejected before, and is on the list already. What lay in the future then stays wrong."""
        return self._accept(batches, list(rejections), received_at, again=True)

    def accept_imported(
        self, batches: Iterable[Batch], rejections: Iterable[Rejection], source: int | None, file: str
    ) -> Outcome:
        """As `accept`, and the readings are compared with the stored ones for the counts."""
        return self._accept(batches, list(rejections), now(), source, file)

    def _accept(
        self,
        batches: Iterable[Batch],
        given: list[Rejection],
        received_at: int,
        source: int | None = None,
        file: str | None = None,
        again: bool = False,
    ) -> Outcome:
        at = now()
        known: dict[str, Applied | str] = {}
        faulty: list[tuple[Batch, str]] = []
        runs: list[Run] = []
        counts = Counts()
        for batch in _gathered(batches):
            try:
                suggest = len(faulty) < _SUGGESTIONS
                applied = self._applied(batch.structure, known, suggest)
                sensor = applied.structure.sensor_named(batch.name)
                if sensor is None:
                    advice = "Add it to the structure file, or list the name under a sensor's aliases."
                    similar = applied.structure.sensors if suggest else ()
                    raise not_found("sensor", batch.name[:200], similar, advice)
                batch = _screened(batch, received_at, EARLIEST_LIVE if file is None else EARLIEST_IMPORTED, faulty)
                if not len(batch.times):
                    continue
                series = self._with_raw_unit(applied, sensor, batch, known)
                readings = _in_raw_unit(batch, sensor, series.raw_unit or "")
                if (vast := np.isinf(readings[1])).any():
                    reason = f"A value is too large to convert from {batch.unit} to {series.raw_unit}."
                    faulty.append((_part(batch, vast), reason))
                    if vast.all():
                        continue
                    readings = readings[0][~vast], readings[1][~vast]
            except (LookupError, ValueError) as error:
                faulty.append((batch, self._reason(batch, error)))
                continue
            counts += self._count(series, sensor, readings, compared=again or file is not None)
            if not self._dry_run:
                runs.append(Run(applied.id, series.id, source or self._live_source(batch, at), *readings))

        refused = [one for batch, reason in faulty for one in _rejections(batch, reason, file)]
        if (given or refused) and not (self._dry_run or again):
            self._record(given + refused, at, known)
        if runs:
            self._store.journal.append(runs, at)
        return Outcome(counts + Counts(rejected=sum(one.count for one in given + refused)), refused)

    def _reason(self, batch: Batch, error: Exception) -> str:
        """Why a batch is rejected."""
        if not is_fault(error):
            return str(error)
        if not self._unattended:
            raise error
        # Once, since the same fault may come with every message.
        if (fault := (batch.structure, type(error))) not in self._logged:
            self._logged.add(fault)
            explain(error)
        reason = f"{describe(error)} Once it is mended, `shm rejections retry` stores the readings that were kept."
        alert = f"Readings are neither stored nor compared with their thresholds. {reason} Then close this alert."
        report_trouble(self._installation, "intake", alert, batch.structure)
        return reason

    def _applied(self, structure_id: str, known: dict[str, Applied | str], suggest: bool) -> Applied:
        if structure_id not in known:
            try:
                known[structure_id] = self._installation.find(structure_id) or self._unknown(structure_id, suggest)
            except InputError as error:
                known[structure_id] = str(error)
        found = known[structure_id]
        if isinstance(found, str):
            raise NotFound(found)
        return found

    def _unknown(self, structure_id: str, suggest: bool) -> str:
        """It may name another structure: only those who can see them all read the rejections that belong to none."""
        similar = self._installation.structure_ids() if suggest else ()
        return str(not_found("structure", structure_id[:200], similar, "Store its file with `shm apply`."))

    def _with_raw_unit(self, applied: Applied, sensor: Sensor, batch: Batch, known: dict[str, Applied | str]) -> Series:
        series = applied.series[sensor.name]
        if series.raw_unit is not None:
            return series
        unit = raw_unit_of(sensor, series)
        if self._dry_run:
            return replace(series, raw_unit=unit)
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
        present = ~_missing(sensor, series.raw_unit or "", readings)
        total = int(present.sum())
        if not compared:
            return Counts(stored=total, missing=len(values) - total)
        wanted = np.sort(times, kind="stable")
        stored = [
            (chunk_times[same], chunk_values[same])
            for chunk_times, chunk_values in self._store.chunks(series, int(wanted[0]), int(wanted[-1]) + 1)
            for same in [wanted[np.searchsorted(wanted, chunk_times)] == chunk_times]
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
                one.structure if one.structure in existing else None,
                one.received_at or at,
                one.origin,
                one.reason,
                one.count,
                one.payload,
                one.is_message,
                one.retained,
            )
            for one in refused
        ]
        with self._store.state.write() as connection:
            rejection_table.record(connection, rows)


def raw_unit_of(sensor: Sensor, series: Series) -> str:
    """The unit in which readings are stored, or will be once the first has come."""
    return next(unit for unit in (series.raw_unit, sensor.raw_unit, sensor.unit) if unit is not None)


def _gathered(batches: Iterable[Batch]) -> Iterable[Batch]:
    """Like batches as one, so that the work is for each sensor and not for each message."""
    alike: defaultdict[tuple[object, ...], list[Batch]] = defaultdict(list)
    for batch in batches:
        alike[batch.structure, batch.name, batch.unit, batch.stamped, batch.missing_codes].append(batch)
    for group in alike.values():
        batch = group[0]
        if group[1:]:
            times, values = joined([(one.times, one.values) for one in group])
            batch = replace(batch, times=times, values=values)
        if len(batch.times):
            yield batch


def faults_of(batch: Batch, at: int, earliest: int) -> dict[str, Mask]:
    """For each reason, the readings that cannot be true."""
    return {
        "The time is more than a day in the future. Check the logger's clock.": batch.times > at + FUTURE_LIMIT,
        "The time is too long ago to be true. Check the logger's clock.": batch.times < earliest,
        "The value is not finite. Send null where there is no value.": np.isinf(batch.values),
    }


def _screened(batch: Batch, at: int, earliest: int, refused: list[tuple[Batch, str]]) -> Batch:
    """The batch without its faulty readings, which are added to `refused`."""
    usable = np.ones(len(batch.times), dtype=bool)
    for reason, faulty in faults_of(batch, at, earliest).items():
        if (faulty := faulty & usable).any():
            refused.append((_part(batch, faulty), reason))
            usable &= ~faulty
    return batch if usable.all() else _part(batch, usable)


def _part(batch: Batch, chosen: Mask) -> Batch:
    return replace(batch, times=batch.times[chosen], values=batch.values[chosen])


def _missing(sensor: Sensor, raw_unit: str, readings: Readings) -> Mask:
    """As on the way out, where a code is also known in single precision."""
    return calibrate(sensor, raw_unit, *readings).has(Flag.MISSING) if sensor.missing else np.isnan(readings[1])


def _in_raw_unit(batch: Batch, sensor: Sensor, raw_unit: str) -> Readings:
    values = batch.values
    # The sensor's own codes are stored as they are. The format's others would not be known on the way out.
    if foreign := [code for code in batch.missing_codes if code not in sensor.missing]:
        values = np.where(np.isin(values, foreign), np.nan, values)
    # A sensor without a unit takes numbers as they are.
    if batch.unit and raw_unit and batch.unit != raw_unit:
        scale, offset = conversion(batch.unit, raw_unit)
        if (scale, offset) != (1, 0):
            missing = _missing(sensor, raw_unit, (batch.times, values))
            with np.errstate(over="ignore"):
                values = np.where(missing, values, scale * values + offset)
    return batch.times, values


def _rejections(batch: Batch, reason: str, file: str | None) -> Iterator[Rejection]:
    """Live readings are kept as native messages, each short enough to be kept whole and run again."""
    if file is not None:
        yield Rejection(batch.structure, file, f"{batch.name}: {reason}", count=len(batch.times), is_message=False)
        return
    for at in range(0, len(batch.times), _READINGS_PER_REJECTION):
        times, values = (part[at : at + _READINGS_PER_REJECTION] for part in (batch.times, batch.values))
        message: dict[str, object] = {
            "t": np.datetime_as_string(times.astype("datetime64[us]"), timezone="UTC").tolist(),
            "v": [None if value != value or value in batch.missing_codes else value for value in values.tolist()],
        }
        if batch.unit:
            message["unit"] = batch.unit
        origin = f"shm/{batch.structure}/{batch.name}"
        yield Rejection(batch.structure, origin, reason, json.dumps(message).encode(), len(times))
