"""What the summaries give to an assessment."""

from dataclasses import replace

import sqlalchemy as sa

from shm.assessment.fatigue_record import parts_to_count
from shm.assessment.inputs import Monitoring, RecordFacts
from shm.assessment.levels import eventful_spans
from shm.assessment.load_review import saturation
from shm.assessment.restarts import last_reading
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.compensation import TemperatureFit, temperature_fits
from shm.monitor.summaries.frozen import stale_notes
from shm.monitor.summaries.peaks import peak_duration
from shm.monitor.summaries.spikes import loads_flagged_as_spikes
from shm.monitor.summaries.streams import Stream
from shm.signals.spans import ALWAYS, Span, rounded_out, union
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import WINDOW, Summaries
from shm.signals.tally import Tally
from shm.store.tables import summaries, tallies
from shm.times import DAY, EARLIEST, LATEST, WEEK


def gather_monitoring(installation: Installation, applied: Applied, at: int) -> Monitoring:
    """From the summaries as they stand. Each variable gets its whole record, so that no change ages out of view."""
    structure = applied.structure
    maxima, levels, level_days, measured_days, estimates, pulses, of_variables = {}, {}, {}, {}, {}, {}, {}
    spectra, spectrum_days, parts, of_spectra, notes, level_events = {}, {}, {}, {}, {}, {}
    with installation.store.state.read() as connection:
        stored = _Stored(connection, applied)
        for name, variable in structure.variables.items():
            if (monitor := variable.monitor) is None:
                continue
            stream = Stream.monitored(structure, monitor)
            notes[name] = stored.notes(stream)
            if not len(days := stored.days(stream)):
                continue
            of_variables[name] = stored.facts(stream)
            if monitor.model == "maxima":
                maxima[name] = days if monitor.block >= DAY else stored.latest(stream, days, None)
                measured = days if stream.form == "measured" else stored.days(Stream(monitor.signal))
                of_variables[name] = replace(of_variables[name], saturates_at=saturation(monitor, measured))
            elif monitor.model == "pulses":
                pulses[name] = days, stored.above(stream, days, monitor.above)
            elif monitor.against is None:
                levels[name], level_days[name] = stored.latest(stream, days, monitor.window or WEEK), days
                level_events[name] = [stored.windows(stream, span) for span in eventful_spans(days)]
                if stream.form == "compensated":
                    measured_days[name] = stored.days(Stream(monitor.signal))
            elif len(other := stored.days(against := Stream.monitored(structure, monitor, monitor.against))):
                estimates[name] = stored.latest(stream, days, None), stored.latest(against, other, None)
                notes[name] += stored.notes(against)
        for name, definition in structure.spectra.items():
            stream = Stream.counted(structure, definition)
            notes[name] = (*notes.get(name, ()), *stored.notes(stream))
            if len(days := stored.counted_days(stream)):
                spectra[name], spectrum_days[name] = Spectrum.of(stored.tally(stream, ALWAYS), days), days
                of_spectra[name] = stored.facts(stream)
                spans = parts_to_count(structure, definition, days, of_spectra[name])
                parts[name] = {span: Spectrum.of(stored.tally(stream, span), days.between(*span)) for span in spans}
    return Monitoring(
        maxima,
        levels,
        estimates,
        spectra,
        pulses,
        level_days=level_days,
        notes=notes,
        measured_days=measured_days,
        level_events=level_events,
        spectrum_days=spectrum_days,
        spectrum_parts=parts,
        variable_records=of_variables,
        spectrum_records=of_spectra,
    )


def gather_with_history(installation: Installation, applied: Applied, at: int) -> Monitoring:
    """With the days that show a signal's noise."""
    structure = applied.structure
    signals = [name for name, response in structure.responses.items() if response.installed]
    with installation.store.state.read() as connection:
        stored = _Stored(connection, applied)
        days = {name: stored.days(Stream.total(structure, name)) for name in signals}
    return replace(gather_monitoring(installation, applied, at), days=days)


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
        if length is not None and (last := last_reading(days)) > EARLIEST:
            span = ((last - length) // WINDOW * WINDOW + WINDOW, LATEST)
        return self.windows(stream, span)

    def windows(self, stream: Stream, span: Span) -> Summaries:
        return summaries.windows(self._connection, self._id(stream), span)

    def above(self, stream: Stream, days: Summaries, level: float) -> Summaries:
        """The windows of those days that exceed a level."""
        high = days[days.maximum > level]
        spans = union(zip(high.start.tolist(), high.end.tolist(), strict=True))
        return Summaries.concatenate(self.windows(stream, span) for span in spans)

    def tally(self, stream: Stream, span: Span) -> Tally:
        span = rounded_out(ALWAYS, tallies.LENGTHS[-1]) if span == ALWAYS else rounded_out(span, DAY)
        return Tally.merged(tallies.covering(self._connection, self._id(stream), span) or [Tally.of([])])

    def facts(self, stream: Stream) -> RecordFacts:
        connection, applied = self._connection, self._applied
        sensors = applied.structure.sensors_of(stream.signal)
        return RecordFacts(
            peak_duration(connection, applied, stream),
            self._states[stream.key(applied)].stale,
            [name for name in sensors if loads_flagged_as_spikes(connection, applied, name)],
        )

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
