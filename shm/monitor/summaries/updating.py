"""Work follows change: which windows are outdated, and making them anew. The caller holds the structure's lease.

What is outdated is stored with each stream and shrinks in the transaction that stores the work, so a worker that is
stopped half way loses nothing, and the next one goes on.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager

import numpy as np

from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.compensation import models_of, temperature_fits
from shm.monitor.summaries.frozen import frozen_spans
from shm.monitor.summaries.peaks import measure_peaks
from shm.monitor.summaries.streams import Stream, outdates_all, recalibrated, settings_of, streams_of
from shm.monitor.summaries.traces import Traces
from shm.monitor.summaries.writing import Write, tallies_writes, windows_write
from shm.signals.spans import ALWAYS, Span, clipped, rounded_out, union, without
from shm.signals.summaries import WINDOW, run_heads, summarise
from shm.signals.tally import Tally
from shm.signals.temperature import TemperatureModel
from shm.signals.trace import Trace
from shm.store import Store
from shm.store.tables import changes, expiries, summaries
from shm.store.tables.expiries import Expiry
from shm.store.tables.summaries import StreamState
from shm.times import HOUR

_SECONDS_BETWEEN_COMMITS = 1.0


def update_summaries(installation: Installation, applied: Applied) -> None:
    with summarising(installation.store, applied.id):
        _Update(installation.store, applied).run()


def summarising(store: Store, structure_id: str) -> AbstractContextManager[None]:
    """A worker can outlive the scheduler that held the lease, so the lease alone does not keep two apart."""
    return store.state.exclusive(f"the summaries of {structure_id}")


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
        self._expired: Mapping[int, Expiry] = {}
        self._writes: list[Write] = []
        self._touched: dict[int, StreamState] = {}
        self._committed_at = time.monotonic()

    def run(self) -> None:
        states = self._states()
        self._take_in_changes(states)
        # A temperature model is fitted to the summaries of what was measured, so these come first.
        compensated = [stream for stream in self._streams if stream.form == "compensated"]
        self._refresh([stream for stream in self._streams if stream not in compensated], states, {})
        if compensated:
            self._commit()
            with self._store.state.read() as connection:
                models = models_of(temperature_fits(connection, self._applied))
            self._refresh(compensated, states, models)
        self._commit()
        measure_peaks(self._store, self._applied, states, lambda: Traces(self._store, self._applied, {}))

    def _states(self) -> dict[Stream, StreamState]:
        keys = {stream: stream.key(self._applied) for stream in self._streams}
        with self._store.state.read() as connection:
            stored = summaries.states(connection, self._applied.id)
            self._expired = expiries.of_structure(connection, self._applied.id)
        if new := [key for key in keys.values() if key not in stored]:
            with self._store.state.write() as connection:
                summaries.add_streams(connection, self._applied.id, new)
                stored = summaries.states(connection, self._applied.id)
        # A stream that has left the file keeps its summaries but misses changes, so it starts anew if it returns.
        for key in stored.keys() - keys.values():
            self._outdate(stored[key], [ALWAYS])
        return {stream: stored[key] for stream, key in keys.items()}

    def _take_in_changes(self, states: Mapping[Stream, StreamState]) -> None:
        """The first commit replaces the changes by what they outdate, so that none is worked through twice."""
        with self._store.state.read() as connection:
            pending = changes.pending(connection, self._applied.id)
        if pending:
            traces = Traces(self._store, self._applied, {})
            changed = [(change.series, (change.start, change.end)) for change in pending]
            for stream, state in states.items():
                self._outdate(state, traces.reach(stream, changed, state.settings.get("lags", ())))
            self._writes.append(lambda connection: changes.remove(connection, [change.id for change in pending]))

    def _refresh(
        self,
        streams: Sequence[Stream],
        states: Mapping[Stream, StreamState],
        models: Mapping[str, TemperatureModel | None],
    ) -> None:
        traces = Traces(self._store, self._applied, models)
        for stream in streams:
            state, settings = states[stream], settings_of(self._applied, stream, models)
            if settings != state.settings:
                if outdates_all(state.settings, settings):
                    self._outdate(state, [ALWAYS])
                else:
                    self._outdate(state, traces.reach(stream, recalibrated(state.settings, settings), settings["lags"]))
                state.settings, self._touched[state.id] = settings, state
        # Streams of the same sensors follow each other, and the widest goes first, so that they share one read.
        for stream in sorted(streams, key=lambda one: (one.sensors(self._applied.structure), one.form != "traffic")):
            self._summarise(traces, stream, states[stream])

    def _outdate(self, state: StreamState, spans: list[Span]) -> None:
        if (outdated := union([*state.outdated, *spans], bridging=HOUR)) != state.outdated:
            state.outdated, self._touched[state.id] = outdated, state

    def _summarise(self, traces: Traces, stream: Stream, state: StreamState) -> None:
        counted = state.settings["cycles"]
        unit, zone = HOUR if counted else WINDOW, self._applied.structure.timezone
        written = False
        if state.outdated and (frozen := frozen_spans(self._expired, self._applied, stream)):
            state.stale = union([*state.stale, *(part for span in state.outdated for part in clipped(frozen, span))])
            state.outdated = [part for span in state.outdated for part in without(span, frozen)]
            self._touched[state.id] = state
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
            with self._store.state.write(self._applied.id) as connection:
                for write in self._writes:
                    write(connection)
                summaries.save_states(connection, list(self._touched.values()))
        self._writes, self._touched, self._committed_at = [], {}, time.monotonic()
