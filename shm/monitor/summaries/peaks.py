"""How long a stream's load peaks last: measured after summarising, and kept so that it outlives the readings."""

import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cache
from statistics import median_low
from typing import Literal

import numpy as np
import sqlalchemy as sa

from shm.monitor.installation import Applied
from shm.monitor.summaries.streams import Stream
from shm.monitor.summaries.traces import Traces
from shm.signals.peaks import CONTEXT, duration_of_peak
from shm.signals.summaries import Summaries
from shm.store import Store
from shm.store.summary_codec import Records
from shm.store.tables import facts, summaries
from shm.store.tables.summaries import StreamState
from shm.structure import Structure
from shm.times import DAY, SECOND

# A day's highest or lowest reading, or the one that lies farthest from the mean of its window.
Side = Literal["above", "below", "farthest"]

_DAYS_MEASURED = 9
_DAYS_SEARCHED = 45
_WIDEST_SPACING = 1.05 * SECOND


@dataclass(frozen=True)
class _Peak:
    """One UTC day's peak. The checksums of its summaries tell when it must be measured again."""

    day: int
    duration: int | None
    windows_checksum: int
    # Only a shortcut. It changes with every reading, which is no reason to store the peak again.
    day_checksum: int = field(compare=False)


def peak_duration(connection: sa.Connection, applied: Applied, stream: Stream) -> int | None:
    """The typical duration of a stream's load peaks in microseconds, or None where it was not measured.

    It is the median over the latest days with readings at most a second apart, and at most 64 readings. Where peaks
    on both sides are used, it is that of the shorter ones. No readings are read.
    """
    number = summaries.stream_id(connection, applied.id, stream.key(applied))
    stored = {} if number is None else _stored(connection, number)
    durations = ([peak.duration for peak in peaks if peak.duration] for peaks in stored.values())
    return min((median_low(own) for own in durations if own), default=None)


def measure_peaks(
    store: Store, applied: Applied, states: Mapping[Stream, StreamState], traces: Callable[[], Traces]
) -> None:
    """Measure the peaks that are new or have changed, in the streams whose maxima, pulses or fatigue are assessed."""
    traces = cache(traces)
    for stream, sides in _sides_used(applied.structure).items():
        meter = _Meter(store, states[stream].id, Stream(stream.signal), traces)
        with store.state.read() as connection:
            stored = _stored(connection, states[stream].id)
            days = summaries.latest_day_parts(connection, states[stream].id, _DAYS_SEARCHED)
        peaks = {side: meter.latest(days, side, stored.get(side, [])) for side in sides}
        peaks = {side: own for side, own in peaks.items() if own}
        if peaks != stored:
            text = json.dumps({side: [astuple(peak) for peak in own] for side, own in peaks.items()})
            with store.state.write(applied.id) as connection:
                facts.note(connection, facts.peaks_of(states[stream].id), text)


def _stored(connection: sa.Connection, stream: int) -> dict[Side, list[_Peak]]:
    sides = json.loads(facts.value(connection, facts.peaks_of(stream)) or "{}")
    return {side: [_Peak(*peak) for peak in peaks] for side, peaks in sides.items()}


def _sides_used(structure: Structure) -> dict[Stream, set[Side]]:
    sides: dict[Stream, set[Side]] = {}
    for variable in structure.variables.values():
        if (monitor := variable.monitor) and monitor.model in ("maxima", "pulses"):
            sides.setdefault(Stream.monitored(structure, monitor), set()).add(monitor.direction)
    for spectrum in structure.spectra.values():
        if spectrum.detail:
            sides.setdefault(Stream.counted(structure, spectrum), set()).add("farthest")
    return sides


@dataclass(frozen=True)
class _Meter:
    """Finds a stream's peaks in its summaries, and measures them in what was measured, which needs only short reads."""

    store: Store
    stream_id: int
    measured: Stream
    traces: Callable[[], Traces]

    def latest(self, days: Mapping[int, Records], side: Side, known: list[_Peak]) -> list[_Peak]:
        """`days` are the parts of each UTC day, the latest first."""
        by_day, peaks = {peak.day: peak for peak in known}, list[_Peak]()
        for day, parts in days.items():
            if not 0 < sum(parts["covered"].tolist()) <= _WIDEST_SPACING * sum(parts["count"].tolist()):
                continue
            peak, checksum = by_day.get(day), zlib.crc32(parts.tobytes())
            peaks.append(peak if peak and peak.day_checksum == checksum else self._of_day(day, side, peak, checksum))
            if sum(one.duration is not None for one in peaks) == _DAYS_MEASURED:
                break
        return peaks

    def _of_day(self, day: int, side: Side, known: _Peak | None, day_checksum: int) -> _Peak:
        with self.store.state.read() as connection:
            windows = summaries.windows(connection, self.stream_id, (day * DAY, (day + 1) * DAY))
        windows = windows[windows.count > 0]
        row, sign = _extreme(windows, side)
        time = int((windows.time_of_maximum if sign > 0 else windows.time_of_minimum)[row])
        reach = (CONTEXT + 1) * min(int(windows.covered[row] // windows.count[row]) + 1, 2 * SECOND)
        span = max(time - reach, day * DAY), min(time + reach, (day + 1) * DAY)
        near = windows[(windows.end > span[0]) & (windows.start < span[1])]
        # How far the windows around it lie above the day's lowest, which tells a queue from noise.
        rise = float((sign * near.mean).max() - (sign * windows.mean).min())
        checksum = zlib.crc32(np.concatenate([[time, sign, rise], near.count, near.mean]).tobytes())
        if known and known.windows_checksum == checksum:
            return replace(known, day_checksum=day_checksum)
        trace = self.traces().trace(self.measured, span).without_faults()
        duration = None
        if len(at := np.flatnonzero(trace.times == time)):
            duration = duration_of_peak(trace.times, sign * trace.values, int(at[0]), rise)
        return _Peak(day, duration, checksum, day_checksum)


def _extreme(windows: Summaries, side: Side) -> tuple[int, int]:
    """The row of the window with the peak, and the peak's sign."""
    if side == "farthest":
        up, down = windows.maximum - windows.mean, windows.mean - windows.minimum
        return (int(up.argmax()), 1) if up.max() >= down.max() else (int(down.argmax()), -1)
    return (int(windows.maximum.argmax()), 1) if side == "above" else (int(windows.minimum.argmin()), -1)
