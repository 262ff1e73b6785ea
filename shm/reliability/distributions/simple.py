"""The uniform, exponential and gamma distributions."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr, xlogy

from shm.reliability.distributions.base import Distribution, Parameter, require_finite, require_positive
from shm.reliability.tails import Floats, floats, log_complement, log_phi


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: Parameter
    upper: Parameter

    def __post_init__(self) -> None:
        require_finite(lower=self.lower, upper=self.upper)
        if np.any(self.lower >= self.upper):
            raise ValueError(f"`lower` ({self.lower}) must be less than `upper` ({self.upper}).")

    @cached_property
    def mean(self) -> float:
        return (self.lower + self.upper) / 2

    @cached_property
    def std(self) -> float:
        return (self.upper - self.lower) / math.sqrt(12)

    @np.errstate(divide="ignore")
    def log_cdf(self, x: ArrayLike) -> Floats:
        return np.log(np.clip((floats(x) - self.lower) / (self.upper - self.lower), 0, 1))

    @np.errstate(divide="ignore")
    def log_sf(self, x: ArrayLike) -> Floats:
        return np.log(np.clip((self.upper - floats(x)) / (self.upper - self.lower), 0, 1))

    def from_standard(self, u: ArrayLike) -> Floats:
        u = floats(u)
        inset = (self.upper - self.lower) * ndtr(-np.abs(u))
        return np.where(u < 0, self.lower + inset, self.upper - inset)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return (self.upper - self.lower) * np.exp(log_phi(u))


@dataclass(frozen=True)
class Exponential(Distribution):
    """It starts at mean - std, which is zero where `std` is left out."""

    mean: Parameter = field()
    std: Parameter = None

    def __post_init__(self) -> None:
        if self.std is None:
            require_positive(mean=self.mean)
            object.__setattr__(self, "std", self.mean)
        require_finite(mean=self.mean)
        require_positive(std=self.std)

    def log_cdf(self, x: ArrayLike) -> Floats:
        return log_complement(self.log_sf(x))

    def log_sf(self, x: ArrayLike) -> Floats:
        return np.minimum((self.mean - self.std - floats(x)) / self.std, 0.0)

    def from_standard(self, u: ArrayLike) -> Floats:
        return (self.mean - self.std) - self.std * log_ndtr(-floats(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.std * np.exp(log_phi(u) + (x - (self.mean - self.std)) / self.std)


@dataclass(frozen=True)
class Gamma(Distribution):
    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, std=self.std)

    @property
    def shape(self) -> Parameter:
        return (self.mean / self.std) ** 2

    @property
    def scale(self) -> Parameter:
        return self.std**2 / self.mean

    @np.errstate(divide="ignore")
    def log_cdf(self, x: ArrayLike) -> Floats:
        return np.log(gammainc(self.shape, np.maximum(x, 0.0) / self.scale))

    @np.errstate(divide="ignore")
    def log_sf(self, x: ArrayLike) -> Floats:
        return np.log(gammaincc(self.shape, np.maximum(x, 0.0) / self.scale))

    def from_standard(self, u: ArrayLike) -> Floats:
        if np.ndim(self.shape) == 0:
            return super().from_standard(u)  # the table is far quicker than scipy's iteration
        tail = ndtr(-np.abs(u))
        return self.scale * np.where(floats(u) < 0, gammaincinv(self.shape, tail), gammainccinv(self.shape, tail))

    def slope(self, u: Floats, x: Floats) -> Floats:
        z = x / self.scale
        return self.scale * np.exp(log_phi(u) - xlogy(self.shape - 1, np.abs(z)) + z + gammaln(self.shape))

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        return Gamma(mean, std)
