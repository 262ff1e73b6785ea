"""The present level of a slowly changing quantity, such as a prestress force, from ten-minute summaries.

A million readings are not a million independent observations, so the level's scatter is that of daily means.
A step is found by comparing the mean after each window with the mean before it, over several lengths. Each
comparison is judged against the spread of all comparisons of its length. That makes the test blind to drift and to
daily cycles, whatever their size, and the earlier steps in the record do not hide a later one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from shm.times import DAY, HOUR

Floats = NDArray[np.float64]

# In standard deviations: Gaussian noise gets that far in one of 500 million windows, or once in 10,000 years.
SIGNIFICANT = 6.0
# The stretch before a candidate step is this many times as long as the one after it.
_LOOK_BACK = 4
# A level that comes back within this time was a passing load or a glitch.
PASSING = 2 * HOUR
_MAD_TO_STD = 1.4826


@dataclass(frozen=True)
class Windows:
    """Columns with a row for each window, in order of time. `weight` is its number of readings, or the like."""

    time: NDArray[np.int64]
    weight: Floats
    mean: Floats
    minimum: Floats
    maximum: Floats

    def average(self, rows: slice | NDArray[np.bool_]) -> float:
        return float(np.average(self.mean[rows], weights=self.weight[rows]))


@dataclass(frozen=True)
class Step:
    time: int
    before: float


@dataclass(frozen=True)
class Level:
    """`scatter` is a standard deviation that does not yet include the sensor's own uncertainty."""

    mean: float
    scatter: float
    since: int
    step: Step | None


def find_level(windows: Windows, smallest_step: float) -> Level:
    """The level since the last step. A change under `smallest_step` is averaged like any other scatter."""
    starts = _segment_starts(windows, smallest_step)
    present = slice(starts[-1], None)
    mean = windows.average(present)
    daily = _daily_means(windows, present)
    variance = float(np.var(daily, ddof=1)) if len(daily) > 1 else _variance_of_young_level(windows, starts)
    step = None
    if len(starts) > 1:
        step = Step(int(windows.time[starts[-1]]), _level_before_last_step(windows, starts))
        mean = _level_after_step(windows, starts[-1], step.before)
    return Level(mean, math.sqrt(variance), int(windows.time[starts[-1]]), step)


def _segment_starts(windows: Windows, smallest_step: float) -> list[int]:
    """Row 0, and the row of each step on the way to the last one."""
    noise = _noise_by_length(windows)
    starts = [0]
    while (row := _clearest_step(windows, starts[-1], noise, smallest_step)) is not None:
        starts.append(row)
    while len(starts) > 2 and windows.time[starts[-1]] - windows.time[starts[-2]] <= PASSING:
        returned = windows.average(slice(starts[-1], None)) - windows.average(slice(starts[-3], starts[-2]))
        if abs(returned) > max(smallest_step, noise[1]):
            break
        del starts[-2:]
    return starts


def _contrasts(windows: Windows, start: int, length: int) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
    """For each row after `start`: the mean of `length` rows from it less the mean before it, and both weights."""
    weight, values = windows.weight[start:], windows.mean[start:]
    weights = np.concatenate([[0.0], np.cumsum(weight)])
    sums = np.concatenate([[0.0], np.cumsum(weight * (values - values[0]))])
    rows = np.arange(1, len(values) - length + 1)
    first, last = np.maximum(rows - _LOOK_BACK * length, 0), rows + length
    before, after = weights[rows] - weights[first], weights[last] - weights[rows]
    return rows + start, (sums[last] - sums[rows]) / after - (sums[rows] - sums[first]) / before, before, after


def _noise_by_length(windows: Windows) -> dict[int, float]:
    """The robust spread of the contrasts of each length; never less than white noise would give."""
    count = len(windows.time)
    if count < 4:
        return {1: 0.0}
    differences = np.diff(windows.mean)
    white = robust_std(differences) / math.sqrt(2) * math.sqrt(1 + 1 / _LOOK_BACK)
    noise, length = {1: white}, 1
    while length * 16 <= count:
        noise[length] = max(robust_std(_contrasts(windows, 0, length)[1]), white / math.sqrt(length))
        length *= 2
    # A spread that rests on few windows may be too small by chance.
    return {length: spread * (1 + 4 / count) for length, spread in noise.items()}


def _clearest_step(windows: Windows, start: int, noise: dict[int, float], smallest_step: float) -> int | None:
    usual_weight, reading_noise = float(np.median(windows.weight)), _reading_noise(windows)
    best, best_row = SIGNIFICANT, None
    for length, spread in noise.items():
        rows, contrast, before, after = _contrasts(windows, start, length)
        if not rows.size:
            break
        # Near the start there is less to look back on, and a window that is still filling holds few readings.
        short = (1 + length / np.minimum(rows - start, _LOOK_BACK * length)) / (1 + 1 / _LOOK_BACK)
        thin = np.maximum(1 / after + 1 / before - short * (1 + 1 / _LOOK_BACK) / (length * usual_weight), 0)
        std = np.sqrt(spread**2 * short + reading_noise**2 * thin + (1e-3 * smallest_step) ** 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            score = np.where(np.abs(contrast) > smallest_step, np.abs(contrast) / std, 0.0)
        if score.max() > best:
            best, best_row = float(score.max()), int(rows[score.argmax()])
    return best_row


def _reading_noise(windows: Windows) -> float:
    """The standard deviation of single readings, from the usual range within a window (Blom's approximation)."""
    count = max(float(np.median(windows.weight)), 2.0)
    return float(np.median(windows.maximum - windows.minimum) / (2 * ndtri((count - 0.375) / (count + 0.25))))


def _level_before_last_step(windows: Windows, starts: list[int]) -> float:
    # A single window between two levels holds the step itself.
    last = -2 if len(starts) > 2 and starts[-1] - starts[-2] == 1 else -1
    return windows.average(slice(starts[last - 1], starts[last]))


def _level_after_step(windows: Windows, row: int, before: float) -> float:
    """Where the step lies inside its window, that one's mean shows only a part of it, and its extreme shows all."""
    ranges = windows.maximum - windows.minimum
    mean, usual_range = windows.average(slice(row, None)), float(np.median(np.delete(ranges, row)))
    if ranges[row] <= usual_range + abs(mean - before) / 2:
        return mean
    if row < len(ranges) - 1:
        return windows.average(slice(row + 1, None))
    if mean < before:
        return min(mean, float(windows.minimum[-1]) + usual_range / 2)
    return max(mean, float(windows.maximum[-1]) - usual_range / 2)


def _daily_means(windows: Windows, rows: slice) -> Floats:
    """Means of 24 hours each, counted back from the end, so that a daily cycle cancels in every one."""
    time, weight = windows.time[rows], windows.weight[rows]
    day = (time[-1] - time) // DAY
    weights, sums = np.bincount(day, weight), np.bincount(day, weight * windows.mean[rows])
    enough = weights >= np.median(weights[weights > 0]) / 2
    if len(weights) == 2 and weights[1] < weights[0] / 2:
        enough[1] = False
    return sums[enough] / weights[enough]


def _variance_of_young_level(windows: Windows, starts: list[int]) -> float:
    """With under two days there are no daily means to compare."""
    young = windows.mean[starts[-1] :]
    if len(starts) > 1:
        longest = max(map(slice, starts, starts[1:]), key=lambda rows: rows.stop - rows.start)
        daily = _daily_means(windows, longest)
        if len(daily) > 1:
            # The days before the step stand in, and a mean of few windows keeps some of the windows' own scatter.
            return float(np.var(daily, ddof=1) + np.var(windows.mean[longest], ddof=1) / len(young))
    if len(young) > 1:
        return float(np.var(young, ddof=1))
    return _reading_noise(windows) ** 2


def robust_std(values: Floats) -> float:
    return _MAD_TO_STD * float(np.median(np.abs(values - np.median(values))))
