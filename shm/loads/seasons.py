"""The yearly wave and the weekend in a record of maxima."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from shm.loads.diagnostics import centred_ranks
from shm.loads.posterior import Array
from shm.times import DAY, YEAR

Times = NDArray[np.int64]

NEARLY_A_YEAR = 330 * DAY
# Part of a wave can pass for any trend, so in a shorter record it is no larger than traffic's usual seasons.
_LARGEST_UNPROVEN_WAVE = 0.05
_FEWEST_FOR_A_WAVE = 24


def yearly_terms(times: Times) -> Array:
    """The sine and the cosine of the time of year, as two columns."""
    angles = 2 * np.pi * (times % YEAR) / YEAR
    return np.column_stack([np.sin(angles), np.cos(angles)])


def fit_wave(times: Times, values: Array) -> Array:
    """The coefficients of `yearly_terms`, by least squares beside a constant."""
    terms = yearly_terms(times)
    # Yearly blocks all start at one time of year, and must not turn rounding errors into a wave.
    centred = terms - terms.mean(axis=0)
    return np.linalg.solve(centred.T @ centred + 1e-3 * np.eye(2), centred.T @ values)


def without_seasons(times: Times, maxima: Array) -> Array:
    """Divide a fitted yearly wave out of the maxima. Where they are not all above zero, it is subtracted."""
    if len(maxima) < _FEWEST_FOR_A_WAVE or np.median(np.diff(times)) > YEAR / 5:
        return maxima
    positive = bool(maxima.min() > 0)
    wave = fit_wave(times, np.log(maxima) if positive else maxima)
    if times[-1] - times[0] < NEARLY_A_YEAR:
        largest = _LARGEST_UNPROVEN_WAVE * (1.0 if positive else abs(float(np.median(maxima))))
        wave *= min(largest / (float(np.hypot(*wave)) or 1.0), 1.0)
    seasons = yearly_terms(times) @ wave
    return maxima / np.exp(seasons) if positive else maxima - seasons


def chance_of_quiet_weekends(maxima: Array, weekend: NDArray[np.bool_]) -> float:
    """The p-value of the rank-sum test (Wilcoxon 1945) that the weekends' maxima are the lower ones."""
    count, own = len(maxima), int(weekend.sum())
    ranks = centred_ranks(maxima)
    if not 0 < own < count or not ranks.any():
        return 1.0
    variance = own * (count - own) / (count * (count - 1)) * float(ranks @ ranks)
    return float(special.ndtr(ranks[weekend].sum() / np.sqrt(variance)))
