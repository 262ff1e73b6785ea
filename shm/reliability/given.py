"""The other variables of a Nataf model, once one of them is known to have a value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from shm.reliability.distributions.base import Distribution
from shm.reliability.nataf import Correlations, mixing_matrix, own_correlation
from shm.reliability.tails import Floats, floats

# Phi is a normal float up to here.
_FARTHEST = 37.0
_NONE = 1e-6


@dataclass(frozen=True, eq=False)
class _Narrowed(Distribution):
    """A variable whose standard normal value has the mean `shift` and the standard deviation `scale`."""

    base: Distribution
    shift: float
    scale: float

    def to_standard(self, x: ArrayLike) -> Floats:
        return (self.base.to_standard(x) - self.shift) / self.scale

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.base.from_standard(self.shift + self.scale * floats(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        return self.scale * self.base.slope(self.shift + self.scale * u, x)

    def log_cdf(self, x: ArrayLike) -> Floats:
        return floats(log_ndtr(self.to_standard(x)))

    def log_sf(self, x: ArrayLike) -> Floats:
        return floats(log_ndtr(-self.to_standard(x)))


def given_value(
    variables: Mapping[str, Distribution], correlations: Correlations, name: str, value: float
) -> tuple[dict[str, Distribution | float], dict[tuple[str, str], float]]:
    """The other variables and their correlations. One that depends fully on `name` becomes a number."""
    others: dict[str, Distribution | float] = {other: one for other, one in variables.items() if other != name}
    names = [name, *others]
    mixing = mixing_matrix(names, variables, correlations)
    if mixing is None:
        return others, {}
    matrix = mixing[0] @ mixing[0].T
    known = float(np.clip(variables[name].to_standard(value), -_FARTHEST, _FARTHEST))
    left = matrix - np.outer(matrix[0], matrix[0])
    random: dict[int, Distribution] = {}
    for index, other in enumerate(names[1:], 1):
        base, shift = variables[other], float(matrix[0, index]) * known
        if left[index, index] < _NONE:
            others[other] = float(base.from_standard(shift))
        else:
            moved = abs(matrix[0, index]) > _NONE
            others[other] = random[index] = _Narrowed(base, shift, math.sqrt(left[index, index])) if moved else base
    pairs: dict[tuple[str, str], float] = {}
    for i, j in combinations(random, 2):
        r = float(left[i, j] / math.sqrt(left[i, i] * left[j, j]))
        if abs(r) > 1 - _NONE:
            pairs[names[i], names[j]] = math.copysign(1.0, r)
        elif abs(r) > _NONE:
            pairs[names[i], names[j]] = own_correlation(random[i], random[j], r)
    return others, pairs
