"""What fits of loads and of test series share: Gumbel's likelihood, and the Anderson-Darling statistic."""

import numpy as np

from shm.errors import InputError
from shm.reliability.tails import Floats


class FitError(InputError):
    """The data allow no fit."""


def anderson_darling(log_cdf: Floats, log_sf: Floats) -> float:
    """A^2, from ln F and ln(1 - F) at a sample's values in rising order."""
    count = len(log_cdf)
    return float(-count - (2 * np.arange(count) + 1) @ (log_cdf + log_sf[::-1]) / count)


def likeliest_gumbel(values: Floats) -> tuple[float, float]:
    """The location and scale by maximum likelihood, of finite values that are not all the same.

    The scale is the one root of scale = mean(x) - sum(x w) / sum(w) with w = exp(-x / scale), by Newton's method in
    a bracket.
    """
    lowest, width = values.min(), np.ptp(values)
    excess = (values - lowest) / width
    mean = float(excess.mean())
    low, high = 0.0, mean
    scale = min(0.78 * float(excess.std()), mean)
    for _ in range(200):
        weights = np.exp(-excess / scale)
        weights /= weights.sum()
        centre = weights @ excess
        miss = scale - mean + centre
        step = float(miss / (1 + weights @ (excess - centre) ** 2 / scale**2))
        if abs(step) < 1e-12 * scale:
            scale -= step
            return float(lowest - width * scale * np.log(np.mean(np.exp(-excess / scale)))), float(width * scale)
        low, high = (low, scale) if miss > 0 else (scale, high)
        scale = scale - step if low < scale - step <= high else (low + high) / 2
    raise FitError("The Gumbel fit did not converge.")
