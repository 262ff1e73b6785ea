"""One sensor's stored readings, calibrated and flagged, and how far a change of them reaches."""

from collections.abc import Sequence

import numpy as np

from shm.signals import quality
from shm.signals.bursts import SHORTEST_PAUSE
from shm.signals.calibration import calibrate
from shm.signals.spacing import GAP, LONGEST_INTERVAL, NEIGHBOURS
from shm.signals.spans import ALWAYS, Span, hull, widened
from shm.signals.spike_sides import LoadSide
from shm.signals.trace import Flag, Mask, Times, Trace, Values
from shm.store import Series, Store
from shm.structure.sensors import Sensor
from shm.times import EARLIEST, HOUR, LATEST, MINUTE


def spike_step(sensor: Sensor) -> int:
    """Readings further apart than this cannot show each other to be spikes; 0 where none is looked for."""
    usual = round(GAP * sensor.interval) if sensor.interval else None
    if sensor.spike is False:
        return 0
    if sensor.spike is not True:
        return usual or round(GAP * HOUR)
    if sensor.interval and sensor.interval > quality.FAST_ENOUGH:
        return 0
    return usual or round(GAP * quality.FAST_ENOUGH)


class SensorTraces:
    """Any span is flagged as it would be in the whole record. The latest is kept, for the streams that share it."""

    def __init__(
        self, store: Store, sensor: Sensor, series: Series, excluded: Sequence[Span], loads: LoadSide | None
    ) -> None:
        """`loads` is the side on which the sensor's spikes are loads, if any."""
        self._store = store
        self._sensor = sensor
        self._series = series
        self._excluded = excluded
        self._loads = loads
        self._spike_step = spike_step(sensor)
        self._kept: tuple[Span, Trace, Trace] | None = None

    def trace(self, span: Span, screened: bool = False) -> Trace:
        """With `screened`, spikes that are loads are flagged too."""
        if self._kept is None or hull([self._kept[0], span]) != self._kept[0]:
            self._kept = None
            self._kept = span, *self._flagged(span)
        return (self._kept[2] if screened else self._kept[1]).between(*span)

    def forget(self) -> None:
        self._kept = None

    def reach(self, span: Span) -> Span:
        """The flags in a span rest on the readings in its reach, and its readings can change only the flags there."""
        return self._with_context(span)[0]

    def with_neighbours(self, span: Span) -> Span:
        """Widened by the readings that tell a gap from a pause."""
        if self._sensor.interval is not None:
            margin = round(GAP * self._sensor.interval) + 1
            return widened(span, margin, margin)
        if span == ALWAYS:
            return span
        return self._store.around(self._series, *span, NEIGHBOURS + 1, (NEIGHBOURS + 1) * LONGEST_INTERVAL)

    def _flagged(self, span: Span) -> tuple[Trace, Trace]:
        """The trace, and the screened one."""
        wide, known = self._with_context(span, read_inside=True)
        times, raw = known or self._store.read(self._series, *wide)
        trace = calibrate(self._sensor, self._series.raw_unit or self._sensor.unit, times, raw)
        if after := self._sensor.stuck_after:
            trace = trace.flagged(self._stuck(times, raw, after) & ~trace.has(Flag.MISSING), Flag.STUCK)
        spikes = self._spikes(trace) if self._spike_step else None
        screened = self._with_exclusions(trace if spikes is None else trace.flagged(spikes, Flag.SPIKE), span)
        if spikes is None or self._loads is None:
            return screened, screened
        return self._with_exclusions(trace.flagged(self._faults(trace, spikes), Flag.SPIKE), span), screened

    def _with_exclusions(self, trace: Trace, span: Span) -> Trace:
        trace = trace.between(*span)
        for start, end in self._excluded:
            if start < span[1] and end > span[0]:
                trace = trace.flagged((trace.times >= start) & (trace.times < end), Flag.EXCLUDED)
        return trace

    def _stuck(self, times: Times, raw: Values, after: int) -> Mask:
        if self._sensor.records == "events":
            return quality.stuck_in_bursts(times, raw, after, SHORTEST_PAUSE)
        return quality.stuck(times, raw, after)

    def _faults(self, trace: Trace, spikes: Mask) -> Mask:
        """The spikes that are not on the side of the load."""
        faults = np.zeros_like(spikes)
        if self._loads != "both":
            good, rows = np.flatnonzero(trace.good), np.flatnonzero(spikes)
            upward = trace.values[rows] > trace.values[good[np.searchsorted(good, rows) - 1]]
            faults[rows] = upward != (self._loads == "above")
        return faults

    def _spikes(self, trace: Trace) -> Mask:
        usable, found = trace.good, np.zeros(len(trace), dtype=bool)
        known, limit = trace.without_faults(), self._sensor.spike
        if limit is True:
            found[usable] = quality.spikes(known.times, known.values, self._spike_step)
        else:
            found[usable] = quality.lone_jumps(known.times, known.values, self._spike_step, limit)
        return found

    def _with_context(self, span: Span, read_inside: bool = False) -> tuple[Span, tuple[Times, Values] | None]:
        """The reach, and with `read_inside` raw readings that cover it, if they were at hand."""
        neighbours = quality.SPIKE_NEIGHBOURS + 1 if self._sensor.spike is True else 1
        margin = neighbours * self._spike_step + 1
        near = widened(span, margin, margin)
        if not (after := self._sensor.stuck_after):
            return near, None
        # Nearly always the value changes within a few readings of each end, and one read serves for everything.
        glance = max(MINUTE, 4 * (self._sensor.interval or after // quality.FEWEST_STUCK // 30))
        looked = widened(near, glance, glance)
        known = self._store.read(self._series, *looked) if read_inside else None
        wide = self._past_run(near[0], -1, after, glance, known), self._past_run(near[1], 1, after, glance, known)
        return wide, known if hull([wide, looked]) == looked else None

    def _past_run(self, edge: int, side: int, after: int, glance: int, known: tuple[Times, Values] | None) -> int:
        """The far end of the run of equal values that begins beyond an edge, as far as it can matter."""
        pause = quality.longest_pause(after)
        while EARLIEST < edge < LATEST:
            glance = min(glance, after + 2 * pause)
            start, end = sorted((edge, edge + side * glance))
            times, raw = known or self._store.read(self._series, start, end)
            first, stop = np.searchsorted(times, [start, end])
            distances, raw = np.abs(times[first:stop] - edge)[::side], raw[first:stop][::side]
            heads = quality.constant_runs(distances, raw, after)
            farthest = int(distances[heads[1] - 1 if len(heads) > 1 else -1]) if len(heads) else 0
            if len(heads) > 1 or glance - farthest > pause or glance == after + 2 * pause:
                return edge + side * (farthest + 1)
            glance, known = max(8 * glance, 0 if len(heads) else pause + 1), None
        return edge
