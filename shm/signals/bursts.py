"""The traffic part of a logger that keeps only bursts around a trigger: each burst less its own unloaded end."""

import numpy as np

from shm.signals.baseline import longest_load, traffic_part
from shm.signals.summaries import Rows, run_heads
from shm.signals.trace import Flag, Times, Trace, Values
from shm.times import MINUTE, SECOND

# Readings this close belong to one burst, and readings farther apart than the second never do.
SHORTEST_PAUSE, _LONGEST_STEP = 2 * SECOND, MINUTE
# In between, a pause is this many times as long as a step next to it.
_PAUSE = 5
_READINGS_OF_AN_END = 5


def traffic_of_bursts(trace: Trace, interval: int | None = None) -> Trace:
    """Zero each burst by its unloaded end. One that outlasts the reach of the usual baseline gets that baseline.

    `trace` holds no recalibration. `interval` is the declared one, if any.
    """
    if not len(trace):
        return trace
    heads = _burst_heads(trace.times)
    lengths = np.diff(heads, append=len(trace))
    burst = np.repeat(np.arange(len(heads)), lengths)
    zeros, good = np.full(len(heads), np.nan), trace.good
    if good.any():
        good_heads = run_heads(burst[good])
        zeros[burst[good][good_heads]] = _unloaded_levels(trace.values[good], good_heads)
    values = trace.values - zeros[burst]
    if (long := trace.times[heads + lengths - 1] - trace.times[heads] > longest_load(interval)).any():
        values = np.where(long[burst], traffic_part(trace, interval).values, values)
    return Trace(trace.times, values, trace.flags).flagged(np.isnan(values) & good, Flag.NO_BASELINE)


def _burst_heads(times: Times) -> Rows:
    steps = np.pad(np.minimum(np.diff(times), _LONGEST_STEP + 1), 1, constant_values=_LONGEST_STEP + 1)
    limit = np.clip(_PAUSE * np.minimum(steps[:-2], steps[2:]), SHORTEST_PAUSE, _LONGEST_STEP)
    return np.append(0, np.flatnonzero(steps[1:-1] > limit) + 1)


def _unloaded_levels(values: Values, heads: Rows) -> Values:
    """For each burst, the median of its first or of its last few readings.

    Without a pre-trigger the first are loaded, and in a burst that was cut short the last are. The unloaded end lies
    opposite the side on which the burst goes beyond both ends. If the burst begins or ends at its very peak, it is
    the calmer end, and if both are calm, the one farther from the burst's mean.
    """
    lengths = np.diff(heads, append=len(values))
    first, first_spread = _ends(values, heads, lengths, 1)
    last, last_spread = _ends(values, heads + lengths - 1, lengths, -1)
    low, high = np.minimum(first, last), np.maximum(first, last)
    above, below = np.maximum.reduceat(values, heads) - high, low - np.minimum.reduceat(values, heads)
    mean = np.add.reduceat(values, heads) / lengths
    # What is small beside the difference between the ends tells nothing about them.
    least = 0.2 * (high - low)
    choices = [
        (above > np.maximum(2 * below, least), low),
        (below > np.maximum(2 * above, least), high),
        (first_spread > np.maximum(3 * last_spread, least / 20), last),
        (last_spread > np.maximum(3 * first_spread, least / 20), first),
        (np.abs(first - mean) > np.abs(last - mean), first),
    ]
    return np.select([where for where, _ in choices], [level for _, level in choices], last)


def _ends(values: Values, ends: Rows, lengths: Rows, inwards: int) -> tuple[Values, Values]:
    """The median of up to an eighth of each burst from one end, and the range of the few readings there."""
    places, rows = np.arange(_READINGS_OF_AN_END), np.arange(len(ends))
    few = np.clip(lengths // 8, 1, _READINGS_OF_AN_END)
    table = values[ends[:, np.newaxis] + inwards * np.minimum(places, np.minimum(few, lengths - 1)[:, np.newaxis])]
    ordered = np.sort(np.where(places < few[:, np.newaxis], table, np.inf), axis=1)
    return (ordered[rows, (few - 1) // 2] + ordered[rows, few // 2]) / 2, np.ptp(table, axis=1)
