"""What a level or a slope was before it got better. Good news needs a person, so the worse side keeps counting.

Which side is the worse depends on the limit state, so both are offered as alternatives.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.assessment.restarts import HOW_TO_SETTLE, date_in, last_calibration
from shm.assessment.results import Change, Estimate
from shm.materials.history import Jump, Worst, helping, worst_window
from shm.reliability import Distribution, Normal
from shm.signals.trace import Times, Values
from shm.structure import Structure
from shm.structure.variables import Variable
from shm.times import DAY, EARLIEST, HOUR, WEEK, YEAR

# In standard deviations of the variable: a worse side that is closer to the present moves no beta visibly.
_NEGLIGIBLE = 0.02
# A step shows in the first reading after the calibration that made it.
_ONE_READING = HOUR


@dataclass(frozen=True)
class Course:
    """The whole record of a level or slope in the variable's unit, with one value for each day, and its steps."""

    times: Times
    values: Values
    jumps: Sequence[Jump]
    gauge_error: Callable[[float], float]
    """The gauge's standard uncertainty at a value."""
    noise: float = 0.0
    """How far the worst of many windows lies out by chance alone."""

    def as_it_was(self, value: float, present: Distribution) -> Normal:
        """The variable at an earlier value. A gauge that loses its gain must not take the uncertainty down with it."""
        lost = self.gauge_error(value) ** 2 - self.gauge_error(present.mean) ** 2
        return Normal(value, math.sqrt(present.std**2 + max(lost, 0.0)))


def with_worse_sides(
    structure: Structure, variable: Variable, estimate: Estimate, course: Course, since: int | None, last: int
) -> Estimate:
    """Add the highest and the lowest that the variable has been, and the changes that led away from them.

    `last` is the time of the last reading, and `since` the monitor's, where it is in force.
    """
    monitor = variable.monitor
    assert monitor is not None
    window, mean, std = monitor.window or WEEK, estimate.distribution.mean, estimate.distribution.std
    calibrated = last_calibration(structure, [one for one in (monitor.signal, monitor.against) if one], last)
    changes = list(estimate.changes)
    for adverse in (1, -1):
        start = _start(course, adverse, calibrated, since, last)
        steps = helping([jump for jump in course.jumps if jump.end > start], adverse)
        sides = list(_worst(course, adverse, window, start, last + 1))
        if steps:
            sides.append(Worst(mean - sum(jump.size for jump in steps), steps[0].start))
            changes.append(_step(structure, variable, steps, mean))
        label = f"as it was before its step on {date_in(structure, steps[0].start)}" if steps else ""
        if since is not None and last - start < window:
            earlier = list(_worst(course, adverse, window, _start(course, adverse, calibrated, None, since), start))
            label = label or f"as it was before {date_in(structure, since)}, until its new record fills a window"
            sides += earlier
        worst = max(sides, key=lambda side: adverse * side.value, default=None)
        if worst is None or adverse * (worst.value - mean) <= _NEGLIGIBLE * std:
            continue
        if not label:
            label = f"at its worst window, from {date_in(structure, worst.time)}"
            changes.append(replace(_movement(structure, variable, worst, mean, last), worse_side=label))
        source = f"the worst that the readings of {monitor.signal} have been"
        earlier_state = course.as_it_was(worst.value, estimate.distribution)
        estimate = estimate.or_else(Estimate(earlier_state, "monitoring", label=label, source=source))
    return replace(estimate, changes=tuple(sorted(changes, key=lambda one: (one.worse_side is not None, -one.onset))))


def _start(course: Course, adverse: int, calibrated: int, since: int | None, last: int) -> int:
    """From when the record counts for one side. `since` settles the steps up to a day after it."""
    vouched = max(
        calibrated + _ONE_READING if calibrated <= last else EARLIEST, EARLIEST if since is None else since + DAY
    )
    settled = [jump.end for jump in course.jumps if adverse * jump.size < 0 and jump.seen_at <= vouched]
    # A calibration ends a drift of the gauge, but the last year stays for its seasons.
    return max(min(calibrated, last - YEAR), EARLIEST if since is None else since, *settled)


def _worst(course: Course, adverse: int, window: int, start: int, end: int) -> Iterator[Worst]:
    rows = (course.times >= start) & (course.times < end)
    if rows.any():
        jumps = [jump for jump in course.jumps if start < jump.end < end or start < jump.start < end]
        worst = worst_window(course.times[rows], course.values[rows], jumps, window, adverse)
        yield replace(worst, value=worst.value - adverse * course.noise)


def _step(structure: Structure, variable: Variable, steps: Sequence[Jump], mean: float) -> Change:
    step = steps[-1]
    before = mean - sum(jump.size for jump in steps)
    message = (
        f"{variable.name} {'rose' if step.size > 0 else 'fell'} by {_amount(abs(step.size), variable)} in one step on "
        f"{date_in(structure, step.start)}, which would raise beta. Three causes look alike: a change of the load, of "
        f"the structure's stiffness, and a gauge that has slipped. Beta keeps the worse side. {HOW_TO_SETTLE}"
    )
    return Change(message, step.start, step.seen_at, mean / before if before else None, int(np.sign(step.size)))


def _movement(structure: Structure, variable: Variable, worst: Worst, mean: float, last: int) -> Change:
    message = (
        f"{variable.name} has moved from {_amount(worst.value, variable)} around {date_in(structure, worst.time)} to "
        f"{_amount(mean, variable)}, and only the present value would meet the target. The load or the seasons, the "
        f"structure's stiffness and a drifting gauge look alike, so beta keeps the worse side. {HOW_TO_SETTLE}"
    )
    ratio = mean / worst.value if worst.value else None
    return Change(message, worst.time, last, ratio)


def _amount(value: float, variable: Variable) -> str:
    return f"{value:.4g} {variable.unit}".strip()
