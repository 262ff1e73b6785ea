"""Work follows change: which windows are outdated, and making them anew. The caller holds the structure's lease.

What is outdated is stored with each stream and shrinks in the transaction that stores the work, so a worker that is
stopped half way loses nothing, and the next one goes on.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries import spikes
from shm.monitor.summaries.compensation import models_of, temperature_fits
from shm.monitor.summaries.frozen import frozen_spans
from shm.monitor.summaries.peaks import measure_peaks
from shm.monitor.summaries.streams import (
    Settings,
    Stream,
    outdates_all,
    recalibrated,
    settings_of,
    streams_of,
    symbol_of,
)
from shm.monitor.summaries.traces import Traces
from shm.monitor.summaries.writing import Write, tallies_writes, windows_write
from shm.signals.spans import ALWAYS, Span, clipped, rounded_out, union, without
from shm.signals.spike_sides import LoadSide
from shm.signals.summaries import WINDOW, run_heads, summarise
from shm.signals.tally import Tally
from shm.signals.temperature import TemperatureModel
from shm.signals.trace import Flag, Trace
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
        self._by_key: dict[str, StreamState] = {}
        self._sides: Mapping[str, LoadSide] = {}
        self._with_spikes: set[int] = set()
        self._writes: list[Write] = []
        self._touched: dict[int, StreamState] = {}
        self._committed_at = time.monotonic()

    def run(self) -> None:
        states = self._states()
        self._recall_spikes()
        self._take_in_changes(states)
        # Which spikes are loads, and then each temperature model, rest on the summaries of what was measured.
        compensated = [stream for stream in states if stream.form == "compensated"]
        self._refresh([stream for stream in states if stream not in compensated], states, {})
        if self._sides_changed(states):
            self._refresh([stream for stream in states if stream not in compensated], states, {})
        if compensated:
            with self._store.state.read() as connection:
                models = models_of(temperature_fits(connection, self._applied))
            self._refresh(compensated, states, models)
        measure_peaks(self._store, self._applied, states, partial(Traces, self._store, self._applied, {}, self._sides))

    def _states(self) -> dict[Stream, StreamState]:
        keys = {stream: stream.key(self._applied) for stream in self._streams}
        with self._store.state.read() as connection:
            stored = summaries.states(connection, self._applied.id)
            self._expired = expiries.of_structure(connection, self._applied.id)
        if new := [key for key in keys.values() if key not in stored]:
            with self._store.state.write() as connection:
                summaries.add_streams(connection, self._applied.id, new)
                stored = summaries.states(connection, self._applied.id)
        screened = (Stream(name, screened=True) for name in spikes.judged_sensors(self._applied.structure))
        keys |= {stream: key for stream in screened if (key := stream.key(self._applied)) in stored}
        self._by_key = stored
        # A stream that has left the file keeps its summaries but misses changes, so it starts anew if it returns.
        for key in stored.keys() - keys.values():
            self._outdate(stored[key], [ALWAYS])
        return {stream: stored[key] for stream, key in keys.items()}

    def _recall_spikes(self) -> None:
        self._sides = spikes.sides_in_force(self._applied, self._by_key)
        with self._store.state.read() as connection:
            if (noted := spikes.noted_series(connection, self._applied)) is None:
                self._note_spikes(spikes.search_series(connection, self._applied, self._by_key))
            else:
                self._with_spikes = noted

    def _note_spikes(self, series: set[int]) -> None:
        self._with_spikes = self._with_spikes | series
        self._writes.append(partial(spikes.note_series, applied=self._applied, series=self._with_spikes))

    def _sides_changed(self, states: dict[Stream, StreamState]) -> bool:
        """Decide anew which spikes are loads. A sensor's first such decision adds its screened stream to `states`."""
        if not self._with_spikes:
            return False
        before = self._sides
        with self._store.state.read() as connection:
            self._sides = spikes.decide_sides(connection, self._applied, self._by_key, self._with_spikes)
        for name in self._sides:
            if (stream := Stream(name, screened=True)) not in states:
                # Up to now its spikes were all flagged, also in the days that have expired.
                key, settings = stream.key(self._applied), settings_of(self._applied, stream, {}, {})
                with self._store.state.write(self._applied.id) as connection:
                    state = summaries.copy_stream(connection, self._applied.id, states[Stream(name)].id, key, settings)
                states[stream] = self._by_key[key] = state
        return self._sides != before

    def _take_in_changes(self, states: Mapping[Stream, StreamState]) -> None:
        """The first commit replaces the changes by what they outdate, so that none is worked through twice."""
        with self._store.state.read() as connection:
            pending = changes.pending(connection, self._applied.id)
        if pending:
            traces = Traces(self._store, self._applied, {}, {})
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
        traces = Traces(self._store, self._applied, models, self._sides)
        for stream in streams:
            state, settings = states[stream], settings_of(self._applied, stream, models, self._sides)
            if settings != state.settings:
                if outdates_all(state.settings, settings):
                    self._outdate(state, [ALWAYS])
                else:
                    changed = [*recalibrated(state.settings, settings), *self._reflagged(stream, state, settings)]
                    self._outdate(state, traces.reach(stream, changed, settings["lags"]))
                state.settings, self._touched[state.id] = settings, state
        # Streams of the same sensors follow each other, and the widest goes first, so that they share one read.
        for stream in sorted(streams, key=lambda one: (one.sensors(self._applied.structure), one.form != "traffic")):
            self._summarise(traces, stream, states[stream])
        self._commit()

    def _reflagged(self, stream: Stream, state: StreamState, new: Settings) -> Iterator[tuple[int, Span]]:
        """Each series, with each span that holds flags which the new settings judge otherwise."""
        old, structure = state.settings, self._applied.structure
        for name in stream.sensors(structure):
            symbol, spans = symbol_of(self._applied, name), []
            with self._store.state.read() as connection:
                if old.get("loads", {}).get(symbol) != new.get("loads", {}).get(symbol):
                    screened = spikes.screened_id(self._applied, self._by_key, name)
                    spans += spikes.flagged_spans(connection, screened, Flag.SPIKE)
                if symbol in new.get("events", ()) and symbol not in old.get("events", ()):
                    own = name in structure.sensors_of(stream.signal)
                    spans += spikes.flagged_spans(connection, state.id, Flag.STUCK) if own else [ALWAYS]
            yield from ((self._applied.series[name].id, span) for span in spans)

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
            series = self._applied.series.get(stream.signal)
            if series and Flag.SPIKE.reason in windows.left_out and series.id not in self._with_spikes:
                self._note_spikes({series.id})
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
