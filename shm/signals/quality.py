"""Spikes and stuck values. Each flag rests on a bounded stretch of readings, so batching cannot change it.

To drop a true overload is worse than to keep a fault, so both rules flag only what no load can look like.
"""

import numpy as np

from shm.signals.summaries import run_heads
from shm.signals.trace import Mask, Times, Values
from shm.times import SECOND

# Any slower, and a vehicle can come and go within one reading.
FAST_ENOUGH = SECOND // 5
# A spike's jump is this many times every other step nearby.
SHARPNESS = 10
# So many readings on either side decide whether one is a spike.
SPIKE_NEIGHBOURS = 64
# A value is stuck only once it has been repeated about this often.
FEWEST_STUCK = 12

_NEAREST = 5


def spikes(times: Times, values: Values, longest_step: int) -> Mask:
    """Lone readings that leave both neighbours by far more than the signal moves around them.

    A vehicle takes several readings to arrive and to leave, so the steps beside its peak are as large as the peak's
    own. Readings more than `longest_step` apart say nothing about each other. `values` holds no NaN.
    """
    steps = _steps(times, values, longest_step)
    sizes = np.abs(steps)
    jumps = np.minimum(sizes[:-1], sizes[1:])
    # The test on the two nearest steps leaves so few readings that the full one costs nothing.
    beside = np.zeros_like(jumps)
    beside[1:] = sizes[:-2]
    np.fmax(beside[:-1], sizes[2:], out=beside[:-1])
    rows = np.flatnonzero(jumps > SHARPNESS * beside) + 1
    rows = rows[np.abs(steps[rows - 1] + steps[rows]) * SHARPNESS < jumps[rows - 1]]

    found = np.zeros(len(times), dtype=bool)
    padded = np.pad(sizes, SPIKE_NEIGHBOURS, constant_values=np.nan)
    outwards = np.arange(1, SPIKE_NEIGHBOURS)
    for part in np.array_split(rows, len(rows) // 4096 + 1):
        at = part[:, np.newaxis] + SPIKE_NEIGHBOURS
        around = np.stack([padded[at - 1 - outwards], padded[at + outwards]])
        # Beyond a gap nothing is known.
        around[np.logical_or.accumulate(np.isnan(around), axis=2)] = np.nan
        nearest = around[:, :, :_NEAREST]
        moves = np.fmax.reduce(nearest, axis=(0, 2), initial=0.0)
        # A quiet signal flickers by its last digit, which is no spike however still the rest is.
        digit = np.fmin.reduce(np.where(around > 0, around, np.nan), axis=(0, 2), initial=np.inf)
        digit = np.where(np.isinf(digit), _last_digit(values[part], values[part - 1]), digit)
        witnessed = np.isfinite(nearest).sum(axis=(0, 2)) >= _NEAREST
        found[part] = witnessed & (jumps[part - 1] > SHARPNESS * np.maximum(moves, digit))
    return found


def lone_jumps(times: Times, values: Values, longest_step: int, limit: float) -> Mask:
    """Readings that leave both neighbours by more than `limit`, while these stay within it of each other."""
    steps = _steps(times, values, longest_step)
    found = np.zeros(len(times), dtype=bool)
    found[1:-1] = (np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > limit) & (
        np.abs(steps[:-1] + steps[1:]) <= limit
    )
    return found


def stuck(times: Times, values: Values, after: int) -> Mask:
    """All the readings of a run of equal values that lasts for `after` or longer."""
    if len(times) < FEWEST_STUCK or times[-1] - times[0] < after:
        return np.zeros(len(times), dtype=bool)
    heads = constant_runs(times, values, after)
    lengths = np.diff(heads, append=len(times))
    return np.repeat(times[heads + lengths - 1] - times[heads] >= after, lengths)


def stuck_in_bursts(times: Times, values: Values, after: int, longest_step: int) -> Mask:
    """As `stuck`, without the lone readings that a triggered logger takes between bursts, while nothing moves."""
    heads = constant_runs(times, values, after)
    runs = np.repeat(np.arange(len(heads), dtype=np.float64), np.diff(heads, append=len(times)))
    paired = (np.diff(times) <= longest_step) & (np.diff(runs) == 0)
    found = np.zeros(len(times), dtype=bool)
    found[1:] = paired
    found[:-1] |= paired
    found[found] = stuck(times[found], runs[found], after)
    return found


def constant_runs(times: Times, values: Values, after: int) -> np.typing.NDArray[np.intp]:
    """Where each run of equal values begins. A long pause ends one too."""
    breaks = np.zeros(len(times), dtype=np.int64)
    breaks[1:] = (values[1:] != values[:-1]) | (np.diff(times) > longest_pause(after))
    return run_heads(np.cumsum(breaks))


def longest_pause(after: int) -> int:
    return 3 * after // (2 * FEWEST_STUCK)


def _steps(times: Times, values: Values, longest_step: int) -> Values:
    steps = np.diff(values)
    steps[np.diff(times) > longest_step] = np.nan
    return steps


def _last_digit(first: Values, second: Values) -> Values:
    digit = np.zeros_like(first)
    for places in range(9, -1, -1):
        exact = (np.round(first, places) == first) & (np.round(second, places) == second)
        digit[exact] = 10.0**-places
    return digit
