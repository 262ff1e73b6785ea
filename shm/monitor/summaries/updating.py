"""Work follows change: which windows are outdated, and making them anew. The caller holds the structure's lease.

What is outdated is stored with each stream and shrinks in the transaction that stores the work, so a worker that is
stopped half way loses nothing, and the next one goes on.
"""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.compensation import models_of, temperature_fits
from shm.monitor.summaries.streams import Stream, outdates_all, recalibrated, settings_of, streams_of
from shm.monitor.summaries.traces import Traces
from shm.monitor.summaries.writing import Write, tallies_writes, windows_write
from shm.signals import Trace, summarise
from shm.signals.spans import ALWAYS, Span, rounded_out, union
from shm.signals.summaries import WINDOW, run_heads
from shm.signals.tally import Tally
from shm.signals.temperature import TemperatureModel
from shm.store import Store
from shm.store.tables import changes, summaries
from shm.store.tables.summaries import StreamState
from shm.times import DAY, HOUR

_SECONDS_BETWEEN_COMMITS = 1.0


def update_summaries(installation: Installation, applied: Applied) -> None:
    _Update(installation.store, applied).run()


def hourly_tallies(traces: Traces, stream: Stream, trace: Trace) -> dict[int, Tally]:
    good = trace.without_faults()
    heads = run_heads(good.times // HOUR)
    hours = (good[first:stop] for first, stop in zip(heads, np.append(heads, len(good))[1:], strict=True))
    return {
        int(hour.times[0]) // HOUR * HOUR: Tally.of(
            (since, part.values) for since, part in traces.by_calibration(stream, hour)
        )
        for hour in hours
    }


class _Update:
    def __init__(self, store: Store, applied: Applied) -> None:
        self._store = store
        self._applied = applied
        self._streams = streams_of(applied.structure)
        self._writes: list[Write] = []
        self._touched: dict[int, StreamState] = {}
        self._committed_at = time.monotonic()

    def run(self) -> None:
        states = self._states()
        with self._store.state.read() as connection:
            pending = changes.pending(connection, self._applied.id)
        changed: dict[int, list[Span]] = defaultdict(list)
        for change in pending:
            changed[change.series].append((change.start, change.end))

        # A temperature model is fitted to the summaries of what was measured, so these come first.
        compensated = [stream for stream in self._streams if stream.form == "compensated"]
        self._refresh([stream for stream in self._streams if stream not in compensated], states, changed, {})
        if compensated:
            self._commit()
            with self._store.state.read() as connection:
                models = models_of(temperature_fits(connection, self._applied))
            self._refresh(compensated, states, changed, models)
        if pending:
            self._writes.append(lambda connection: changes.remove(connection, [change.id for change in pending]))
        self._commit()

    def _states(self) -> dict[Stream, StreamState]:
        keys = {stream: stream.key(self._applied) for stream in self._streams}
        with self._store.state.read() as connection:
            stored = summaries.states(connection, self._applied.id)
        if new := [key for key in keys.values() if key not in stored]:
            with self._store.state.write() as connection:
                summaries.add_streams(connection, self._applied.id, new)
                stored = summaries.states(connection, self._applied.id)
        # A stream that has left the file keeps its summaries but misses changes, so it starts anew if it returns.
        for key in stored.keys() - keys.values():
            if stored[key].outdated != [ALWAYS]:
                stored[key].outdated = [ALWAYS]
                self._touched[stored[key].id] = stored[key]
        return {stream: stored[key] for stream, key in keys.items()}

    def _refresh(
        self,
        streams: Sequence[Stream],
        states: Mapping[Stream, StreamState],
        changed: Mapping[int, list[Span]],
        models: Mapping[str, TemperatureModel | None],
    ) -> None:
        traces = Traces(self._store, self._applied, models)
        for stream in streams:
            self._mark(traces, stream, states[stream], changed, settings_of(self._applied, stream, models))
        # Streams of the same sensors follow each other, and the widest goes first, so that they share one read.
        for stream in sorted(streams, key=lambda one: (one.sensors(self._applied.structure), one.form != "traffic")):
            self._summarise(traces, stream, states[stream])

    def _mark(
        self,
        traces: Traces,
        stream: Stream,
        state: StreamState,
        changed: Mapping[int, list[Span]],
        settings: dict[str, object],
    ) -> None:
        outdated = list(state.outdated)
        if outdates_all(state.settings, settings) or state.settings["zone"] != settings["zone"]:
            outdated = [ALWAYS]
        else:
            calibrated = list(recalibrated(state.settings, settings))
            for name in stream.sensors(self._applied.structure):
                series = self._applied.series[name].id
                spans = [*changed.get(series, ()), *(span for own, span in calibrated if own == series)]
                outdated += [traces.reach(stream, name, span) for span in union(spans, bridging=DAY)]
        outdated = union(outdated, bridging=DAY)
        if (settings, outdated) != (state.settings, state.outdated):
            state.settings, state.outdated = settings, outdated
            self._touched[state.id] = state

    def _summarise(self, traces: Traces, stream: Stream, state: StreamState) -> None:
        counted = state.settings["cycles"]
        unit, zone = HOUR if counted else WINDOW, self._applied.structure.timezone
        written = False
        while state.outdated:
            span = next(traces.pieces(stream, rounded_out(state.outdated[0], unit), unit))
            trace = traces.trace(stream, traces.with_neighbours(stream, span))
            windows = summarise(trace, traces.interval(stream)).between(*span)
            # The next piece is put among the stored rows of this one.
            if written or time.monotonic() - self._committed_at > _SECONDS_BETWEEN_COMMITS:
                self._commit()
            with self._store.state.read() as connection:
                self._writes.append(windows_write(connection, state.id, span, windows, zone))
                if counted:
                    hours = hourly_tallies(traces, stream, trace.between(*span))
                    self._writes += tallies_writes(connection, state.id, span, hours)
            state.outdated = [(max(start, span[1]), end) for start, end in state.outdated if end > span[1]]
            self._touched[state.id], written = state, True

    def _commit(self) -> None:
        if self._writes or self._touched:
            with self._store.state.write() as connection:
                for write in self._writes:
                    write(connection)
                summaries.save_states(connection, list(self._touched.values()))
        self._writes, self._touched, self._committed_at = [], {}, time.monotonic()
