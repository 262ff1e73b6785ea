"""How long a load peak lasts, which tells whether a signal is sampled often enough to catch its height."""

import numpy as np

from shm.signals.trace import Times, Values

# A longer peak is given this many readings.
LONGEST_PEAK = 64
# So many readings on either side of a peak give its baseline and the noise.
CONTEXT = 2 * LONGEST_PEAK

# A peak lasts while it stays above this share of its height.
_FOOT = 0.1
# In standard deviations of the noise: the lowest foot, and the least height. A day's largest noise is about 5.
_ABOVE_NOISE, _DISTINCT = 2, 7
# Readings this many spacings apart have a gap between them, which ends a peak.
_GAP = 3.5
_FEWEST_READINGS = 3
# Among fewer readings the peak itself would pass for noise.
_FEWEST_FOR_NOISE = 16


def duration_of_peak(times: Times, values: Values, row: int, rise: float) -> int | None:
    """The microseconds for which the upward peak at `row` stays above a tenth of its height over the local baseline.

    A peak that does not stand out from the readings around it is a long one if their level has itself risen out of the
    noise, by `rise`. Otherwise it is noise, and the result is None. `values` holds no NaN.
    """
    if len(times) < _FEWEST_READINGS:
        return None
    steps = np.diff(times)
    spacing = int(np.sort(nearest := steps[max(row - 3, 0) : row + 3])[(len(nearest) - 1) // 2])
    start, stop = max(row - CONTEXT, 0), row + CONTEXT + 1
    gaps = np.flatnonzero(steps > _GAP * spacing) + 1
    first, end = int(gaps[gaps <= row].max(initial=0)), int(gaps[gaps > row].min(initial=len(times)))
    around = values[max(start, first) : min(stop, end)]
    if len(around) < _FEWEST_READINGS:
        return None
    noise, baseline = _noise(around), float(np.median(around))
    if len(around) <= CONTEXT:
        # A short burst of readings can be loaded for most of its time.
        baseline = min(baseline, float(np.median(around[:3])), float(np.median(around[-3:])))
    height = values[row] - baseline
    if height <= _DISTINCT * noise:
        return LONGEST_PEAK * spacing if rise > _DISTINCT * noise else None
    low = np.flatnonzero(around <= baseline + max(_FOOT * height, _ABOVE_NOISE * noise))
    at = row - max(start, first)
    readings = int(low[low > at].min(initial=len(around)) - low[low < at].max(initial=-1)) - 1
    return min(readings, LONGEST_PEAK) * spacing


def _noise(values: Values) -> float:
    """The standard deviation of white noise, from the median second difference, which a smooth load hardly moves."""
    if len(values) < _FEWEST_FOR_NOISE:
        return 0.0
    return 1.4826 * float(np.median(np.abs(np.diff(values, 2)))) / 6**0.5
