"""A pulse load whose monitored rate, duration and intensity take over from its design assumption."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shm.assessment.inputs import RecordFacts
from shm.assessment.load_review import overlapping
from shm.assessment.maxima import DAYS_BEFORE_ASKING, IMPLAUSIBLE, beyond_assumption, chance_of_reaching, relabelled
from shm.assessment.restarts import HOW_TO_SETTLE, date_in, last_calibration, last_reading, valid_since
from shm.assessment.results import Change, Estimate, Json
from shm.assessment.sight import sight_of
from shm.loads.pulse_fit import PulseFit, Pulses, PulseShift, find_pulses, find_shift, fit_pulses
from shm.loads.pulses import PulseProcess
from shm.signals.summaries import Summaries
from shm.signals.trace import Mask
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, EARLIEST, YEAR, iso

_PULSES_TO_LOWER_BETA = 10
_TOP_SHARES = (0.3, 0.1)


@dataclass(frozen=True)
class _Record:
    """Some days, and the windows of those that exceed the monitor's level."""

    monitor: Monitor
    days: Summaries
    windows: Summaries

    def only(self, days: Mask) -> "_Record":
        own = days[np.searchsorted(self.days.start, self.windows.start, "right") - 1]
        return _Record(self.monitor, self.days[days], self.windows[own])

    @property
    def observed(self) -> int:
        return int(self.days.covered.sum())

    @property
    def level(self) -> float:
        return self.monitor.conversion[0] * self.monitor.above + self.monitor.conversion[1]

    @cached_property
    def found(self) -> tuple[Pulses, float]:
        return _pulses(self.monitor, self.days, self.windows)

    def fit(self, level: float) -> PulseFit | None:
        """Of the pulses above a level in the variable's unit. None if they are too few."""
        pulses, base = self.found
        above = pulses.peak > level
        if above.sum() < _PULSES_TO_LOWER_BETA or not self.observed:
            return None
        return fit_pulses(
            pulses.peak[above], (pulses.end - pulses.start)[above] / YEAR, self.observed / YEAR, level, base
        )


def describe_pulses(process: PulseProcess) -> Json:
    intensity = {"mean": process.intensity.mean, "std": process.intensity.std}
    return {"rate": process.rate, "duration_years": process.duration, "intensity": intensity, "base": process.base}


def estimate_pulses(
    structure: Structure, variable: Variable, design: Estimate, days: Summaries, windows: Summaries, facts: RecordFacts
) -> Estimate:
    """`days` are the whole record. `windows` need hold only those of the days that exceed the monitor's level."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    sight, last = sight_of(structure, monitor.signal, days, facts), last_reading(days)
    whole = _Record(monitor, sight.days, windows)
    since, warning = valid_since(name, monitor.since, last)
    start = EARLIEST if since is None else since
    shift, calibrated = _shift(whole.only(days.start >= start)), last_calibration(structure, [monitor.signal], last)
    if shift and not shift.rise and shift.time <= calibrated:
        start, shift = calibrated, None
    own = days.start >= start
    present = own & (days.start >= last - monitor.window) if monitor.window else own
    sure = present & ~(sight.blind | overlapping(days, facts))

    def also(rows: Mask, label: str) -> Iterator[Estimate]:
        return relabelled(_judged(variable, design, whole.only(rows)), label, design)

    estimate = _judged(variable, design, whole.only(sure))
    if (sure != present).any():
        shown = _judged(variable, design, whole.only(present))
        if estimate.basis != "monitoring":
            estimate = replace(
                estimate, warnings=shown.warnings if shown.basis != "monitoring" else (), details=shown.details
            )
        estimate = estimate.or_else(*relabelled(shown, "with the readings that can only lower beta", design))
    if (own != present).any():
        estimate = estimate.or_else(*also(own, "from its whole record, which was heavier than its window"))
    if estimate.basis != "monitoring" and not own.all():
        label = f"as it was before {date_in(structure, start)}, until its new record is long enough"
        estimate = estimate.or_else(*also(~own, label))
    if shift:
        side = own & ((days.start >= shift.time) == shift.rise)
        label = f"as it {'has been since' if shift.rise else 'was before'} {date_in(structure, shift.time)}"
        estimate = replace(estimate.or_else(*also(side, label)), changes=(_told(structure, name, shift),))
    if blindness := sight.blindness:
        asks = not blindness.known and len(days) >= DAYS_BEFORE_ASKING
        remedy, unseen = f"they count if you {blindness.remedy}", blindness.about(name) if asks else None
        estimate = replace(estimate, remedy=remedy, unseen=unseen).warned(blindness.about(name))
    return estimate.warned(warning, *sight.notes)


def _judged(variable: Variable, design: Estimate, record: _Record) -> Estimate:
    """What the fit of one record and the design assumption make of each other."""
    monitor, pulses, fit = record.monitor, record.found[0], record.fit(record.level)
    count, surprise = len(pulses.peak), _beyond_assumption(variable, design, pulses, record.observed)
    summary = {
        "signal": monitor.signal,
        "level": record.level,
        "pulses": count,
        "observed_years": record.observed / YEAR,
    }
    if fit:
        summary |= describe_pulses(fit.point) | {"anderson_darling": fit.anderson_darling, "accepted": fit.accepted}
    details = {"pulse_fit": summary, "above_assumption": surprise}
    objection = _objection(monitor, fit, record.observed) if fit else _too_few(monitor, count)
    if fit and not objection:
        estimate = replace(_from_process(monitor, fit.process, count), details=details).warned(surprise)
        return estimate.or_else(design.as_alternative("at its design assumption")) if surprise else estimate

    estimate = replace(
        design, details={**design.details, **details}, remedy="they count once their pulses can be fitted"
    )
    if fit and surprise:
        label = f"from its {count} monitored pulses, which lie beyond its design assumption"
        estimate = estimate.or_else(_from_process(monitor, fit.process, count).as_alternative(label))
    elif fit and count >= monitor.min_pulses:
        label = f"from the best fit of its first {count} pulses"
        estimate = estimate.or_else(_from_process(monitor, fit.point, count).as_alternative(label, "early"))
    if fit and count >= monitor.min_pulses and not fit.accepted:
        # The highest peaks show a heavier tail that the mass of small ones hides.
        tops = (record.fit(float(np.quantile(pulses.peak, 1 - share))) for share in _TOP_SHARES)
        for one in filter(None, (fit, *tops)):
            label = f"from its {one.pulses} highest pulses, since its fit is rejected"
            estimate = estimate.or_else(
                _from_process(monitor, one.process, one.pulses).as_alternative(label, "doubtful")
            )
        estimate = replace(estimate, unsettled="the fit of its pulses is rejected")
    unless = ", unless its readings give a lower beta" if estimate.alternatives else ""
    return estimate.warned(surprise, f"{variable.name} keeps its design assumption{unless}. {objection}")


def _shift(record: _Record) -> PulseShift | None:
    pulses = record.found[0]
    return find_shift(pulses.start, pulses.peak - record.level, record.days.start, record.days.covered)


def _told(structure: Structure, name: str, shift: PulseShift) -> Change:
    message = (
        f"Since about {date_in(structure, shift.time)}, the pulses of {name} come {shift.rate:.2g} times as often, and "
        f"exceed their level by {shift.excess:.2g} times as much. Three causes look alike: the load, the structure's "
        f"stiffness and the gauge. Beta keeps the worse side. {HOW_TO_SETTLE}"
    )
    return Change(message, shift.time, shift.time + YEAR, shift.rate)


def _pulses(monitor: Monitor, days: Summaries, windows: Summaries) -> tuple[Pulses, float]:
    """In the variable's unit, with the mean load between them."""
    scale, offset = monitor.conversion
    # The reading of a slow sensor stands for the time until its next one, which may come a little late.
    end = np.maximum(windows.end, windows.start + windows.covered)
    spacing = int(days.covered.sum()) / max(int(days.count.sum()), 1)
    found = find_pulses(windows.start, end, windows.maximum, monitor.above, max(monitor.gap, int(spacing / 2)))
    on, read = windows.maximum > monitor.above, days.count > 0
    between = int(days.count.sum() - windows.count[on].sum())
    total = days.mean[read] @ days.count[read] - windows.mean[on] @ windows.count[on]
    base = scale * min(float(total) / between, monitor.above) + offset if between > 0 else 0.0
    return replace(found, peak=scale * found.peak + offset), max(float(base), 0.0)


def _too_few(monitor: Monitor, count: int) -> str:
    return f"{monitor.signal} has shown {count} pulses above {monitor.above:g}, and a fit needs {monitor.min_pulses}."


def _objection(monitor: Monitor, fit: PulseFit, observed: int) -> str | None:
    if fit.pulses < monitor.min_pulses:
        return _too_few(monitor, fit.pulses)
    if observed < monitor.min_time:
        days = f"{observed / DAY:.0f} days of readings, and needs {monitor.min_time / DAY:.0f}"
        return f"The rate of its pulses may follow the seasons: it has {days}."
    if not fit.accepted:
        return (
            f"The peaks of {monitor.signal} do not fall off exponentially above {monitor.above:g}. Try a higher level."
        )
    return None


def _from_process(monitor: Monitor, process: PulseProcess, count: int) -> Estimate:
    return Estimate(
        process.maximum(1.0),
        "monitoring",
        period=YEAR,
        model_cov=monitor.model_cov,
        pulses=process,
        source=f"{count} pulses of {monitor.signal}",
    )


def _beyond_assumption(variable: Variable, design: Estimate, pulses: Pulses, observed: int) -> str | None:
    if not len(pulses.peak):
        return None
    highest = int(pulses.peak.argmax())
    if chance_of_reaching(pulses.peak[highest], design, observed) >= IMPLAUSIBLE:
        return None
    when = f"in the pulse from {iso(int(pulses.start[highest]))}"
    return beyond_assumption(variable, "above", pulses.peak[highest], when)
