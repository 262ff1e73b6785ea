"""The normal distribution and its relatives."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from shm.reliability.distributions.base import (
    Distribution,
    Parameter,
    TransformedNormal,
    require_finite,
    require_positive,
)
from shm.reliability.tails import Floats, floats, log_complement, log_phi, log_sum, standard_from_logs


@dataclass(frozen=True)
class Normal(TransformedNormal):
    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_finite(mean=self.mean)
        require_positive(std=self.std)

    def to_standard(self, x: ArrayLike) -> Floats:
        return (floats(x) - self.mean) / self.std

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.mean + self.std * floats(u)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.std

    def scaled(self, factor: Parameter) -> Distribution:
        return Normal(self.mean * factor, self.std * abs(factor))

    def shifted(self, offset: Parameter) -> Distribution:
        return Normal(self.mean + offset, self.std)

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        return Normal(mean, std)


@dataclass(frozen=True)
class Lognormal(TransformedNormal):
    """Given by the mean and standard deviation of the variable itself, not of its logarithm."""

    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, std=self.std)

    @classmethod
    def from_logarithm(cls, log_mean: float, log_std: float) -> "Lognormal":
        """From the mean and standard deviation of ln X."""
        require_positive(log_std=log_std)
        mean = math.exp(log_mean + 0.5 * log_std**2)
        return cls(mean, mean * math.sqrt(math.expm1(log_std**2)))

    @cached_property
    def log_std(self) -> Parameter:
        return np.sqrt(np.log1p((self.std / self.mean) ** 2))

    @cached_property
    def log_mean(self) -> Parameter:
        return np.log(self.mean) - 0.5 * self.log_std**2

    @np.errstate(divide="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        return (np.log(np.maximum(x, 0.0)) - self.log_mean) / self.log_std

    def from_standard(self, u: ArrayLike) -> Floats:
        return np.exp(self.log_mean + self.log_std * floats(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.log_std * x

    def scaled(self, factor: Parameter) -> Distribution:
        return Lognormal(self.mean * factor, self.std * factor) if np.all(factor > 0) else super().scaled(factor)

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        return Lognormal(mean, std)


def _log_between(a: Floats | float, b: Floats | float) -> Floats:
    """ln(Phi(b) - Phi(a)), from the tail in which the difference keeps its digits."""
    with np.errstate(invalid="ignore"):
        mirror = a > -b
        low, high = log_ndtr(np.where(mirror, -b, a)), log_ndtr(np.where(mirror, -a, b))
        return np.where(a >= b, -np.inf, high + log_complement(low - high))


@dataclass(frozen=True)
class TruncatedNormal(Distribution):
    """The normal distribution N(location, scale), cut off outside [lower, upper]."""

    location: float
    scale: float
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        require_finite(location=self.location)
        require_positive(scale=self.scale)
        if not self.lower < self.upper:
            raise ValueError(f"`lower` ({self.lower:g}) must be less than `upper` ({self.upper:g}).")

    @cached_property
    def _cut(self) -> tuple[float, float, float]:
        a, b = (self.lower - self.location) / self.scale, (self.upper - self.location) / self.scale
        return a, b, float(_log_between(a, b))

    def log_cdf(self, x: ArrayLike) -> Floats:
        a, b, log_mass = self._cut
        return _log_between(a, np.clip((floats(x) - self.location) / self.scale, a, b)) - log_mass

    def log_sf(self, x: ArrayLike) -> Floats:
        a, b, log_mass = self._cut
        return _log_between(np.clip((floats(x) - self.location) / self.scale, a, b), b) - log_mass

    def from_standard(self, u: ArrayLike) -> Floats:
        a, b, log_mass = self._cut
        u = floats(u)
        below = np.logaddexp(log_ndtr(a), log_ndtr(u) + log_mass)
        above = np.logaddexp(log_ndtr(-b), log_ndtr(-u) + log_mass)
        return np.clip(self.location + self.scale * standard_from_logs(below, above), self.lower, self.upper)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.scale * np.exp(log_phi(u) - log_phi((x - self.location) / self.scale) + self._cut[2])


@dataclass(frozen=True)
class NormalMixture(Distribution):
    """Several normal populations, each with its share; the shares add up to 1."""

    weights: tuple[float, ...]
    means: tuple[float, ...]
    stds: tuple[float, ...]

    def __post_init__(self) -> None:
        for key in ("weights", "means", "stds"):
            if np.ndim(getattr(self, key)) != 1 or not len(getattr(self, key)):
                raise ValueError(f"`{key}` must be a list with one number for each population.")
            object.__setattr__(self, key, tuple(float(value) for value in getattr(self, key)))
        if not len(self.weights) == len(self.means) == len(self.stds):
            raise ValueError("`weights`, `means` and `stds` must have the same length.")
        require_finite(means=floats(self.means))
        require_positive(weights=floats(self.weights), stds=floats(self.stds))
        if abs(sum(self.weights) - 1) > 1e-3:
            raise ValueError(f"`weights` must add up to 1, not {sum(self.weights):g}.")

    @cached_property
    def mean(self) -> float:
        return float(np.average(self.means, weights=self.weights))

    @cached_property
    def std(self) -> float:
        return math.sqrt(
            np.average(floats(self.stds) ** 2 + (floats(self.means) - self.mean) ** 2, weights=self.weights)
        )

    def _reduced(self, x: ArrayLike) -> Floats:
        return (floats(x)[..., np.newaxis] - self.means) / self.stds

    def _mixed(self, log_terms: Floats) -> Floats:
        return log_sum(log_terms + np.log(floats(self.weights) / sum(self.weights)), axis=-1)

    def log_cdf(self, x: ArrayLike) -> Floats:
        return self._mixed(log_ndtr(self._reduced(x)))

    def log_sf(self, x: ArrayLike) -> Floats:
        return self._mixed(log_ndtr(-self._reduced(x)))
