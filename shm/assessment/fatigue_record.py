"""What a spectrum's readings can show: the time that they stand for, and whether their rate of damage still holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from shm.assessment.inputs import Monitoring, RecordFacts
from shm.assessment.load_changes import LoadChange, Weekdays, told
from shm.assessment.load_review import far_under_assumption
from shm.assessment.restarts import date_in, last_calibration, last_reading, valid_since
from shm.assessment.results import Change
from shm.assessment.sight import Blindness, Sight, local_days, records_of, sight_of
from shm.loads.fatigue import damage_interval
from shm.signals.spans import Span
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import Summaries
from shm.structure import Structure
from shm.structure.spectra import SpectrumDefinition
from shm.times import DAY, EARLIEST, LATEST, WEEK

# Less than this has not seen both weekdays and a weekend. The allowance is for a few lost readings.
TYPICAL = 0.95 * WEEK
# A change of the daily ranges is told only if it changes the rate of damage by this factor: temperature moves them too.
_TELLING = 1.3
# Lately there is more traffic if the rate of damage is this much over the mean. Seasons stay under it.
_MORE_TRAFFIC = 1.4
_NEW_RECORD = 90 * DAY
# A cycle is a load's if it has this share of a typical day's range.
_OF_A_LOAD = 0.1


@dataclass(frozen=True)
class FatigueRecord:
    spectrum: Spectrum | None
    """It covers the time that its cycles stand for."""
    blindness: Blindness | None = None
    past: float = 1.0
    """The factor on the measured rate of damage that a worse part of the record calls for, up to now."""
    future: float = 1.0
    """The rate from now on, over that of the past."""
    change: Change | None = None
    warnings: tuple[str, ...] = ()
    records: str | None = None
    triggered: bool = False
    unexplained_bursts: float | None = None
    """Where the logger may be triggered and the file does not say: the share of the time that its bursts cover."""


def parts_to_count(
    structure: Structure, definition: SpectrumDefinition, days: Summaries, facts: RecordFacts
) -> set[Span]:
    """The spans of whole UTC days whose cycles `fatigue_record` needs apart."""
    if definition.detail is None or not days.count.any():
        return set()
    sight = sight_of(structure, definition.signal, days, facts)
    changes, restart = _changes(structure, definition, days)
    splits = [*(change.onset for change in changes), *filter(None, [restart, _lately(days), _sure_from(sight, facts)])]
    return {side for split in splits for side in _sides(split)}


def fatigue_record(structure: Structure, definition: SpectrumDefinition, monitoring: Monitoring) -> FatigueRecord:
    """Judge the readings of a spectrum that has a detail."""
    name, spectrum = definition.name, monitoring.spectra.get(definition.name)
    days, facts = monitoring.spectrum_days.get(name), monitoring.spectrum_records.get(name, RecordFacts())
    if spectrum is None or days is None:
        return FatigueRecord(spectrum, _of_records(structure, definition))
    sight = sight_of(structure, definition.signal, days, facts, loaded_bursts=_loaded_bursts(spectrum, days))
    warning = _since(definition, days)[1]
    warnings = [*sight.notes, *filter(None, [warning])]
    if sight.triggered:
        spectrum = replace(spectrum, covered=int(sight.days.covered.sum()))
        if sight.records != "peaks":
            warnings.append(_under_the_trigger(definition, sight))
    blindness = sight.blindness or _of_records(structure, definition) or _of_its_load(structure, definition, monitoring)
    rates = _Rates(definition, spectrum, sight.days, monitoring.spectrum_parts.get(name, {}))

    changes, restart = _changes(structure, definition, days)
    past = future = 1.0
    if restart is not None:
        # A weight limit or a strengthening takes back no damage, so the past keeps its own rate.
        before, after = map(rates.over_the_mean, _sides(restart))
        past, future = max(before or 0.0, 1.0), 1.0 if after is None else after
        future = future if last_reading(days) - restart >= _NEW_RECORD else max(future, past)
    telling = []
    for change in changes:
        before, after = map(rates.over_the_mean, _sides(change.onset))
        if before is not None and after is not None:
            worse, better = (after, before) if change.rise else (before, after)
            if worse > _TELLING * better:
                telling.append(change)
                past, future = past if change.rise else max(past, worse), max(future, worse)
    # More lorries of the same weight leave the daily ranges as they were.
    if (lately := _lately(days)) is not None and rates.is_surely_higher(_sides(lately)[1], _MORE_TRAFFIC * future):
        future = rates.over_the_mean(_sides(lately)[1]) or future
    if (sure_from := _sure_from(sight, facts)) is not None and not blindness:
        sure = rates.over_the_mean(_sides(sure_from)[1])
        past, future = max(past, sure or 0.0), max(future, sure or 0.0) if restart is None else future
        if sure is None:
            reason = f"those before {date_in(structure, sure_from)} are too coarse, or have expired before a correction"
            blindness = Blindness(reason, "wait for a week of new readings", known=True)
    if max(past, future) > 1.05:
        warnings.append(
            f"The projection takes the rate of the worse part of the record, {max(past, future):.2f} times the mean."
        )
    share = spectrum.covered / max((spectrum.last or 0) - (spectrum.first or 0), 1) if sight.bursts else None
    alert = told(structure, telling, f"The daily stress ranges of {name}")
    later = max(future / past, 1e-9)
    return FatigueRecord(
        spectrum, blindness, past, later, alert, tuple(warnings), sight.records, sight.triggered, share
    )


@dataclass(frozen=True)
class _Rates:
    definition: SpectrumDefinition
    whole: Spectrum
    days: Summaries
    parts: Mapping[Span, Spectrum]

    def over_the_mean(self, span: Span) -> float | None:
        """The rate of damage in a span over that of the whole record. None with under a week of readings in it."""
        detail, part = self.definition.detail, self.parts.get(span)
        assert detail is not None
        within = self.days.between(span[0] - DAY // 2, span[1] - DAY // 2)
        if part is None or detail.to_mpa is None or not len(within) or within.last[-1] - within.first[0] < TYPICAL:
            return None
        covered = int(within.covered.sum())
        # A stress somewhat above the gauge's, so that ranges just under the cut-off are not lost from the comparison.
        to_mpa = detail.to_mpa * (1 + 3 * detail.model_cov)
        own, whole = (detail.curve.damage(one.ranges * to_mpa, one.counts) for one in (part, self.whole))
        return own / whole * self.whole.covered / covered if whole and covered else 1.0

    def is_surely_higher(self, span: Span, rate: float) -> bool:
        """Whether the span's rate exceeds this one even at the lower end of its interval."""
        detail, own = self.definition.detail, self.over_the_mean(span)
        if own is None or own <= rate:
            return False
        assert detail is not None
        assert detail.to_mpa is not None
        damage = damage_interval(detail.curve, self.parts[span].ranges * detail.to_mpa, self.parts[span].counts)
        return own * damage.lower > rate * damage.value


def _lately(days: Summaries) -> int | None:
    """The start of the record's last quarter, of four weeks to three months. None in a record of under eight weeks."""
    last = last_reading(days)
    length = last - int(days.first[days.count > 0].min(initial=LATEST))
    return last - min(max(length // 4, 4 * WEEK), _NEW_RECORD) if length >= 8 * WEEK else None


def _sides(time: int) -> tuple[Span, Span]:
    split = (time + DAY // 2) // DAY * DAY
    return (EARLIEST, split), (split, LATEST)


def _since(definition: SpectrumDefinition, days: Summaries) -> tuple[int | None, str | None]:
    assert definition.detail is not None
    return valid_since(definition.name, definition.detail.since, last_reading(days))


def _sure_from(sight: Sight, facts: RecordFacts) -> int | None:
    """The end of the last day that can only lower beta, if there is one."""
    good = sight.days[sight.days.count > 0]
    stale = (end for start, end in facts.stale if ((good.first < end) & (good.last >= start)).any())
    return max([*sight.days.end[sight.blind][-1:].tolist(), *stale], default=None)


def _changes(
    structure: Structure, definition: SpectrumDefinition, days: Summaries
) -> tuple[list[LoadChange], int | None]:
    """The unsettled changes of the daily ranges, and the time at which the owner has let the record start anew."""
    since = _since(definition, days)[0]
    rows = days[days.start >= (since or EARLIEST)]
    if not rows.count.any():
        return [], since
    # Against the usual day, since a triggered logger covers little of any.
    coverage = (
        0.8 * min(float(np.median(rows.covered)) / DAY, 1.0) * (records_of(structure, definition.signal) != "events")
    )
    found = Weekdays.of(structure, rows, rows.maximum - rows.minimum, rows.time_of_maximum, coverage, LATEST).changes()
    calibrated = last_calibration(structure, [definition.signal], last_reading(rows))
    settled = [one for one in found if not one.rise and one.onset <= calibrated]
    return [one for one in found if one not in settled], settled[-1].onset if settled else since


def _loaded_bursts(spectrum: Spectrum, days: Summaries) -> bool:
    """Whether there are about as many cycles of a load's size as bursts of readings."""
    good = days[days.count > 0]
    if not len(good):
        return False
    typical = float(np.median(good.maximum - good.minimum))
    # In noise alone every burst would hold many such cycles.
    return bool(0.8 <= spectrum.counts[spectrum.ranges >= _OF_A_LOAD * typical].sum() / max(good.gaps.sum(), 1) <= 20)


def _of_records(structure: Structure, definition: SpectrumDefinition) -> Blindness | None:
    if (records := records_of(structure, definition.signal)) not in ("means", "peaks"):
        return None
    reason = f"the readings of {definition.signal} are {records}, which hide the cycles of single vehicles"
    return Blindness(reason, "have the logger keep samples or events", known=True)


def _of_its_load(structure: Structure, definition: SpectrumDefinition, monitoring: Monitoring) -> Blindness | None:
    """Sensors that show a fifth of a variable's assumed load show too few cycles as well."""
    sensors = set(structure.sensors_of(definition.signal))
    for name, rows in monitoring.maxima.items():
        variable = structure.variables[name]
        own = variable.monitor is not None and set(structure.sensors_of(variable.monitor.signal)) == sensors
        if own and (found := far_under_assumption(variable, local_days(structure, rows))):
            return found
    return None


def _under_the_trigger(definition: SpectrumDefinition, sight: Sight) -> str:
    assert definition.detail is not None
    opening = f"{definition.signal} is recorded around a trigger"
    if sight.records is None:
        opening = f'{definition.signal} seems to be recorded around a trigger (say so with records = "events")'
    curve = definition.detail.curve
    harmless = "On this curve they do damage too, so the damage is somewhat too low."
    if curve.cut_off is not None:
        harmless = f"They do no damage if the trigger is under {float(curve.range_at(curve.cut_off)):.3g} MPa."
    return f"{opening}, so its cycles count by calendar time. Cycles under the trigger are unseen. {harmless}"
