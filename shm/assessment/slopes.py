"""A variable that is the slope of one signal against another, such as a stiffness or a bearing's travel."""

import math
from dataclasses import asdict, replace

import numpy as np

from shm.assessment.levels import SUSPECT, after_silence, spread_of, suspect_tail
from shm.assessment.restarts import date_in, last_reading, valid_since
from shm.assessment.results import Estimate
from shm.assessment.worse_sides import Course, with_worse_sides
from shm.materials.history import find_jumps
from shm.materials.level import robust_std
from shm.materials.slope import FEWEST_POINTS, Line, fit_line, slopes_by_group
from shm.reliability import Normal
from shm.signals.summaries import Summaries
from shm.signals.trace import Mask, Values
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, HOUR, WEEK, duration, iso

# In standard errors: a last day whose slope lies further from that of the days before is no chance.
_CHANGED = 4.0
# The worst of a few years' windows lies so many standard errors out by chance.
_WORST_BY_CHANCE = 2.5
_SMALLEST_STEP = 0.05
_POINTS_IN_A_GROUP = 12
_LAGS = range(HOUR // 2, 8 * HOUR + 1, HOUR // 2)


def estimate_slope(
    structure: Structure, variable: Variable, design: Estimate, summaries: tuple[Summaries, Summaries] | None, at: int
) -> Estimate:
    """The slope over the monitor's window. One that is no straight line can only lower beta."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    if summaries is None:
        return design
    rise, run = _in_step(*summaries)
    last = min(last_reading(rise), last_reading(run))
    since, warning = valid_since(name, monitor.since, last)
    window = rise.start > last - (monitor.window or WEEK)
    present = window if since is None else window & (rise.last >= since)
    line, lag = _line(monitor, rise, run, present), None
    if line is not None and not line.straight and (lag := _lag(monitor, design, rise, run, present)):
        run = _lagged(run, lag)
        line = _line(monitor, rise, run, present)

    if line is not None and line.straight:
        details = {"slope": asdict(line), "data": {"from": iso(int(rise.first[present][0])), "to": iso(last)}}
        estimate = replace(_from_line(monitor, design, line), details=details)
        if lag:
            estimate = estimate.warned(
                f"{monitor.signal} follows {monitor.against} by {duration(lag)}, which {name} allows for."
            )
    else:
        estimate = _without_a_line(variable, design, line, *summaries)
    recent = rise.start > last - DAY
    earlier, latest = (_line(monitor, rise, run, present & rows) for rows in (~recent, recent))
    if earlier and latest and _differ(earlier, latest):
        change = (latest.slope - earlier.slope) / abs(earlier.slope or latest.slope)
        estimate = estimate.warned(f"{name} has changed by {change:+.1%} in the last day.")
        estimate = estimate.or_else(_as_it_may_be(monitor, design, latest, "from the last day alone"))
    if since is not None and (before := _line(monitor, rise, run, window & ~present)):
        label = f"as it was before {date_in(structure, since)}, until its new record fills a window"
        estimate = estimate.or_else(_as_it_may_be(monitor, design, before, label))
    if course := _course(monitor, rise, run, line if line and line.straight else None, present):
        anchor = estimate if estimate.basis == "monitoring" else _at(monitor, design, float(course.values[-1]))
        sides = with_worse_sides(structure, variable, replace(anchor, alternatives=()), course, since, last)
        changes = tuple(one for one in sides.changes if anchor is estimate or not one.worse_side)
        estimate = replace(estimate.or_else(*sides.alternatives), changes=changes)
        if estimate.basis != "monitoring":
            estimate = estimate.or_else(anchor.as_alternative("from the last day on which the load moved"))
    if estimate.basis == "monitoring":
        if estimate.distribution.mean * design.distribution.mean < 0:
            sign = f"The slope of {monitor.signal} against {monitor.against} has another sign than {name}."
            estimate = estimate.warned(f"{sign} Check the sensors' signs.")
            estimate = estimate.or_else(design.as_alternative("at its design assumption"))
        estimate = after_silence(structure, variable, design, estimate, last, at)
    return _with_suspect_readings(monitor, design, estimate, *summaries).warned(warning)


def _without_a_line(
    variable: Variable, design: Estimate, line: Line | None, rise: Summaries, run: Summaries
) -> Estimate:
    monitor = variable.monitor
    assert monitor is not None
    pair, opening = f"{monitor.signal} and {monitor.against}", f"{variable.name} keeps its design assumption"
    several = bool(len(rise) and len(run) and min(np.median(rise.count), np.median(run.count)) > 1)
    if line is None:
        need = f"{FEWEST_POINTS} ten-minute windows in which {pair} were both read, at different loads"
        if monitor.uses == "ranges" and not several:
            need = 'uses = "means", since a window that holds one reading has no range'
        estimate = replace(design.warned(f"{opening}. A slope needs {need}."), remedy=f"a slope needs {need}")
        if (
            min(len(rise), len(run)) < 4 * FEWEST_POINTS
            or min(last_reading(rise), last_reading(run)) - rise.start[0] < 2 * DAY
        ):
            return estimate
        unseen = f"The readings of {pair} give no slope for {variable.name}. It needs {need}."
        return replace(estimate, unseen=unseen, unsettled=f"{pair} give no slope")
    advice = " A part that no longer moves looks like this."
    advice += ' For passing loads, try uses = "ranges".' if monitor.uses == "means" and several else ""
    objection = f"{pair} do not follow a straight line (R² = {line.r_squared:.2f}).{advice}"
    estimate = design.warned(f"{opening}, unless its readings give a lower beta. {objection}")
    return replace(
        estimate.or_else(
            _as_it_may_be(monitor, design, line, "from its readings, though they follow no straight line")
        ),
        details={**design.details, "slope": asdict(line)},
        unsettled=f"{pair} follow no straight line",
        remedy=f"they count once {pair} follow a straight line",
    )


def _lag(monitor: Monitor, design: Estimate, rise: Summaries, run: Summaries, rows: Mask) -> int | None:
    """The delay that best straightens the line, as when a deck follows its thermometer. None if none does."""
    if monitor.uses != "means":
        return None
    times = rise.start[rows]
    lines = {lag: fit_line(np.interp(times - lag, run.start, run.mean), rise.mean[rows]) for lag in _LAGS}
    # Half a day's delay turns a daily cycle over.
    good = {
        lag: one.r_squared
        for lag, one in lines.items()
        if one and one.straight and one.slope * design.distribution.mean > 0
    }
    return max(good, key=good.__getitem__, default=None)


def _lagged(run: Summaries, lag: int) -> Summaries:
    return replace(run, mean=np.interp(run.start - lag, run.start, run.mean))


def _differ(earlier: Line, latest: Line) -> bool:
    limit = max(_CHANGED * math.hypot(earlier.error, latest.error), 0.01 * abs(earlier.slope))
    return abs(latest.slope - earlier.slope) > limit


def _at(monitor: Monitor, design: Estimate, mean: float, error: float = 0.0) -> Estimate:
    # A slope of exactly zero would otherwise claim certainty.
    std = math.hypot(error, monitor.model_cov * mean, 1e-9 * mean) or 1e-3 * spread_of(design.distribution)
    return Estimate(Normal(mean, std), "monitoring", source=f"the slope of {monitor.signal} against {monitor.against}")


def _from_line(monitor: Monitor, design: Estimate, line: Line) -> Estimate:
    return _at(monitor, design, monitor.conversion[0] * line.slope, monitor.conversion[0] * line.error)


def _as_it_may_be(monitor: Monitor, design: Estimate, line: Line, label: str) -> Estimate:
    """A line through little more than noise is a reason to warn, and none for an alarm."""
    known = line.straight or monitor.conversion[0] * line.error <= 2 * spread_of(design.distribution)
    return _from_line(monitor, design, line).as_alternative(label, "firm" if known else "doubtful")


def _course(monitor: Monitor, rise: Summaries, run: Summaries, line: Line | None, present: Mask) -> Course | None:
    """The slope of each day, or of longer spans where readings are sparse. None if the two never followed a line."""
    if len(rise) < 2 * _POINTS_IN_A_GROUP:
        return None
    length = DAY * math.ceil(_POINTS_IN_A_GROUP * float(np.median(np.diff(rise.start))) / DAY)
    groups, slopes = slopes_by_group(rise.start // length, *_points(monitor, rise, run))
    if not len(groups):
        return None
    times = groups * length
    own = times + length > rise.start[present].min(initial=rise.start[-1])
    # A lag between the two makes the slope within a day differ from that over a week.
    shift = line.slope - float(slopes[own].mean()) if line and own.any() else 0.0
    values = monitor.conversion[0] * (slopes + shift)
    jumps = find_jumps(times, values, _SMALLEST_STEP * float(np.abs(values).max()))
    error = (
        robust_std(np.diff(values)) / math.sqrt(2 * max((monitor.window or WEEK) / length, 1))
        if values[1:].size
        else 0.0
    )
    return Course(times, values, jumps, lambda slope: monitor.model_cov * slope, _WORST_BY_CHANCE * error)


def _with_suspect_readings(
    monitor: Monitor, design: Estimate, estimate: Estimate, rise: Summaries, run: Summaries
) -> Estimate:
    """A seized bearing reads the same all day, and is flagged as stuck."""
    if not len(suspect := suspect_tail(rise)):
        return estimate
    rise, run = _in_step(suspect, run)
    if (line := _line(monitor, rise, run, np.ones(len(rise), bool))) is None:
        return estimate
    alternative = _from_line(monitor, design, line).as_alternative(f"from {SUSPECT}", "doubtful")
    return replace(estimate.or_else(alternative), unsettled=f"the latest readings of {monitor.signal} are flagged")


def _in_step(rise: Summaries, run: Summaries) -> tuple[Summaries, Summaries]:
    """The windows of which both signals saw much the same time."""
    _, in_rise, in_run = np.intersect1d(rise.start, run.start, assume_unique=True, return_indices=True)
    length = (rise.end - rise.start)[in_rise]
    a, b = np.minimum(rise.covered[in_rise], length), np.minimum(run.covered[in_run], length)
    alike = (rise.count[in_rise] > 0) & (run.count[in_run] > 0) & (np.minimum(a, b) >= 0.9 * np.maximum(a, b))
    return rise[in_rise[alike]], run[in_run[alike]]


def _points(monitor: Monitor, rise: Summaries, run: Summaries) -> tuple[Values, Values]:
    if monitor.uses == "means":
        return run.mean, rise.mean
    return run.maximum - run.minimum, rise.maximum - rise.minimum


def _line(monitor: Monitor, rise: Summaries, run: Summaries, rows: Mask) -> Line | None:
    x, y = _points(monitor, rise, run)
    return fit_line(x[rows], y[rows])
