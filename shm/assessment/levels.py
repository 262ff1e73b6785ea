"""A variable that follows the level of a signal, such as a prestress force or a crack width."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm.assessment.inputs import Monitoring
from shm.assessment.restarts import date_in, last_reading, valid_since
from shm.assessment.results import Estimate
from shm.assessment.sight import local_days, not_derived, records_of
from shm.assessment.worse_sides import Course, with_worse_sides
from shm.expressions import Expression
from shm.materials.history import Jump, eventful, find_jumps, without_passing
from shm.materials.level import PASSING, Level, Windows, find_level
from shm.reliability import Distribution, Normal
from shm.signals.spans import Span, union
from shm.signals.spike_sides import counts_of
from shm.signals.summaries import Summaries
from shm.signals.trace import Flag
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, HOUR, WEEK, iso

SUSPECT = "its latest readings, which are flagged as stuck or out of range"

_ASSUMED_UNCERTAINTY = 0.02
# A sensor is silent after this many of its intervals without a reading, and at least an hour.
_MISSED_READINGS = 3
# What temperature does to these is real, and no error of the gauge.
_REAL_IN_ALL_SEASONS = ("force", "crack_width")
# A day with fewer readings than this share of the usual shows only a part of the daily cycle.
_WHOLE_DAY = 0.9


def estimate_level(
    structure: Structure, variable: Variable, design: Estimate, monitoring: Monitoring, at: int
) -> Estimate:
    """The level since the last step, with the worst that it has been as an alternative."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    if (windows := monitoring.levels.get(name)) is None:
        return design
    days, measured = (
        monitoring.level_days.get(name) or local_days(structure, windows),
        monitoring.measured_days.get(name),
    )
    estimate, last = design, last_reading(windows)
    since, warning = valid_since(name, monitor.since, last)
    if windows.count.any():
        events = monitoring.level_events.get(name, ())
        estimate = _from_readings(structure, variable, design, windows, days, events, since)
        kinds = {structure.sensors[one].kind for one in structure.sensors_of(monitor.signal)}
        if measured is not None and not kinds.isdisjoint(_REAL_IN_ALL_SEASONS):
            course = _course(structure, monitor, measured, estimate.distribution.std)
            sides = with_worse_sides(structure, variable, estimate, course, since, last)
            estimate = replace(sides, changes=estimate.changes or tuple(one for one in sides.changes if one.worse_side))
        estimate = after_silence(structure, variable, design, estimate, last, at)
        if (records := records_of(structure, monitor.signal)) in ("peaks", "events"):
            note = f"{name} can only lower beta: the mean of {records} is not the level of {monitor.signal}."
            estimate = estimate.warned(note).or_else(design.as_alternative("at its design assumption"))

    if len(suspect := suspect_tail(windows)):
        latest = float(np.median(suspect.mean[suspect.start > suspect.start[-1] - DAY]))
        estimate = _with_doubt(structure, variable, design, estimate, latest, f"from {SUSPECT}")
    elif measured is not None and last_reading(measured) > last + DAY:
        latest = float(measured.mean[measured.count > 0][-1])
        estimate = _with_doubt(structure, variable, design, estimate, latest, "as last read, without its compensation")
    if blindness := not_derived(monitor.signal, days):
        estimate = replace(estimate, unseen=blindness.about(name), remedy=f"they count if you {blindness.remedy}")
    return estimate.warned(warning, estimate.unseen)


def _from_readings(
    structure: Structure,
    variable: Variable,
    design: Estimate,
    windows: Summaries,
    days: Summaries,
    events: Sequence[Summaries],
    since: int | None,
) -> Estimate:
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    good, (scale, offset) = windows[windows.count > 0], monitor.conversion
    rows = good if since is None else good[good.last >= since]
    level, last = _level_of(structure, monitor, rows), last_reading(rows)
    mean, uncertainty = scale * level.mean + offset, reading_uncertainty(structure, monitor, level.mean)
    # Two per cent of a level of zero would claim certainty.
    std = math.hypot(scale * level.scatter, uncertainty) or spread_of(design.distribution)
    estimate = Estimate(Normal(mean, std), "monitoring", source=f"the level of {monitor.signal}")
    if sensor_uncertainty(structure, monitor.signal, level.mean) is None:
        advice = "Give its sensors' `uncertainty`."
        estimate = estimate.warned(
            f"{monitor.signal} has no known uncertainty, so {name} takes 2 % of its level. {advice}"
        )

    course, step = _course(structure, monitor, days, uncertainty), None
    for event in events:
        own = event[event.count > 0]
        # A step of the last two hours may yet pass.
        found = without_passing(find_jumps(own.start, scale * own.mean + offset, uncertainty))
        course = _with_steps(course, days, [(one.start, one.size) for one in found if last - one.start >= PASSING])
    if level.step is not None:
        before, time = scale * level.step.before + offset, level.step.time
        step = {"at": iso(time), "before": before}
        values = f"{before:.5g} to {mean:.5g} {variable.unit}".strip()
        estimate = estimate.warned(f"{name} stepped from {values} at {step['at']}.")
        if last - time < PASSING:
            label = "at its level before a step that is too young to raise beta"
            estimate = _or_as_it_was(estimate, course, before, label)
        elif abs(mean - before) > uncertainty and not any(
            abs(one.seen_at - time) <= HOUR and one.end > time for one in course.jumps
        ):
            course = _with_steps(course, days, [(time, mean - before)])
    if since is not None and len(good) > len(rows):
        before = scale * _level_of(structure, monitor, good[good.last < since]).mean + offset
        label = f"as it was before {date_in(structure, since)}, until its new record fills a window"
        estimate = _or_as_it_was(estimate, course, before, label)

    first = max(int(days.first[days.count > 0].min(initial=last)), since or 0)
    if last - first < 364 * DAY:
        estimate = replace(estimate, remedy="they show the seasons after a whole year").warned(
            f"The seasons of {name} are unseen: its readings span {(last - first) // DAY} days, and it may be worse at "
            "another time of the year."
        )
    details = {
        "level": {
            "since": iso(level.since),
            "scatter": scale * level.scatter,
            "uncertainty": uncertainty,
            "step": step,
        },
        "data": {"from": iso(int(rows.first.min())), "to": iso(last), "readings": int(rows.count.sum())},
    }
    return with_worse_sides(structure, variable, replace(estimate, details=details), course, since, last)


def _or_as_it_was(estimate: Estimate, course: Course, value: float, label: str) -> Estimate:
    earlier = replace(estimate, distribution=course.as_it_was(value, estimate.distribution))
    return estimate.or_else(earlier.as_alternative(label))


def _level_of(structure: Structure, monitor: Monitor, rows: Summaries) -> Level:
    windows = Windows(rows.start, rows.count.astype(float), rows.mean, rows.minimum, rows.maximum)
    uncertainty = reading_uncertainty(structure, monitor, float(np.median(rows.mean))) / monitor.conversion[0]
    return find_level(windows, uncertainty / 4)


def reading_uncertainty(structure: Structure, monitor: Monitor, level: float) -> float:
    """In the variable's unit, where the signal reads `level`: its sensors' standard uncertainty, or else 2 %."""
    stated = sensor_uncertainty(structure, monitor.signal, level)
    return monitor.conversion[0] * (stated or _ASSUMED_UNCERTAINTY * abs(level))


def _course(structure: Structure, monitor: Monitor, days: Summaries, smallest_step: float) -> Course:
    read = days[days.count > 0]
    # Against the days around each, so that a logger may change its rate.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(read.count, 7, mode="reflect"), 15) if len(read) else None
    whole = read if around is None else read[read.count >= _WHOLE_DAY * np.median(around, axis=1)]
    scale, offset = monitor.conversion
    values = scale * whole.mean + offset
    jumps = find_jumps(whole.start, values, smallest_step)
    return Course(
        whole.start, values, jumps, lambda one: reading_uncertainty(structure, monitor, (one - offset) / scale)
    )


def _with_steps(course: Course, days: Summaries, steps: Sequence[tuple[int, float]]) -> Course:
    """Put steps that were found in the windows, as times and sizes, in the place of what the days made of them."""
    if not steps:
        return course
    rows = np.maximum(np.searchsorted(days.start, [time for time, _ in steps], "right") - 1, 0)
    exact = [
        Jump(int(days.start[row]), int(days.end[row]), size, time)
        for row, (time, size) in zip(rows, steps, strict=True)
    ]
    others = [one for one in course.jumps if one.end < exact[0].start - DAY or one.start > exact[-1].end + DAY]
    return replace(course, jumps=sorted([*others, *exact], key=lambda jump: jump.seen_at))


def eventful_spans(days: Summaries) -> list[Span]:
    """The spans whose ten-minute windows may hold steps that the daily means blur or miss."""
    read = days[days.count > 0]
    rows = eventful(read.mean, read.maximum - read.minimum)
    return union(zip((read.start[rows] - DAY).tolist(), (read.end[rows] + DAY).tolist(), strict=True))


def suspect_tail(windows: Summaries) -> Summaries:
    """The windows after the last good reading that are flagged as stuck or out of range, with their values put back.

    A broken tendon reads a steady zero, and a crack can outgrow its gauge. Empty if they last under two hours.
    """
    rows = windows[windows.start > last_reading(windows)]
    count = counts_of(rows, Flag.STUCK) + counts_of(rows, Flag.OUT_OF_RANGE)
    own = (count > 0) & (count == sum(rows.left_out.values())) & np.isfinite(rows.flagged_maximum)
    rows, count = rows[own], count[own]
    if not len(rows) or rows.start[-1] - rows.start[0] < PASSING:
        return rows[:0]
    low, high = rows.flagged_minimum, rows.flagged_maximum
    return replace(rows, count=count, covered=rows.end - rows.start, minimum=low, maximum=high, mean=low / 2 + high / 2)


def _with_doubt(
    structure: Structure, variable: Variable, design: Estimate, estimate: Estimate, reading: float, label: str
) -> Estimate:
    """Add a level that readings which were left out point to."""
    monitor = variable.monitor
    assert monitor is not None
    mean = monitor.conversion[0] * reading + monitor.conversion[1]
    std = reading_uncertainty(structure, monitor, reading) or spread_of(design.distribution)
    source = f"flagged readings of {monitor.signal}"
    alternative = Estimate(Normal(mean, std), "monitoring", label=label, standing="doubtful", source=source)
    return replace(estimate.or_else(alternative), unsettled=f"the latest readings of {monitor.signal} are flagged")


def after_silence(
    structure: Structure, variable: Variable, design: Estimate, estimate: Estimate, last: int, at: int
) -> Estimate:
    """The mean stays, and the std grows to the prior's over the length of the monitor's window."""
    monitor = variable.monitor
    assert monitor is not None
    signals = [signal for signal in (monitor.signal, monitor.against) if signal]
    intervals = [structure.sensors[name].interval or 0 for signal in signals for name in structure.sensors_of(signal)]
    silence = at - last - max(HOUR, _MISSED_READINGS * max(intervals))
    if silence <= 0:
        return estimate
    share = min(silence / (monitor.window or WEEK), 1.0)
    # Evidence may have narrowed the variable, but around a mean of its own and not that of the readings.
    widest = max(spread_of(variable.distribution), spread_of(design.distribution))

    def widened(case: Estimate) -> Estimate:
        mean, std = case.distribution.mean, case.distribution.std
        return replace(case, distribution=Normal(mean, std + share * max(widest - std, 0.0)))

    # More scatter raises a beta that is under zero, so the narrow distribution stays in the running.
    narrow = estimate.as_alternative("as it was last read")
    warning = f"{variable.name} has had no reading since {iso(last)}, so its scatter grows to that of its prior."
    return replace(
        widened(estimate),
        warnings=(*estimate.warnings, warning),
        details={**estimate.details, "silent_since": iso(last)},
        alternatives=(narrow, *estimate.alternatives, *map(widened, estimate.alternatives)),
    )


def spread_of(prior: Distribution) -> float:
    """The standard deviation or, where a heavy tail leaves none, half the range of the middle 68 %."""
    return prior.std if math.isfinite(prior.std) else float(prior.from_standard(1.0) - prior.from_standard(-1.0)) / 2


def sensor_uncertainty(structure: Structure, signal: str, level: float) -> float | None:
    """That of the signal's sensors, carried through its formula at this level. None where it cannot be known."""
    if signal in structure.sensors:
        return structure.sensors[signal].uncertainty or None
    names, formula = structure.sensors_of(signal), structure.signals[signal].expression
    stated = np.array([structure.sensors[name].uncertainty or np.nan for name in names])
    slopes = _slopes_at_level(formula, names, level)
    combined = float(np.linalg.norm(stated * slopes))
    return combined if 0 < combined < math.inf else None


def _slopes_at_level(formula: Expression, names: tuple[str, ...], level: float) -> list[float]:
    """The formula's gradient where it equals `level`; NaN where several sensors leave that open."""
    if len(names) == 1:
        reading = 1.0
        for _ in range(100):
            value, (slope,) = formula.value_and_gradient({names[0]: reading}, names)
            if math.isclose(value, level, rel_tol=1e-6, abs_tol=1e-12):
                return [float(slope)]
            reading -= float((value - level) / slope) if slope else math.nan
        return [math.nan]
    trials = np.random.default_rng(0).normal(0, 100, (len(names), 8))
    gradient = formula.value_and_gradient(dict(zip(names, trials, strict=True)), names)[1]
    return [float(slope[0]) if np.allclose(slope, slope[0], atol=0) else math.nan for slope in gradient]
