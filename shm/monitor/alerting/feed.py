"""The calibrated readings that checks look at: the newest from memory, any others from the store."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from shm.monitor.installation import Applied
from shm.signals.alignment import HISTORY, computed, leading
from shm.signals.calibration import calibrate
from shm.signals.spacing import LONGEST_INTERVAL
from shm.signals.trace import Trace
from shm.store import Store, StoreError
from shm.store.merging import Readings
from shm.times import EARLIEST, MINUTE, SECOND

READINGS_PER_PIECE = 500_000

# What stays in memory of a sensor whose past is needed.
_KEPT_TIME = MINUTE
_KEPT_READINGS = 64
_NOTHING = Trace.empty()


@dataclass(frozen=True)
class _Tail:
    """Every reading from `start` on."""

    start: int
    trace: Trace


class Feed:
    """Shows no reading after a sensor's `latest`, so that a store which is further ahead changes no result."""

    def __init__(self, store: Store, applied: Applied, piece: int = READINGS_PER_PIECE) -> None:
        self.applied = applied
        self.latest: dict[str, int] = {}
        # Set when the readings store was away, so that an answer may have lacked readings.
        self.incomplete = False
        self._store, self._piece = store, piece
        self._structure = applied.structure
        self._tails: dict[str, _Tail] = {}

    def add(self, sensor: str, readings: Readings) -> Trace:
        """Take in sorted readings, and give those that are newer than all before."""
        times, raw = readings
        latest = self.latest.get(sensor)
        first = 0 if latest is None else int(times.searchsorted(latest, "right"))
        fresh = self.calibrated(sensor, (times[first:], raw[first:]))
        tail = self._tails.get(sensor) or _Tail(int(times[0]) if latest is None else latest + 1, _NOTHING)
        if first and times[first - 1] >= tail.start:
            start = int(times[first - 1]) + 1
            tail = _Tail(start, tail.trace[int(tail.trace.times.searchsorted(start)) :])
        self._tails[sensor] = _Tail(tail.start, Trace.concatenate([tail.trace, fresh]) if len(tail.trace) else fresh)
        if len(fresh):
            self.latest[sensor] = int(times[-1])
        return fresh

    def rewind(self, sensor: str, latest: int) -> None:
        self.latest[sensor] = latest
        self._tails.pop(sensor, None)

    def forget(self, but: Collection[str]) -> None:
        tails = {}
        for sensor in self._tails.keys() & but:
            tail = tails[sensor] = self._tails[sensor]
            times = tail.trace.times
            if len(times) > 2 * _KEPT_READINGS and times[0] < times[-1] - 2 * _KEPT_TIME:
                first = min(int(times.searchsorted(times[-1] - _KEPT_TIME)), len(times) - _KEPT_READINGS)
                # A copy, so that the rest is freed.
                tails[sensor] = _Tail(int(times[first]), tail.trace[np.arange(first, len(times))])
        self._tails = tails

    def signal(self, name: str, start: int, end: int) -> Trace:
        if name in self._structure.sensors:
            return self._sensor(name, start, end)
        declared = self._intervals(name)
        traces = {sensor: self._with_history(sensor, start, end, interval) for sensor, interval in declared.items()}
        return computed(self._structure.signals[name].expression, traces, declared).between(start, end)

    def newest(self, signal: str) -> int:
        """The last time for which the signal has a reading."""
        if signal in self._structure.sensors:
            return self.latest.get(signal, EARLIEST)
        return max(self.latest.get(sensor, EARLIEST) for sensor in leading(self._intervals(signal)))

    def settled(self, signal: str) -> int:
        """Up to when none of the signal's sensors owes a reading."""
        if signal in self._structure.sensors:
            return self.latest.get(signal, EARLIEST)
        declared = self._intervals(signal)
        leaders = leading(declared)
        # The next reading is due after one interval, to within the microsecond to which that is rounded.
        return min(
            self.latest.get(sensor, EARLIEST) + (0 if sensor in leaders else max((interval or 0) - 2, 0))
            for sensor, interval in declared.items()
        )

    def pieces(self, sensors: Iterable[str], start: int, end: int) -> Iterator[tuple[int, int]]:
        """Cut a span so that no piece holds too many readings of any sensor."""
        sensors = [sensor for sensor in sensors if sensor in self.applied.series]
        while start < end:
            stop = end
            for sensor in sensors:
                if sensor not in self._tails or start < self._tails[sensor].start:
                    with suppress(StoreError):
                        series = self.applied.series[sensor].id
                        stop = self._store.readings.stretch(series, start, stop, self._piece, ())
            yield start, stop
            start = stop

    def calibrated(self, name: str, readings: Readings) -> Trace:
        return calibrate(self._structure.sensors[name], self.applied.series[name].raw_unit or "", *readings)

    def _intervals(self, signal: str) -> dict[str, int | None]:
        return {sensor: self._structure.sensors[sensor].interval for sensor in self._structure.sensors_of(signal)}

    def _sensor(self, name: str, start: int, end: int) -> Trace:
        end = min(end, self.latest.get(name, EARLIEST) + 1)
        if start >= end:
            return _NOTHING
        if (tail := self._tails.get(name)) and start >= tail.start:
            whole = len(tail.trace) and start <= tail.trace.times[0] and end > tail.trace.times[-1]
            return tail.trace if whole else tail.trace.between(start, end)
        series = self.applied.series[name]
        try:
            return self.calibrated(name, self._store.read(series, start, end))
        except StoreError:
            self.incomplete = True
            known = self.calibrated(name, self._store.read(series, start, end, best_effort=True))
            if tail is None:
                return known
            return Trace.concatenate([known.between(start, tail.start), tail.trace.between(start, end)])

    def _with_history(self, name: str, start: int, end: int, interval: int | None) -> Trace:
        """With the readings before `start` that decide which value the sensor holds then."""
        if interval is not None:
            return self._sensor(name, start - 2 * interval, end)
        if (tail := self._tails.get(name)) and (before := int(tail.trace.times.searchsorted(start))) >= HISTORY:
            return self._sensor(name, int(tail.trace.times[before - HISTORY]), end)
        back, until = SECOND, min(start, self.latest.get(name, EARLIEST) + 1)
        while len(past := self._sensor(name, until - back, until)) < HISTORY and back < HISTORY * LONGEST_INTERVAL:
            back *= 30
        return Trace.concatenate([past[-HISTORY:], self._sensor(name, start, end)])
