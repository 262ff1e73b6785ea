"""Any span of a stream, from the stored readings: flagged, compensated, computed, and less its baseline."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from shm.monitor.installation import Applied
from shm.monitor.summaries.sensor_traces import SensorTraces
from shm.monitor.summaries.streams import Stream, in_bursts
from shm.signals.alignment import computed, leading
from shm.signals.baseline import baseline_reach, traffic_part
from shm.signals.bursts import traffic_of_bursts
from shm.signals.spans import Span, hull, rounded_out, union, widened
from shm.signals.spike_sides import LoadSide
from shm.signals.summaries import WINDOW
from shm.signals.temperature import TemperatureModel, compensated
from shm.signals.trace import Trace
from shm.store import Store
from shm.store.store import READINGS_PER_CHUNK
from shm.store.tables import exclusions
from shm.times import DAY, EARLIEST


class Traces:
    """Each step asks the one before it for a wider span, so the result does not depend on how time is cut up."""

    def __init__(
        self,
        store: Store,
        applied: Applied,
        models: Mapping[str, TemperatureModel | None],
        sides: Mapping[str, LoadSide],
    ) -> None:
        """By sensor, `models` compensate for temperature, and `sides` say which spikes are loads."""
        self._store = store
        self._applied = applied
        self._structure = applied.structure
        self._models = models
        with store.state.read() as connection:
            excluded = exclusions.of_structure(connection, applied.id)
        self._sensors = {
            name: SensorTraces(
                store,
                self._structure.sensors[name],
                series,
                [(one.start, one.end) for one in excluded if one.applies_to(series.id)],
                sides.get(name),
            )
            for name, series in applied.series.items()
        }

    def trace(self, stream: Stream, span: Span) -> Trace:
        for name in self._sensors.keys() - stream.sensors(self._structure):
            self._sensors[name].forget()
        if stream.form != "traffic":
            return self._total(stream, span)
        interval = self.interval(stream)
        total = self._total(stream, widened(span, baseline_reach(interval), baseline_reach(interval)))
        zeroed = traffic_of_bursts if in_bursts(self._structure, stream.signal) else traffic_part
        return Trace.concatenate(zeroed(part, interval) for _, part in self.by_calibration(stream, total)).between(
            *span
        )

    def with_neighbours(self, stream: Stream, span: Span) -> Span:
        """Widened by the readings that decide coverage, and which readings of other sensors are still fresh."""
        return hull(self._sensors[name].with_neighbours(span) for name in self._structure.sensors_of(stream.signal))

    def reach(self, stream: Stream, changed: Iterable[tuple[int, Span]], lags: Sequence[int]) -> list[Span]:
        """Where a stream's summaries can change, if the readings of these series change in these spans."""
        names = {self._applied.series[name].id: name for name in stream.sensors(self._structure)}
        spans: dict[str, list[Span]] = defaultdict(list)
        for series, span in changed:
            if series in names:
                spans[names[series]].append(span)
        return [
            self._reach(stream, name, span, lags) for name, own in spans.items() for span in union(own, bridging=DAY)
        ]

    def _reach(self, stream: Stream, sensor: str, span: Span, lags: Sequence[int]) -> Span:
        span = self._sensors[sensor].reach(span)
        if stream.form == "compensated":
            span = self._sensors[sensor].with_neighbours(span)
            span = widened(span, -min([0, *lags]), max([0, *lags]))
        if stream.signal != sensor:
            span = self.with_neighbours(stream, span)
        if stream.form == "traffic":
            span = widened(span, baseline_reach(self.interval(stream)), baseline_reach(self.interval(stream)))
        return self.with_neighbours(stream, span)

    def interval(self, stream: Stream) -> int | None:
        """The declared time between a stream's readings."""
        declared = self._declared(stream.signal)
        leaders = leading(declared)
        return declared[leaders[0]] if len(leaders) == 1 else None

    def by_calibration(self, stream: Stream, trace: Trace) -> Iterator[tuple[int, Trace]]:
        """A trace cut where any of its sensors was calibrated anew, each part with the time of that."""
        sensors = (self._structure.sensors[name] for name in self._structure.sensors_of(stream.signal))
        starts = sorted({EARLIEST, *(one.start for sensor in sensors for one in sensor.calibration)})
        edges = [*np.searchsorted(trace.times, starts), len(trace)]
        return ((since, trace[a:b]) for since, (a, b) in zip(starts, pairwise(edges), strict=True) if a < b)

    def pieces(self, stream: Stream, span: Span, unit: int = WINDOW) -> Iterator[Span]:
        """A span cut at multiples of `unit` into pieces that fit in memory."""
        names, (start, end) = stream.sensors(self._structure), span
        while start < end:
            stop = min(
                self._store.stretch(self._applied.series[name], start, end, 2 * READINGS_PER_CHUNK // (1 + len(names)))
                for name in names
            )
            stop = min(rounded_out((start, stop), unit)[1], end)
            yield start, stop
            start = stop

    def _declared(self, signal: str) -> dict[str, int | None]:
        return {name: self._structure.sensors[name].interval for name in self._structure.sensors_of(signal)}

    def _total(self, stream: Stream, span: Span) -> Trace:
        if stream.signal in self._sensors:
            return self._of_sensor(stream, stream.signal, span)
        signal, wide = self._structure.signals[stream.signal], self.with_neighbours(stream, span)
        traces = {name: self._of_sensor(stream, name, wide) for name in signal.sensors}
        return computed(signal.expression, traces, self._declared(stream.signal)).between(*span)

    def _of_sensor(self, stream: Stream, name: str, span: Span) -> Trace:
        trace, compensation = (
            self._sensors[name].trace(span, stream.screened),
            self._structure.sensors[name].temperature,
        )
        if stream.form != "compensated" or compensation is None or not len(trace):
            return trace
        model = self._models[name]
        lagged = (
            int(trace.times[0]) - (model.lag if model else 0),
            int(trace.times[-1]) + 1 - (model.lag if model else 0),
        )
        thermometers = [
            (
                self._sensors[one].trace(self._sensors[one].with_neighbours(lagged)),
                self._structure.sensors[one].interval,
            )
            for one in compensation.sensors
        ]
        return compensated(trace, thermometers, model)
