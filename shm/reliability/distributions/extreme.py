"""The extreme-value distributions. Each is a function of the standard Gumbel variable y = -ln(-ln F)."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, zeta

from shm.reliability.distributions.base import (
    Distribution,
    Parameter,
    TransformedNormal,
    require_finite,
    require_positive,
)
from shm.reliability.tails import Floats, floats, gumbel_from_standard, log_phi, standard_from_gumbel

_STD_PER_SCALE = math.pi / math.sqrt(6)


def gumbel_slope(u: Floats, y: Floats) -> Floats:
    """dy/du of the standard Gumbel variable."""
    return np.exp(log_phi(u) + y + np.exp(-y))


@dataclass(frozen=True)
class Gumbel(TransformedNormal):
    """Of maxima: F(x) = exp(-exp(-(x - location) / scale))."""

    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_finite(mean=self.mean)
        require_positive(std=self.std)

    @classmethod
    def from_location_scale(cls, location: Parameter, scale: Parameter) -> "Gumbel":
        require_finite(location=location)
        require_positive(scale=scale)
        return cls(location + np.euler_gamma * scale, _STD_PER_SCALE * scale)

    @cached_property
    def scale(self) -> Parameter:
        return self.std / _STD_PER_SCALE

    @cached_property
    def location(self) -> Parameter:
        return self.mean - np.euler_gamma * self.scale

    def to_standard(self, x: ArrayLike) -> Floats:
        return standard_from_gumbel((floats(x) - self.location) / self.scale)

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.location + self.scale * gumbel_from_standard(u)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.scale * gumbel_slope(u, (x - self.location) / self.scale)

    def scaled(self, factor: Parameter) -> Distribution:
        return Gumbel(self.mean * factor, self.std * factor) if np.all(factor > 0) else super().scaled(factor)

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        return Gumbel(mean, std)


@dataclass(frozen=True)
class GumbelMinimum(TransformedNormal):
    """Of minima: F(x) = 1 - exp(-exp((x - location) / scale))."""

    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_finite(mean=self.mean)
        require_positive(std=self.std)

    @cached_property
    def scale(self) -> Parameter:
        return self.std / _STD_PER_SCALE

    @cached_property
    def location(self) -> Parameter:
        return self.mean + np.euler_gamma * self.scale

    def to_standard(self, x: ArrayLike) -> Floats:
        return -standard_from_gumbel((self.location - floats(x)) / self.scale)

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.location - self.scale * gumbel_from_standard(-floats(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.scale * gumbel_slope(u, (self.location - x) / self.scale)


def _log_gamma_1p(t: Parameter) -> Floats:
    """ln Gamma(1 + t), by its series where 1 + t would round t away."""
    series = t * (-np.euler_gamma + t * (zeta(2) / 2 + t * (-zeta(3) / 3 + t * zeta(4) / 4)))
    return np.where(np.abs(t) < 1e-3, series, gammaln(1 + t))


@dataclass(frozen=True)
class GEV(TransformedNormal):
    """F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)). A positive shape is a heavy tail (Coles's sign)."""

    location: Parameter
    scale: Parameter
    shape: float

    def __post_init__(self) -> None:
        require_finite(location=self.location, shape=self.shape)
        require_positive(scale=self.scale)

    @cached_property
    def mean(self) -> float:
        if self.shape >= 1:
            return math.inf
        reduced = math.expm1(_log_gamma_1p(-self.shape)) / self.shape if self.shape else np.euler_gamma
        return self.location + self.scale * reduced

    @cached_property
    def std(self) -> float:
        if self.shape >= 0.5:
            return math.inf
        if abs(self.shape) < 1e-8:
            return self.scale * _STD_PER_SCALE
        first, second = _log_gamma_1p(-self.shape), _log_gamma_1p(-2 * self.shape)
        return self.scale * math.exp(first) * math.sqrt(math.expm1(second - 2 * first)) / abs(self.shape)

    @np.errstate(all="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        z = (floats(x) - self.location) / self.scale
        return standard_from_gumbel(np.log1p(np.maximum(self.shape * z, -1.0)) / self.shape if self.shape else z)

    def from_standard(self, u: ArrayLike) -> Floats:
        y = gumbel_from_standard(u)
        return self.location + self.scale * (np.expm1(self.shape * y) / self.shape if self.shape else y)

    def slope(self, u: Floats, x: Floats) -> Floats:
        y = gumbel_from_standard(u)
        return self.scale * np.exp(self.shape * y) * gumbel_slope(u, y)


@dataclass(frozen=True)
class Weibull(TransformedNormal):
    """Of minima, with two parameters: F(x) = 1 - exp(-(x / scale)^shape)."""

    mean: Parameter = field()
    std: Parameter = field()

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, std=self.std)

    @classmethod
    def from_shape_scale(cls, shape: float, scale: float) -> "Weibull":
        require_positive(shape=shape, scale=scale)
        first, second = _log_gamma_1p(1 / shape), _log_gamma_1p(2 / shape)
        mean = scale * math.exp(first)
        return cls(mean, mean * math.sqrt(math.expm1(second - 2 * first)))

    @cached_property
    def shape(self) -> Parameter:
        # ln(1 + cov^2) = ln Gamma(1 + 2t) - 2 ln Gamma(1 + t) with t = 1 / shape. Its logarithm is nearly
        # linear in ln t, with a slope between 1 and 2, so this iteration gains a factor of three each time.
        wanted = np.log1p((self.std / self.mean) ** 2)
        t = np.sqrt(wanted) / _STD_PER_SCALE
        for _ in range(40):
            ratio = wanted / (_log_gamma_1p(2 * t) - 2 * _log_gamma_1p(t))
            t = t * ratio**0.6
            if np.all(np.abs(ratio - 1) < 1e-13):
                break
        return 1 / t

    @cached_property
    def scale(self) -> Parameter:
        return self.mean * np.exp(-_log_gamma_1p(1 / self.shape))

    @np.errstate(divide="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        return -standard_from_gumbel(-self.shape * np.log(np.maximum(x, 0.0) / self.scale))

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.scale * np.exp(-gumbel_from_standard(-floats(u)) / self.shape)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return x / self.shape * gumbel_slope(u, gumbel_from_standard(-u))

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        return Weibull(mean, std)
