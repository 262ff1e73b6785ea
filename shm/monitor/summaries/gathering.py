"""What the summaries give to an assessment."""

from dataclasses import replace

import sqlalchemy as sa

from shm.assessment.inputs import Monitoring
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.compensation import TemperatureFit, temperature_fits
from shm.monitor.summaries.frozen import stale_notes
from shm.monitor.summaries.streams import Stream
from shm.signals.spans import ALWAYS, rounded_out, union
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import WINDOW, Summaries
from shm.signals.tally import Tally
from shm.store.tables import summaries, tallies
from shm.structure.monitors import Monitor
from shm.times import DAY, EARLIEST, LATEST, SECOND, WEEK

# A reading that seldom can miss a vehicle altogether.
_TOO_SELDOM = 1.01 * SECOND


def gather_monitoring(installation: Installation, applied: Applied, at: int) -> Monitoring:
    """From the summaries as they stand."""
    structure = applied.structure
    maxima, levels, estimates, spectra, pulses, notes = {}, {}, {}, {}, {}, {}
    with installation.store.state.read() as connection:
        stored = _Stored(connection, applied)
        for name, variable in structure.variables.items():
            if (monitor := variable.monitor) is None:
                continue
            stream = Stream.monitored(structure, monitor)
            notes[name] = stored.notes(stream)
            if not len(days := stored.days(stream)):
                continue
            if monitor.model == "maxima":
                maxima[name] = days if monitor.block >= DAY else stored.latest(stream, days, monitor.window)
                declared = all(structure.sensors[one].interval for one in structure.sensors_of(monitor.signal))
                notes[name] += _sampling_notes(monitor, days, declared)
            elif monitor.model == "pulses":
                days = days.between(_last(days) - monitor.window, LATEST) if monitor.window else days
                pulses[name] = days, stored.above(stream, days, monitor.above)
            elif monitor.against is None:
                levels[name] = stored.latest(stream, days, monitor.window or WEEK)
            elif len(other := stored.days(against := Stream.monitored(structure, monitor, monitor.against))):
                # Both end with the one that fell silent first.
                ended = min(days, other, key=_last)
                estimates[name] = (
                    stored.latest(stream, ended, monitor.window),
                    stored.latest(against, ended, monitor.window),
                )
                notes[name] += stored.notes(against)
        for name, definition in structure.spectra.items():
            stream = Stream.counted(structure, definition)
            notes[name] = (*notes.get(name, ()), *stored.notes(stream))
            if len(days := stored.counted_days(stream)):
                spectra[name] = Spectrum.of(stored.tally(stream), days)
    return Monitoring(maxima, levels, estimates, spectra, pulses, notes=notes)


def gather_with_history(installation: Installation, applied: Applied, at: int) -> Monitoring:
    """With the days that show a signal's noise and a level's trend."""
    structure = applied.structure
    monitors = {name: structure.variables[name].monitor for name in structure.forecast.trends}
    signals = [name for name, response in structure.responses.items() if response.installed]
    with installation.store.state.read() as connection:
        stored = _Stored(connection, applied)
        days = {name: stored.days(Stream.total(structure, name)) for name in signals}
        levels = {name: stored.days(Stream.monitored(structure, one)) for name, one in monitors.items() if one}
    return replace(gather_monitoring(installation, applied, at), days=days, level_days=levels)


class _Stored:
    def __init__(self, connection: sa.Connection, applied: Applied) -> None:
        self._connection = connection
        self._applied = applied
        self._states = summaries.states(connection, applied.id)
        self._fits: dict[str, TemperatureFit] | None = None

    def days(self, stream: Stream) -> Summaries:
        state = self._states.get(stream.key(self._applied))
        return summaries.local_days(self._connection, state.id) if state else Summaries.empty()

    def counted_days(self, stream: Stream) -> Summaries:
        """Days that expired before there was a spectrum have no cycles, and would thin out the rate of damage."""
        if (state := self._states.get(stream.key(self._applied))) is None:
            return Summaries.empty()
        return summaries.local_days(
            self._connection, state.id, tallies.uncounted(self._connection, state.id, state.stale)
        )

    def latest(self, stream: Stream, days: Summaries, length: int | None) -> Summaries:
        """The windows of a time that ends at the last good reading of `days`: silence ages nothing out."""
        span = ALWAYS
        if length is not None and (last := _last(days)) > EARLIEST:
            span = ((last - length) // WINDOW * WINDOW + WINDOW, LATEST)
        return summaries.windows(self._connection, self._id(stream), span)

    def above(self, stream: Stream, days: Summaries, level: float) -> Summaries:
        """The windows of those days that exceed a level."""
        high = days[days.maximum > level]
        spans = union(zip(high.start.tolist(), high.end.tolist(), strict=True))
        return Summaries.concatenate(summaries.windows(self._connection, self._id(stream), span) for span in spans)

    def tally(self, stream: Stream) -> Tally:
        parts = tallies.covering(self._connection, self._id(stream), rounded_out(ALWAYS, tallies.LENGTHS[-1]))
        return Tally.merged(parts or [Tally.of([])])

    def notes(self, stream: Stream) -> tuple[str, ...]:
        state = self._states.get(stream.key(self._applied))
        return (*stale_notes(stream, state.stale if state else []), *self._temperature_notes(stream))

    def _temperature_notes(self, stream: Stream) -> tuple[str, ...]:
        if stream.form != "compensated":
            return ()
        self._fits = self._fits or temperature_fits(self._connection, self._applied)
        names = self._applied.structure.sensors_of(stream.signal)
        return tuple(note for name in names if name in self._fits for note in self._fits[name].notes(name))

    def _id(self, stream: Stream) -> int:
        return self._states[stream.key(self._applied)].id


def _last(days: Summaries) -> int:
    return int(days.last[days.count > 0].max(initial=EARLIEST))


def _sampling_notes(monitor: Monitor, days: Summaries, declared: bool) -> tuple[str, ...]:
    readings = max(int(days.count.sum()), 1)
    spacing = int(days.covered.sum()) / readings
    # A logger that speeds up under each vehicle shows as many short gaps.
    triggered = days.gaps.sum() > 0.002 * readings and not declared
    if monitor.part != "traffic" or spacing <= _TOO_SELDOM or triggered:
        return ()
    return (
        f"Readings of {monitor.signal} are {spacing / SECOND:.3g} s apart. They can miss the peaks of single vehicles,"
        " and the maxima are then too low.",
    )
