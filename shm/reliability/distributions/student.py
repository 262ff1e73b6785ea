"""Student's distribution, the predictive distribution of a normal variable whose parameters are estimated."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, stdtr

from shm.reliability.distributions.base import (
    Distribution,
    Parameter,
    TransformedNormal,
    require_finite,
    require_positive,
)
from shm.reliability.distributions.normal import Lognormal
from shm.reliability.tails import Floats, floats


@dataclass(frozen=True)
class _StandardStudent(Distribution):
    dof: float

    @np.errstate(all="ignore")
    def log_cdf(self, x: ArrayLike) -> Floats:
        t, dof = floats(x), self.dof
        # Where t^2 overflows, the tail is a pure power.
        power = (dof / 2 - 1) * math.log(dof) - betaln(dof / 2, 0.5) - dof * np.log(-t)
        return np.where(t < -1e100, power, np.log(stdtr(dof, t)))

    def log_sf(self, x: ArrayLike) -> Floats:
        return self.log_cdf(-floats(x))


# Its table of quantiles serves every variable with these degrees of freedom.
_standard = lru_cache(maxsize=64)(_StandardStudent)


@dataclass(frozen=True)
class _StudentParameters:
    location: Parameter
    scale: Parameter
    dof: float

    def __post_init__(self) -> None:
        require_finite(location=self.location)
        require_positive(scale=self.scale, dof=self.dof)


@dataclass(frozen=True)
class Student(_StudentParameters, TransformedNormal):
    """location + scale * t(dof). Its standard deviation is infinite up to two degrees of freedom."""

    @cached_property
    def mean(self) -> float:
        return self.location

    @cached_property
    def std(self) -> float:
        return self.scale * math.sqrt(self.dof / (self.dof - 2)) if self.dof > 2 else math.inf

    def to_standard(self, x: ArrayLike) -> Floats:
        return _standard(self.dof).to_standard((floats(x) - self.location) / self.scale)

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.location + self.scale * _standard(self.dof).from_standard(u)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.scale * _standard(self.dof).slope(u, x)


@dataclass(frozen=True)
class LogStudent(_StudentParameters, TransformedNormal):
    """exp(location + scale * t(dof)).

    It has no moments of its own: `mean` and `std` are those of the lognormal variable whose logarithm has the same
    two moments. Up to two degrees of freedom there is none: `mean` is then the median, and `std` is infinite.
    """

    @cached_property
    def _logarithm(self) -> Student:
        return Student(self.location, self.scale, self.dof)

    @cached_property
    def mean(self) -> float:
        return self.with_finite_variance().mean if self.dof > 2 else math.exp(self.location)

    @cached_property
    def std(self) -> float:
        return self.with_finite_variance().std if self.dof > 2 else math.inf

    def with_finite_variance(self) -> Distribution:
        if self.dof <= 2:
            return self
        mean = np.exp(self.location + 0.5 * self._logarithm.std**2)
        std = mean * np.sqrt(np.expm1(self._logarithm.std**2))
        return Lognormal(mean, std) if np.ndim(std) else Lognormal(float(mean), float(std))

    def with_moments(self, mean: Parameter, std: Parameter) -> Distribution:
        if self.dof <= 2:
            raise ValueError("A log-Student variable with two degrees of freedom or fewer has no standard deviation.")
        like = Lognormal(mean, std)
        return LogStudent(like.log_mean, like.log_std * math.sqrt((self.dof - 2) / self.dof), self.dof)

    @np.errstate(divide="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        return self._logarithm.to_standard(np.log(np.maximum(x, 0.0)))

    def from_standard(self, u: ArrayLike) -> Floats:
        # The tails soon leave the range of floats; 0 or infinity would turn a sound g into NaN.
        return np.exp(np.clip(self._logarithm.from_standard(u), self.location - 100, self.location + 100))

    def slope(self, u: Floats, x: Floats) -> Floats:
        return x * self._logarithm.slope(u, x)
