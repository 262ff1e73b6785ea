"""The largest and the smallest of n independent values of any distribution."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from shm.reliability.distributions.base import Distribution, Parameter, TransformedNormal, require_positive
from shm.reliability.distributions.extreme import gumbel_slope
from shm.reliability.tails import Floats, floats, gumbel_from_standard, standard_from_gumbel


@dataclass(frozen=True)
class _ExtremeOf(TransformedNormal):
    """Raising F to the power n adds ln n to the Gumbel variable -ln(-ln F), whatever F is."""

    parent: Distribution
    n: Parameter
    _side: ClassVar[float]

    def __post_init__(self) -> None:
        require_positive(n=self.n)

    @np.errstate(all="ignore")
    def to_standard(self, x: ArrayLike) -> Floats:
        y = gumbel_from_standard(self._side * self.parent.to_standard(x))
        return self._side * standard_from_gumbel(y - np.log(self.n))

    def _in_parent(self, y: Floats) -> Floats:
        return self._side * standard_from_gumbel(y + np.log(self.n))

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.parent.from_standard(self._in_parent(gumbel_from_standard(self._side * floats(u))))

    def slope(self, u: Floats, x: Floats) -> Floats:
        y = gumbel_from_standard(self._side * u)
        v = self._in_parent(y)
        return self.parent.slope(v, x) * gumbel_slope(u, y) / gumbel_slope(v, y + np.log(self.n))

    def with_finite_variance(self) -> Distribution:
        return type(self)(self.parent.with_finite_variance(), self.n)

    def at_nodes(self) -> Floats:
        return Distribution.at_nodes(self.with_finite_variance())


class MaximumOf(_ExtremeOf):
    """F^n, for any real n > 0."""

    _side = 1.0


class MinimumOf(_ExtremeOf):
    """1 - (1 - F)^n, for any real n > 0."""

    _side = -1.0
