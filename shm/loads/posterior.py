"""The posterior of a Gumbel distribution's location and scale under the prior 1 / scale.

For N maxima x_i and S = sum exp(-x_i / scale), the location integrates out: the scale's posterior is
proportional to scale^-N exp(-sum x_i / scale) S^-N, and given the scale, S exp(location / scale) follows a
gamma distribution of shape N. This prior makes the credible intervals of the location, the scale and every
quantile exact confidence intervals, however few the maxima.

Everything here is in reduced form: the maxima less the fitted location, over the fitted scale.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

# The scales of the predictive distribution reach down to this log density, far enough for a beta of 19.
_TAIL_DEPTH = 200.0
# Over n blocks the probability changes within 1 / ln n of the log scale; this step resolves n up to 1e7.
_LONGEST_STEP = 0.04
# Consecutive Fibonacci numbers give the most even lattice on a square.
_LATTICE = (6765, 10946)


@dataclass(frozen=True, eq=False)
class ScaleMixture:
    """A quadrature rule over the posterior of the scale."""

    count: int
    scales: Array
    log_sums: Array
    """ln S at each scale."""
    log_weights: Array


def scale_mixture(reduced: Array) -> ScaleMixture:
    """The trapezoidal rule in the log scale, which converges exponentially for so smooth a density."""
    low, high = _log_scale_bounds(reduced, _TAIL_DEPTH)
    log_scales = np.arange(low, high, min(0.6 * _spread(reduced), _LONGEST_STEP))
    log_sums, log_density = _evaluate(reduced, log_scales)
    return ScaleMixture(len(reduced), np.exp(log_scales), log_sums, log_density - special.logsumexp(log_density))


def parameter_lattice(reduced: Array) -> tuple[Array, Array]:
    """Equally probable locations and scales that fill the posterior evenly: a sample without the noise of one."""
    grid = np.linspace(*_log_scale_bounds(reduced, 14.0), 200)
    log_sums, log_density = _evaluate(reduced, grid)
    density = np.exp(log_density - log_density.max())
    cumulative = np.cumsum(density) - density / 2
    shares, log_gammas = _lattice(len(reduced))
    log_scales = np.interp(shares * density.sum(), cumulative, grid)
    scales = np.exp(log_scales)
    # scale * ln S is the smooth one of the two, so it is the one to interpolate.
    return scales * log_gammas - np.interp(log_scales, grid, np.exp(grid) * log_sums), scales


@lru_cache(maxsize=16)
def _lattice(count: int) -> tuple[Array, Array]:
    """Probabilities for the scale, each paired with the logarithm of a gamma variate of shape `count`."""
    stride, size = _LATTICE
    index = np.arange(size)
    scores = np.linspace(-4, 4, 161)
    log_gammas = np.log(special.gammaincinv(count, special.ndtr(scores)))
    return (index + 0.5) / size, np.interp(special.ndtri((index * stride % size + 0.5) / size), scores, log_gammas)


def _spread(reduced: Array) -> float:
    """The large-sample standard deviation of the log scale."""
    return 0.78 / float(np.sqrt(len(reduced)))


def _log_scale_bounds(reduced: Array, depth: float) -> tuple[float, float]:
    """Where the log density has fallen by at least `depth` on either side of its one peak, which is near 0."""
    reach = _spread(reduced) * 1.2 ** np.arange(45)
    # Under a scale of e^-12 or over e^120 nothing is left, even of three maxima, and exp() stays finite.
    probes = np.concatenate([-np.minimum(reach, 12)[::-1], [0], np.minimum(reach, 120)])
    log_density = _evaluate(reduced, probes)[1]
    inside = np.flatnonzero(log_density > log_density.max() - depth)
    return float(probes[max(inside[0] - 1, 0)]), float(probes[min(inside[-1] + 1, len(probes) - 1)])


def _evaluate(reduced: Array, log_scales: Array) -> tuple[Array, Array]:
    """ln S, and the unnormalised log density of the log scale."""
    count, lowest = len(reduced), reduced.min()
    rates, excess = np.exp(-log_scales), reduced - lowest
    # In slices, since years of ten-minute blocks would otherwise take hundreds of MB.
    slices = np.array_split(excess, 1 + count // 4096)
    log_sums = np.log(sum(np.exp(np.outer(-rates, part)).sum(axis=1) for part in slices))
    return log_sums - rates * lowest, (1 - count) * log_scales - rates * excess.sum() - count * log_sums
