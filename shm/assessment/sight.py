"""What a logger's readings can show of a load, from the sensors' `records` and from the readings themselves.

Readings that may miss the load's peaks understate it. They can lower beta, and never raise it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm.assessment.inputs import RecordFacts
from shm.loads.calendar import Calendar
from shm.signals.spans import Span
from shm.signals.summaries import Summaries
from shm.signals.trace import Mask, Values
from shm.structure import Structure
from shm.structure.monitors import SEASONAL_KINDS
from shm.structure.sensors import Records
from shm.times import DAY, MINUTE, SECOND, duration, iso

# A vehicle can cross between two readings that are further apart.
SLOW = 1.01 * SECOND
# A peak that lasts five readings has four above a tenth of its height, wherever they fall.
_READINGS_IN_A_PEAK, _READINGS_ADVISED = 4, 10
# A logger that lost its sight on a smaller share of the days is judged as a whole.
_FEW_DAYS = 0.1
_LATEST_DAYS = 30
# Whole days without a burst are an outage if they would have held so many.
_MISSED_BURSTS = 5
_LONGEST_BURST = 2 * MINUTE
_NOT_DERIVED = {
    "no_temperature": "its temperature compensation has no temperature or no fit",
    "unaligned": "the sensors of its formula do not read at the same times",
    "undefined": "its formula has no value",
    "no_baseline": "they are too sparse for the baseline of its traffic part",
}
_CHOICES = 'records = "samples", "means", "peaks" or "events"'


@dataclass(frozen=True)
class Blindness:
    """Why readings can only lower beta, and what would let them count. Both are clauses."""

    reason: str
    remedy: str
    known: bool = False
    """The owner has declared it, and needs no alert."""

    def about(self, name: str) -> str:
        """As two sentences about a variable or a spectrum."""
        return f"The readings for {name} can only lower beta, because {self.reason}. To let them count, {self.remedy}."


@dataclass(frozen=True)
class Sight:
    days: Summaries
    """The local days. For a triggered logger they cover calendar time, less its outages."""
    blind: Mask
    """The days that can only lower beta."""
    blindness: Blindness | None = None
    """Where the latest days are blind."""
    records: Records | None = None
    triggered: bool = False
    """Its time is counted by the calendar."""
    bursts: bool = False
    """Its readings come in short bursts, and the file does not say why."""
    outages: tuple[Span, ...] = ()

    @property
    def notes(self) -> list[str]:
        if not self.outages:
            return []
        start, end = max(self.outages, key=lambda span: span[1] - span[0])
        more = f" It is the longest of {len(self.outages)}." if self.outages[1:] else ""
        return [f"No reading came from {iso(start)} to {iso(end)}. That is taken as an outage, not as quiet.{more}"]


def local_days(structure: Structure, rows: Summaries) -> Summaries:
    """Merge windows into the structure's local days. Days stay as they are."""
    if not len(rows) or (rows.end - rows.start).min() > DAY / 2:
        return rows
    edges = Calendar(DAY, structure.timezone).cut(int(rows.start[0]), int(rows.start[-1])).edges
    day = np.searchsorted(edges, rows.start, "right") - 1
    return rows.merged(edges[day], edges[day + 1])


def on_weekends(structure: Structure, times: np.typing.NDArray[np.int64]) -> Mask:
    if not len(times):
        return np.zeros(0, bool)
    slots = Calendar(DAY, structure.timezone, weekdays=True).cut(int(times.min()), int(times.max()))
    return ~slots.counted[np.searchsorted(slots.edges, times, "right") - 1]


def records_of(structure: Structure, signal: str) -> Records | None:
    """What the signal's loggers keep. Where its sensors differ, the one that sees least decides."""
    sensors = [structure.sensors[name] for name in structure.sensors_of(signal)]
    declared = {one.records for one in sensors if one.kind != "temperature"} or {one.records for one in sensors}
    order: tuple[Records | None, ...] = ("means", "peaks", "events", None, "samples")
    return next(one for one in order if one in declared)


def sight_of(
    structure: Structure, signal: str, days: Summaries, facts: RecordFacts, *, loaded_bursts: bool = False
) -> Sight:
    """Judge the local days of a signal.

    `loaded_bursts` says that nearly every burst of readings holds a load. If they also come at irregular times, the
    logger is taken to be triggered though the file does not say so.
    """
    records, read = records_of(structure, signal), days.count > 0
    sight = Sight(days, np.zeros(len(days), bool), records=records)
    if underived := not_derived(signal, days):
        sight = replace(sight, blindness=underived)
    if not read.any():
        return sight
    good = days[read]
    readings, gaps = int(good.count.sum()), int(good.gaps.sum())
    coverage = int(good.covered.sum()) / max(int(good.last[-1] - good.first[0]), 1)
    in_bursts = 1 < gaps <= readings / 2 and coverage < 0.5
    short = in_bursts and coverage < 0.1 and good.covered.sum() / gaps <= _LONGEST_BURST
    # A lone reading covers one declared interval, however long the pause after it is.
    spacing = np.where(days.gaps > days.count / 2, DAY, days.covered) / np.maximum(days.count, 1)

    if whole := _of_whole_record(signal, records, facts, good, coverage, float(np.median(spacing[read]))):
        return replace(sight, blind=np.ones(len(days), bool), blindness=whole)
    irregular = any(structure.sensors[name].interval is None for name in structure.sensors_of(signal))
    inferred = records is None and short and loaded_bursts and not _on_schedule(good)
    if inferred or (records == "events" and coverage < 0.5) or (records == "peaks" and irregular and coverage < 0.95):
        sight = _by_calendar(structure, sight)
    elif in_bursts and records in (None, "samples"):
        sight = replace(sight, bursts=bool(short))
    # A logger that speeds up under each vehicle has no one spacing.
    if records == "peaks" or (records == "events" and coverage >= 0.5):
        return sight
    return _with_sampling(structure, signal, sight, spacing, facts.peak_duration)


def not_derived(signal: str, days: Summaries) -> Blindness | None:
    """Where the sensors deliver, and for the last two days or more most of their readings gave the signal no value."""
    latest = days[-3:]
    lost = {reason: count for reason, count in latest.total_left_out().items() if reason in _NOT_DERIVED}
    if len(latest) < 3 or sum(lost.values()) <= 2 * latest.count.sum():
        return None
    cause = _NOT_DERIVED[max(lost, key=lost.__getitem__)]
    return Blindness(f"the latest readings give {signal} no value: {cause}", "mend that")


def _of_whole_record(
    signal: str, records: Records | None, facts: RecordFacts, good: Summaries, coverage: float, spacing: float
) -> Blindness | None:
    readings, gaps = int(good.count.sum()), int(good.gaps.sum())
    contradiction = None
    if records == "means":
        reason = f"the readings of {signal} are means, which hide the peaks"
        return Blindness(reason, "have the logger keep samples, peaks or events", known=True)
    if facts.loads_as_spikes:
        reason = f"the `spike` limit of {facts.loads_as_spikes[0]} removes many lone readings on the side of the load"
        return Blindness(reason, "raise or remove that limit, or exclude them if they are faults")
    if records == "peaks" and spacing < SECOND / 2:
        contradiction = f"its readings are {spacing / SECOND:.2g} s apart, as samples are"
    elif records == "events" and gaps > readings / 2:
        contradiction = "its readings come singly, and not in bursts"
    elif records == "events" and coverage >= 0.5 and len(good) > 1 and gaps <= max(0.002 * readings, 1):
        contradiction = "its readings go on without a pause"
    elif records == "events" and spacing > MINUTE:
        contradiction = f"its readings are {duration(round(spacing))} apart"
    elif records == "events" and coverage < 0.5 and good.covered.sum() / gaps > _LONGEST_BURST and _on_schedule(good):
        contradiction = "its bursts are long and follow the clock, not the traffic"
    if contradiction is None:
        return None
    return Blindness(f'{signal} is declared as records = "{records}", but {contradiction}', "correct `records`")


def _with_sampling(structure: Structure, signal: str, sight: Sight, spacing: Values, peak: int | None) -> Sight:
    """Mark the days whose readings are too far apart for the load."""
    read = sight.days.count > 0
    kinds = {structure.sensors[name].kind for name in structure.sensors_of(signal)}
    asks = sight.records != "samples" and not kinds.isdisjoint(SEASONAL_KINDS)
    slow = read & (spacing > SLOW) & asks
    coarse = read & (spacing <= SLOW) & (peak is not None and peak < (_READINGS_IN_A_PEAK - 0.5) * spacing)
    blind, latest = slow | coarse, np.flatnonzero(read)[-_LATEST_DAYS:]
    if blind[latest].mean() <= 0.5:
        return replace(sight, blind=blind) if blind[read].mean() > _FEW_DAYS else sight
    apart = float(np.median(spacing[latest][blind[latest]]))
    if peak is None or slow[latest].sum() > coarse[latest].sum():
        reason = f"the readings of {signal} are {duration(round(apart))} apart, and may miss every vehicle"
        remedy = f'say what the logger keeps, with {_CHOICES} on its sensors ("samples" if the load is that slow)'
    else:
        count = round(peak / apart)
        reason = f"typical peaks of {signal} span {count} reading{'s' * (count != 1)}, so their tops are missed"
        remedy = f"sample at {math.ceil(round(_READINGS_ADVISED * SECOND / peak, 1))} Hz or more"
    everything = blind[read].mean() >= 1 - _FEW_DAYS
    return replace(sight, blind=blind | everything, blindness=Blindness(reason, remedy))


def _on_schedule(good: Summaries) -> bool:
    """Whether the pause over midnight is mostly the same. Too few days prove no irregularity."""
    pauses = good.first[1:] - good.last[:-1]
    return len(pauses) < 4 or bool(np.mean(np.abs(pauses / np.median(pauses) - 1) < 0.02) >= 0.5)


def _by_calendar(structure: Structure, sight: Sight) -> Sight:
    """Let each day cover the time up to the next one with readings, unless that pause is too long for a quiet time."""
    days = sight.days
    read = np.flatnonzero(days.count > 0)
    good = days[read]
    slots = Calendar(DAY, structure.timezone, weekdays=True).cut(int(good.start[0]), int(good.start[-1]))
    place, weekday = np.searchsorted(slots.edges, good.start, "right") - 1, slots.counted
    bursts = np.bincount(place, good.count if sight.records == "peaks" else np.maximum(good.gaps, 1), len(weekday))
    # Weekdays and weekends each have their own rate, taken from the days within three of one that has readings.
    working = np.convolve(np.pad(bursts, 3), np.ones(7), "valid") > 0
    rates = [bursts[working & own].mean() if (working & own).any() else 0.0 for own in (weekday, ~weekday)]
    expected = np.concatenate([[0.0], np.cumsum(np.where(weekday, *rates))])
    outage = expected[place[1:]] - expected[place[:-1] + 1] >= _MISSED_BURSTS

    pauses = (good.first[1:] - good.last[:-1])[~outage]
    margin = int(np.median(pauses)) // 2 if len(pauses) else 0
    start = np.where(np.append(True, outage), np.maximum(good.first - margin, good.start), good.start)
    end = np.where(np.append(outage, True), np.minimum(good.last + margin, good.end), np.append(good.start[1:], 0))
    left_out = sum(good.left_out.values(), np.zeros_like(good.count))
    covered = np.zeros_like(days.covered)
    covered[read] = np.maximum((end - start) * (good.count / (good.count + left_out)), good.covered)
    outages = tuple(zip(good.last[:-1][outage].tolist(), good.first[1:][outage].tolist(), strict=True))
    return replace(sight, days=replace(days, covered=covered), triggered=True, outages=outages)
