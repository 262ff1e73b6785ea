"""The worst that a level has been, and the steps in its record, from one value for each day.

A gauge that slips looks like a structure that got better. So each side of a level is judged as if the steps that help
that side were the gauge's: they are taken off, and what the level has done since is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from shm.materials.level import PASSING, SIGNIFICANT, Floats, robust_std
from shm.times import DAY

Times = NDArray[np.int64]

# A step shows in the medians of so many days on either side.
_SIDE = 3
# A step is undone by the next one if that takes back this share of it.
_UNDONE = 0.75
_BRIEF = 3 * DAY
_MOST_EVENTFUL = 30


@dataclass(frozen=True)
class Jump:
    """A step of `size` between the times `start` and `end`. Values in between belong to neither side."""

    start: int
    end: int
    size: float
    seen_at: int
    """The time of the first reading that is known to lie after it."""


@dataclass(frozen=True)
class Worst:
    """The most adverse mean of a window, and when that window began."""

    value: float
    time: int


def find_jumps(times: Times, values: Floats, smallest: float) -> list[Jump]:
    """Steps of more than `smallest`, and of six times the spread of like changes. A steady drift is no step."""
    count = len(values)
    if count < 2 * _SIDE + 2:
        return []
    # Each row is a day that may hold the step itself. At the end of the record the last day stands for those to come.
    medians = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, _SIDE, mode="edge"), _SIDE), axis=1)
    changes = (medians[_SIDE + 1 :] - medians[:count])[1:-1]
    changes -= np.median(changes)
    limit = np.full(len(changes), SIGNIFICANT * robust_std(changes) * (1 + 4 / count))
    limit[[0, -1]] *= 1.5
    signs = np.where(np.abs(changes) > np.maximum(limit, smallest), np.sign(changes), 0)
    edges = [0, *(np.flatnonzero(np.diff(signs)) + 1), len(signs)]
    jumps = []
    for first, stop in pairwise(edges):
        if sign := signs[first]:
            row = first + int(np.argmax(sign * np.diff(values[first : stop + 2])))
            size = float(
                np.median(values[stop + 1 : stop + 1 + _SIDE]) - np.median(values[max(first - 2, 0) : first + 1])
            )
            # Where the change is spread over several days, all of them lie within it.
            low, high = (row, row + 1) if stop - first <= 2 * _SIDE else (first + 1, stop)
            low -= abs(values[low] - values[max(low - 1, 0)]) > 0.1 * abs(size)
            high += high + 1 < count and abs(values[high + 1] - values[high]) > 0.1 * abs(size)
            jumps.append(Jump(int(times[low + 1]), int(times[high]), size, int(times[high])))
    return jumps


def without_passing(jumps: Sequence[Jump]) -> list[Jump]:
    """Leave out each pair of steps that takes the level away and back within two hours, as a passing load does."""
    kept: list[Jump] = []
    for jump in jumps:
        if kept and jump.seen_at - kept[-1].seen_at <= PASSING and _undoes(jump, kept[-1]) and _undoes(kept[-1], jump):
            kept.pop()
        else:
            kept.append(jump)
    return kept


def helping(jumps: Sequence[Jump], adverse: int) -> list[Jump]:
    """The steps away from the adverse side (1 or -1) that still count.

    An adverse step long after a slip may be real, and takes nothing back. It does so only within days, or where the
    level goes to and fro between the same two values.
    """
    found = []
    for earlier, jump, following in zip([None, *jumps], jumps, [*jumps[1:], None], strict=False):
        undone = following is not None and _undoes(following, jump)
        brief = following is not None and following.seen_at - jump.seen_at <= _BRIEF
        if adverse * jump.size < 0 and not (undone and (brief or (earlier and _undoes(earlier, jump)))):
            found.append(jump)
    return found


def _undoes(jump: Jump, other: Jump) -> bool:
    return -jump.size * other.size >= _UNDONE * other.size**2


def eventful(means: Floats, ranges: Floats) -> NDArray[np.intp]:
    """The days whose range, or whose change from the day before, is far beyond the usual. At most thirty."""
    if len(means) < 2:
        return np.zeros(0, np.intp)
    moves = np.diff(means, prepend=means[0])
    moves, wider = np.abs(moves - np.median(moves)), ranges - 1.25 * np.median(ranges)
    size = np.maximum(moves - SIGNIFICANT * robust_std(np.diff(means)), wider - SIGNIFICANT * robust_std(ranges))
    rows = np.argsort(-size, kind="stable")[:_MOST_EVENTFUL]
    return np.sort(rows[size[rows] > 0])


def worst_window(times: Times, values: Floats, jumps: Sequence[Jump], window: int, adverse: int) -> Worst:
    """The window whose mean lies furthest on the adverse side, with the steps that help that side taken off.

    No window spans a step, and a stretch between steps that is shorter than a window counts as one.
    """
    corrected = values.copy()
    for jump in helping(jumps, adverse):
        corrected[times >= jump.end] -= jump.size
    starts = np.searchsorted(times, [jump.end for jump in jumps])
    stops = np.searchsorted(times, [jump.start for jump in jumps])
    found = []
    for first, stop in zip([0, *starts], [*stops, len(times)], strict=True):
        if first < stop:
            own, sums = times[first:stop], np.concatenate([[0.0], np.cumsum(corrected[first:stop])])
            ends = np.flatnonzero((own - own[0] >= window - 1.5 * DAY) | (own == own[-1])) + 1
            heads = np.minimum(np.searchsorted(own, own[ends - 1] - window + DAY // 2), ends - 1)
            means = (sums[ends] - sums[heads]) / (ends - heads)
            row = int(np.argmax(adverse * means))
            found.append(Worst(float(means[row]), int(own[heads[row]])))
    return max(found, key=lambda worst: adverse * worst.value, default=Worst(float(corrected[-1]), int(times[-1])))
