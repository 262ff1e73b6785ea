"""A signal for people: every reading, fewer for a chart, its spectrum, and how sound it is. Nothing is written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.monitor.errors import not_found
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.compensation import models_of, temperature_fits
from shm.monitor.summaries.frozen import frozen_spans, stale_notes
from shm.monitor.summaries.spikes import judged_sensors, sides_by_records, sides_in_force
from shm.monitor.summaries.streams import Form, Stream, settings_of
from shm.monitor.summaries.traces import Traces
from shm.monitor.summaries.updating import hourly_tallies
from shm.signals.spans import ALWAYS, Span, clipped, hull, rounded_out, union, without
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import WINDOW, Summaries, summarise
from shm.signals.tally import Tally
from shm.signals.thinning import in_order, peaks_of, thinned
from shm.signals.trace import Flag, Trace
from shm.store.tables import changes, cursors, expiries, summaries, tallies
from shm.times import DAY, HOUR, SECOND, iso


class SearchTooLong(Exception):
    """More readings would have to be read than the caller allows."""


@dataclass(frozen=True)
class Overview:
    """The extreme readings of a span, and where readings were left out, as (start, end, reason)."""

    trace: Trace
    readings: int
    flagged: list[tuple[int, int, str]]


class SignalReader:
    """Takes from the summaries what they hold, and from the readings what they do not hold yet."""

    def __init__(self, installation: Installation, applied: Applied, signal: str, form: Form = "compensated") -> None:
        structure = applied.structure
        if signal not in structure.sensors and signal not in structure.signals:
            known = [*structure.sensors, *structure.signals]
            raise not_found("signal", signal, known, f"{applied.id} has {', '.join(known[:20]) or 'none'}.")
        self._store, self._applied = installation.store, applied
        self._stream = Stream.total(structure, signal) if form == "compensated" else Stream(signal, form)
        with self._store.state.read() as connection:
            self.fits = temperature_fits(connection, applied) if self._stream.form == "compensated" else {}
            self._frozen = frozen_spans(expiries.of_structure(connection, applied.id), applied, self._stream)
            self._sides = sides_in_force(applied, summaries.states(connection, applied.id))
        self._traces = Traces(self._store, applied, models_of(self.fits), self._sides | sides_by_records(structure))

    @property
    def form(self) -> Form:
        return self._stream.form

    def rests_on_summaries(self, flags: bool) -> bool:
        """Whether its values or `flags` need the summaries, for a temperature fit or to tell loads from spikes."""
        structure = self._applied.structure
        judged = not set(judged_sensors(structure)).isdisjoint(self._stream.sensors(structure))
        return self.form == "compensated" or (judged and (flags or self.form == "traffic"))

    def extent(self) -> Span | None:
        """From the first reading to just after the last."""
        names = self._applied.structure.sensors_of(self._stream.signal)
        spans = [span for name in names if (span := self._store.span(self._applied.series[name]))]
        if self._frozen:
            days = Summaries.concatenate(self._divided(part, DAY)[0] for part in self._frozen)
            days = days[days.count > 0]
            spans += [(int(days.first.min()), int(days.last.max()))] if len(days) else []
        return (hull(spans)[0], hull(spans)[1] + 1) if spans else None

    def expiry_notes(self, span: Span = ALWAYS) -> tuple[str, ...]:
        with self._store.state.read() as connection:
            state = summaries.states(connection, self._applied.id).get(self._stream.key(self._applied))
        return stale_notes(self._stream, clipped(state.stale if state else self._frozen, span))

    def chunks(self, span: Span = ALWAYS) -> Iterator[Trace]:
        """Every reading, in pieces of bounded size."""
        return (self._traces.trace(self._stream, piece) for piece in self._traces.pieces(self._stream, span))

    def overview(self, span: Span, points: int) -> Overview:
        stretch = 4 * (span[1] - span[0]) // points
        stored, rest = (
            self._divided(span, DAY if stretch >= 2 * DAY else WINDOW) if stretch >= 2 * WINDOW else (None, [span])
        )
        rows = [stored] if stored else []
        close_up = stored is None or stored.count.sum() + sum(stored.total_left_out().values()) <= points
        if close_up:
            rows, rest = [], [span]
        parts = [thinned(peaks_of(part), *span, points) for part in rows]
        if close_up and (frozen := clipped(self._frozen, span)):
            # Of expired readings, each window's extremes remain, and all readings around an alert.
            rows, rest = [self._divided(rounded_out(part, WINDOW), WINDOW)[0] for part in frozen], without(span, frozen)
            remains = [*(one for part in frozen for one in self.chunks(part)), *map(peaks_of, rows)]
            parts = [thinned(trace.between(*span), *span, points) for trace in remains]
        for trace in (trace for part in rest for trace in self.chunks(part)):
            parts.append(thinned(trace, *span, points))
            rows.append(summarise(trace, length=max(stretch // 4, 1)))
        whole = Summaries.concatenate(rows)
        readings = int(whole.count.sum()) + sum(whole.total_left_out().values())
        flagged = [
            (*one, reason)
            for reason, counts in whole.left_out.items()
            for one in clipped(
                union(zip(whole.start[counts > 0].tolist(), whole.end[counts > 0].tolist(), strict=True), stretch), span
            )
        ]
        return Overview(thinned(in_order(Trace.concatenate(parts)), *span, points), readings, sorted(flagged))

    def spectrum(self, span: Span = ALWAYS) -> Spectrum:
        number, rest = self._unsummarised(span, HOUR, cycles=True)
        counts: list[tuple[int, Tally]] = []
        rows = []
        # In frozen days, a span's ends move out to whole hours.
        for part in (rounded_out(one, HOUR) for one in without(span, union([*rest, *self._uncounted()]))):
            with self._store.state.read() as connection:
                counts += [(part[0], tally) for tally in tallies.covering(connection, number, part)]
            rows.append(self._stored_rows(number, part, DAY))
        for part in rest:
            for piece in self._traces.pieces(self._stream, part, HOUR):
                trace = self._traces.trace(self._stream, self._traces.with_neighbours(self._stream, piece))
                hours = hourly_tallies(self._traces, self._stream, trace.between(*piece))
                counts += [(piece[0], tally) for tally in hours.values()]
                rows.append(summarise(trace.between(*piece), self._traces.interval(self._stream)))
        whole = Summaries.concatenate(rows)
        in_time = [tally for _, tally in sorted(counts, key=lambda count: count[0])]
        return Spectrum.of(Tally.merged(in_time or [Tally.of([])]), whole[np.argsort(whole.first)])

    def last_usable(self, extent: Span, most_readings: int | None = None) -> int | None:
        """The time of the last reading without a flag, searched backwards from the end of the signal's extent.

        Raises SearchTooLong once `most_readings` that the summaries do not hold have been read in vain.
        """
        whole, read = rounded_out(extent, WINDOW), 0
        number, rest = self._unsummarised(whole, WINDOW)
        for start, end in sorted([*rest, *without(whole, rest)], reverse=True):
            if (start, end) not in rest:
                with self._store.state.read() as connection:
                    if (last := summaries.last_good(connection, number, (start, end))) is not None:
                        return last
                continue
            end, length = min(end, extent[1]), SECOND
            while start < end:
                for piece in reversed(list(self._traces.pieces(self._stream, (max(start, end - length), end)))):
                    trace = self._traces.trace(self._stream, piece)
                    if trace.good.any():
                        return int(trace.times[trace.good][-1])
                    read += len(trace)
                    if most_readings is not None and read > most_readings:
                        raise SearchTooLong
                end, length = end - length, 60 * length
        return None

    def status(self, at: int) -> dict[str, Any]:
        """The latest reading and the last usable one, and of the day up to `at` the coverage and what was left out."""
        extent, interval = self.extent(), self._traces.interval(self._stream)
        latest = self._traces.trace(self._stream, (extent[1] - 1, extent[1])) if extent else Trace.empty()
        stored, rest = self._divided((at - DAY, at), WINDOW)
        day = Summaries.concatenate(
            [stored, *(summarise(trace, interval) for part in rest for trace in self.chunks(part))]
        )
        flag = Flag(int(latest.flags[0])) if len(latest) else Flag(0)
        usable = int(latest.times[0]) if latest.good.any() else extent and self.last_usable(extent)
        return {
            "first_reading_at": extent and iso(extent[0]),
            "last_reading_at": None if usable is None else iso(usable),
            "last_value_at": extent and iso(extent[1] - 1),
            "last_value": float(latest.values[0]) if len(latest) and np.isfinite(latest.values[0]) else None,
            "last_flag": next((one.reason for one in flag), None),
            "readings_last_day": int(day.count.sum()),
            "coverage_last_day": min(int(day.covered.sum()) / DAY, 1.0),
            "left_out_last_day": day.total_left_out(),
            "temperature": fit.to_dict() if (fit := self.fits.get(self._stream.signal)) else None,
        }

    def _uncounted(self) -> list[Span]:
        """The days that expired before there was a spectrum."""
        with self._store.state.read() as connection:
            if (state := summaries.states(connection, self._applied.id).get(self._stream.key(self._applied))) is None:
                return []
            return tallies.uncounted(
                connection, state.id, state.stale if state.settings.get("cycles") else self._frozen
            )

    def _divided(self, span: Span, unit: int) -> tuple[Summaries, list[Span]]:
        """The stored summaries within a span, and the parts of it that they do not hold."""
        number, rest = self._unsummarised(span, WINDOW)
        return Summaries.concatenate(self._stored_rows(number, part, unit) for part in without(span, rest)), rest

    def _stored_rows(self, number: int, span: Span, unit: int) -> Summaries:
        """Windows or, with the unit of a day, days with windows only at the edges."""
        days = -(-span[0] // DAY) * DAY, span[1] // DAY * DAY
        with self._store.state.read() as connection:
            if unit < DAY or days[0] >= days[1]:
                return summaries.windows(connection, number, span)
            before, after = (
                summaries.windows(connection, number, edge) for edge in ((span[0], days[0]), (days[1], span[1]))
            )
            return Summaries.concatenate([before, summaries.day_parts(connection, number, days), after])

    def _unsummarised(self, span: Span, unit: int, cycles: bool = False) -> tuple[int, list[Span]]:
        """The stream's id, and the parts of a span for which it has no whole, current summaries."""
        applied, journal = self._applied, self._store.journal
        own = [applied.series[name].id for name in self._stream.sensors(applied.structure)]
        with self._store.state.read() as connection:
            marked = cursors.position(connection, journal.id, applied.id, cursors.MARKING)
        # In the order in which a change moves on, so that none slips between two looks.
        changed = [(series, one) for series in own if (one := journal.span_after(series, marked))]
        with self._store.state.read() as connection:
            changed += [(one.series, (one.start, one.end)) for one in changes.pending(connection, applied.id)]
            state = summaries.states(connection, applied.id).get(self._stream.key(applied))
        settings = settings_of(applied, self._stream, models_of(self.fits), self._sides)
        if state is None or state.settings != settings or (cycles and not settings["cycles"]):
            return state.id if state else 0, without(span, self._frozen)
        outdated = [*state.outdated, *((edge, edge + 1) for edge in span if edge % unit)]
        outdated += self._traces.reach(self._stream, changed, settings["lags"])
        rest = clipped((rounded_out(one, unit) for one in outdated), span)
        return state.id, [part for one in rest for part in without(one, self._frozen)]
