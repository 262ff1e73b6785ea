"""What every distribution offers, and the numerical fallbacks for those that define only their two tails."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from shm.reliability.distributions.quantile_table import QuantileTable, tabulate
from shm.reliability.tails import Floats, floats, log_phi, standard_from_logs

# A float, or for `form_batch` an array with one value for each parameter set.
Parameter: TypeAlias = Any

# The trapezoidal rule converges geometrically for smooth integrands under the normal density.
STANDARD_NODES = np.linspace(-8.5, 8.5, 681)
STANDARD_WEIGHTS = np.exp(log_phi(STANDARD_NODES)) / np.exp(log_phi(STANDARD_NODES)).sum()


def require_finite(**parameters: Parameter) -> None:
    for key, value in parameters.items():
        if isinstance(value, Sequence | None):
            raise ValueError(f"`{key}` must be a number, or a numpy array for `form_batch`, not {value!r}.")
        if not np.isfinite(value).all():
            raise ValueError(f"`{key}` must be a finite number, not {value}.")


def require_positive(**parameters: Parameter) -> None:
    require_finite(**parameters)
    for key, value in parameters.items():
        if np.any(value <= 0):
            advice = " Give a quantity without scatter as a constant." if key in ("std", "cov") else ""
            raise ValueError(f"`{key}` must be greater than zero, not {np.min(value):g}.{advice}")


class Distribution(ABC):
    """A continuous random variable. A subclass needs only `log_cdf` and `log_sf`, vectorised over any x."""

    @abstractmethod
    def log_cdf(self, x: ArrayLike) -> Floats:
        """ln P(X <= x)."""

    @abstractmethod
    def log_sf(self, x: ArrayLike) -> Floats:
        """ln P(X > x)."""

    def to_standard(self, x: ArrayLike) -> Floats:
        """The standard normal value that has the probability of x."""
        x = floats(x)
        return standard_from_logs(self.log_cdf(x), self.log_sf(x))

    def from_standard(self, u: ArrayLike) -> Floats:
        """The value that has the probability of the standard normal value u."""
        return self._table.value(floats(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        """dx/du at u, where x = from_standard(u)."""
        return self._table.slope(u)

    def cdf(self, x: ArrayLike) -> Floats:
        return np.exp(self.log_cdf(x))

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.from_standard(ndtri(probability))

    @cached_property
    def mean(self) -> float:
        return _plain(STANDARD_WEIGHTS @ self.at_nodes())

    @cached_property
    def std(self) -> float:
        return _plain(np.sqrt(STANDARD_WEIGHTS @ (self.at_nodes() - self.mean) ** 2))

    def at_nodes(self) -> Floats:
        """The values at STANDARD_NODES, as (nodes, parameter sets)."""
        return self.from_standard(STANDARD_NODES[:, np.newaxis])

    def scaled(self, factor: Parameter) -> "Distribution":
        """The distribution of factor * X, which has the same coefficient of variation."""
        return Affine(self, factor, 0.0)

    def shifted(self, offset: Parameter) -> "Distribution":
        """The distribution of X + offset."""
        return Affine(self, 1.0, offset)

    def maximum_of(self, n: Parameter) -> "Distribution":
        """The largest of n values: F^n, unless a subclass knows that they depend on each other."""
        from shm.reliability.distributions.derived import MaximumOf

        return MaximumOf(self, n)

    def minimum_of(self, n: Parameter) -> "Distribution":
        from shm.reliability.distributions.derived import MinimumOf

        return MinimumOf(self, n)

    def with_moments(self, mean: Parameter, std: Parameter) -> "Distribution":
        """The same kind of distribution with another mean and standard deviation."""
        require_positive(std=std)
        return Affine(self, std / self.std, mean - self.mean * std / self.std)

    def with_finite_variance(self) -> "Distribution":
        """The distribution that `mean`, `std` and a coefficient of correlation describe: nearly always this one."""
        return self

    @cached_property
    def _table(self) -> QuantileTable:
        return tabulate(self.to_standard)


def _plain(values: Floats) -> Parameter:
    return values.item() if values.size == 1 else values


class TransformedNormal(Distribution):
    """A distribution that is defined by its map to and from the standard normal one."""

    @abstractmethod
    def to_standard(self, x: ArrayLike) -> Floats: ...

    def log_cdf(self, x: ArrayLike) -> Floats:
        return log_ndtr(self.to_standard(x))

    def log_sf(self, x: ArrayLike) -> Floats:
        return log_ndtr(-self.to_standard(x))


@dataclass(frozen=True)
class Affine(TransformedNormal):
    """factor * X + offset. A negative factor mirrors the distribution."""

    parent: Distribution
    factor: Parameter
    offset: Parameter

    def __post_init__(self) -> None:
        require_finite(factor=self.factor, offset=self.offset)
        if np.any(self.factor == 0):
            raise ValueError("`factor` must not be zero. Give a quantity without scatter as a constant.")

    @cached_property
    def mean(self) -> float:
        return self.factor * self.parent.mean + self.offset

    @cached_property
    def std(self) -> float:
        return abs(self.factor) * self.parent.std

    def to_standard(self, x: ArrayLike) -> Floats:
        return np.sign(self.factor) * self.parent.to_standard((floats(x) - self.offset) / self.factor)

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.factor * self.parent.from_standard(np.sign(self.factor) * floats(u)) + self.offset

    def slope(self, u: Floats, x: Floats) -> Floats:
        mirrored = np.sign(self.factor) * u
        return abs(self.factor) * self.parent.slope(mirrored, self.parent.from_standard(mirrored))

    def with_finite_variance(self) -> Distribution:
        return Affine(self.parent.with_finite_variance(), self.factor, self.offset)

    def maximum_of(self, n: Parameter) -> Distribution:
        extreme = self.parent.maximum_of if np.all(self.factor > 0) else self.parent.minimum_of
        return Affine(extreme(n), self.factor, self.offset)

    def minimum_of(self, n: Parameter) -> Distribution:
        extreme = self.parent.minimum_of if np.all(self.factor > 0) else self.parent.maximum_of
        return Affine(extreme(n), self.factor, self.offset)
