"""The distribution of a future maximum when the Gumbel parameters are known only from a sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from shm.loads.posterior import Array, ScaleMixture
from shm.reliability import Distribution
from shm.reliability.distributions.base import Parameter, require_positive
from shm.reliability.tails import floats, standard_from_logs

_TERMS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class GumbelPredictive(Distribution):
    """The maximum of n future blocks: F^n averaged over the posterior, so that few data give a heavy tail.

    Given the scale, it has the distribution function (1 + n exp(-x / scale) / S)^-N.
    """

    mixture: ScaleMixture
    location: float
    scale: float
    """The fitted parameters, by which the mixture is reduced."""
    n: float = 1.0

    def __post_init__(self) -> None:
        require_positive(n=self.n)

    def maximum_of(self, n: Parameter) -> Distribution:
        """Not F^n: all future blocks share the same unknown parameters, so they are not independent."""
        return self if n == 1 else replace(self, n=self.n * n)

    def log_cdf(self, x: ArrayLike) -> Array:
        return self._log_tails(x)[0]

    def log_sf(self, x: ArrayLike) -> Array:
        return self._log_tails(x)[1]

    def to_standard(self, x: ArrayLike) -> Array:
        return standard_from_logs(*self._log_tails(x))

    @cached_property
    def mean(self) -> float:
        return self.location + self.scale * float(self._weights @ self._conditional_means)

    @cached_property
    def std(self) -> float:
        means = self._conditional_means
        variances = self.mixture.scales**2 * (np.pi**2 / 6 + special.polygamma(1, self.mixture.count))
        return self.scale * float(np.sqrt(self._weights @ (variances + (means - self._weights @ means) ** 2)))

    @cached_property
    def _weights(self) -> Array:
        return np.exp(self.mixture.log_weights)

    @cached_property
    def _log_n_over_sums(self) -> Array:
        return np.log(self.n) - self.mixture.log_sums

    @cached_property
    def _conditional_means(self) -> Array:
        return self.mixture.scales * (self._log_n_over_sums + np.euler_gamma + special.digamma(self.mixture.count))

    @np.errstate(all="ignore")
    def _log_tails(self, x: ArrayLike) -> tuple[Array, Array]:
        """Each tail is summed for itself, so that neither is the difference of two numbers near 1."""
        reduced = (floats(x) - self.location) / self.scale
        flat, tails = reduced.ravel(), np.empty((2, reduced.size))
        step = max(_TERMS_AT_ONCE // len(self._weights), 1)
        for start in range(0, len(flat), step):
            part = slice(start, start + step)
            exponents = self._log_n_over_sums - flat[part, np.newaxis] / self.mixture.scales
            log_cdf = -self.mixture.count * np.log1p(np.exp(exponents))
            tails[:, part] = np.exp(log_cdf) @ self._weights, -np.expm1(log_cdf) @ self._weights
        logs = np.where(tails < 0.5, np.log(tails), np.log1p(-tails[::-1]))
        return logs[0].reshape(reduced.shape), logs[1].reshape(reduced.shape)
