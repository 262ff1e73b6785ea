"""Loads that come and go: Poisson rectangular pulses (Wen 1990, as given by Müller and Broßmann, section 3).

Rates are per year and durations in years.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from shm.reliability import Distribution, Normal
from shm.reliability.distributions.base import (
    STANDARD_NODES,
    STANDARD_WEIGHTS,
    Parameter,
    TransformedNormal,
    require_positive,
)
from shm.reliability.distributions.extreme import gumbel_slope
from shm.reliability.tails import Floats, floats, gumbel_from_standard, log_phi, log_sum, standard_from_gumbel


@dataclass(frozen=True)
class PulseProcess:
    rate: float
    duration: float
    """The mean of one pulse."""
    intensity: Distribution
    base: float = 0.0
    """The load between pulses. No pulse takes it lower."""

    def __post_init__(self) -> None:
        require_positive(rate=self.rate, duration=self.duration)

    @property
    def presence(self) -> float:
        """The share of the time that a pulse is on."""
        return self.rate * self.duration

    def maximum(self, years: float) -> "PulseMaximum":
        return PulseMaximum(self.intensity, self.rate * years, self.base)


def coincidence(*processes: PulseProcess) -> PulseProcess:
    """The times at which all of these independent loads are on, with the sum of their intensities (eq. 17 to 19)."""
    if not processes:
        raise ValueError("A coincidence needs at least one pulse process.")
    duration = 1 / sum(1 / one.duration for one in processes)
    rate = math.prod(one.presence for one in processes) / duration
    intensity = reduce(_sum_of, (one.intensity for one in processes))
    return PulseProcess(rate, duration, intensity, sum(one.base for one in processes))


@np.errstate(all="ignore")
def standard_pulse(log_arrival: Floats, count: float) -> Floats:
    """The standard normal value of the pulse that `exp(log_arrival)` of `count` are expected to exceed, or -inf."""
    return -ndtri_exp(np.minimum(log_arrival - math.log(count), 0.0))


@np.errstate(all="ignore")
def load_of(intensity: Distribution, base: float, standard: Floats) -> Floats:
    there = standard > -np.inf
    return np.where(there, np.maximum(intensity.from_standard(np.where(there, standard, 0.0)), base), base)


@dataclass(frozen=True)
class PulseMaximum(TransformedNormal):
    """exp(-count (1 - F)), for `count` expected pulses (eq. 15). Without any, it is `base`."""

    intensity: Distribution
    count: float
    base: float = 0.0

    def __post_init__(self) -> None:
        require_positive(count=self.count)

    @np.errstate(all="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        reduced = -math.log(self.count) - self.intensity.log_sf(x)
        return np.where(floats(x) < self.base, -np.inf, standard_from_gumbel(reduced))

    def from_standard(self, u: ArrayLike) -> Floats:
        return load_of(self.intensity, self.base, standard_pulse(-gumbel_from_standard(u), self.count))

    @np.errstate(all="ignore")
    def slope(self, u: Floats, x: Floats) -> Floats:
        reduced = gumbel_from_standard(u)
        v = np.where(x > self.base, standard_pulse(-reduced, self.count), 0.0)
        slope = self.intensity.slope(v, x) * gumbel_slope(u, reduced) * np.exp(log_ndtr(-v) - log_phi(v))
        return np.where(x > self.base, slope, 0.0)

    def maximum_of(self, n: Parameter) -> Distribution:
        return replace(self, count=self.count * n)


def _sum_of(first: Distribution, second: Distribution) -> Distribution:
    if isinstance(first, Normal) and isinstance(second, Normal):
        return Normal(first.mean + second.mean, math.hypot(first.std, second.std))
    return _Sum(first, second)


@dataclass(frozen=True)
class _Sum(Distribution):
    """Of two independent variables, by quadrature over the narrower one, which keeps the integrand smooth."""

    first: Distribution
    second: Distribution

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        """The narrower one at its nodes, and a table of the other, so that a sum of many costs no more than one."""
        narrow, wide = sorted((self.first, self.second), key=lambda one: one.std)
        u = np.linspace(-12, 12, 4801)
        return narrow.from_standard(STANDARD_NODES), wide.from_standard(u), u

    def _log_tail(self, x: ArrayLike, side: float) -> Floats:
        nodes, values, u = self._parts
        standard = np.interp(floats(x)[..., np.newaxis] - nodes, values, u, left=-np.inf, right=np.inf)
        return np.minimum(log_sum(log_ndtr(side * standard) + np.log(STANDARD_WEIGHTS), axis=-1), 0.0)

    def log_cdf(self, x: ArrayLike) -> Floats:
        return self._log_tail(x, 1.0)

    def log_sf(self, x: ArrayLike) -> Floats:
        return self._log_tail(x, -1.0)
