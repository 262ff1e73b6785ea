"""The Gumbel fit of block maxima, with its intervals, its tests and its predictive distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shm.loads.diagnostics import Diagnostic, diagnose
from shm.loads.posterior import Array, parameter_lattice, scale_mixture
from shm.loads.predictive import GumbelPredictive
from shm.reliability import Distribution, Gumbel

FEWEST_MAXIMA = 3


class FitError(ValueError):
    """The data allow no fit."""


@dataclass(frozen=True)
class Interval:
    """A point estimate and the interval around it."""

    value: float
    lower: float
    upper: float

    def mirrored(self) -> "Interval":
        return Interval(-self.value, -self.upper, -self.lower)


@dataclass(frozen=True, eq=False)
class GumbelFit:
    """The maximum-likelihood fit of F(x) = exp(-exp(-(x - location) / scale)) to maxima in the order of time."""

    maxima: Array
    location: float
    scale: float

    @property
    def distribution(self) -> Distribution:
        """Of one block's maximum, as if the fitted parameters were the true ones."""
        return Gumbel.from_location_scale(self.location, self.scale)

    def predictive(self, blocks: float = 1.0) -> Distribution:
        """Of the maximum of so many future blocks, with the uncertainty of the parameters."""
        return GumbelPredictive(scale_mixture(self._reduced), self.location, self.scale, blocks)

    @cached_property
    def tests(self) -> tuple[Diagnostic, ...]:
        return diagnose(self._reduced)

    @property
    def accepted(self) -> bool:
        return all(test.verdict != "rejected" for test in self.tests)

    def interval(self, quantity: Callable[[Array, Array], Array], level: float = 0.95) -> Interval:
        """The estimate and the posterior interval of `quantity(location, scale)`, which must take arrays."""
        if not 0 < level <= 0.99:
            raise ValueError(f"The level of an interval must be above 0 and at most 0.99, not {level:g}.")
        lower, upper = np.quantile(quantity(*self._parameters), [(1 - level) / 2, (1 + level) / 2], method="hazen")
        return Interval(float(quantity(np.array(self.location), np.array(self.scale))), float(lower), float(upper))

    def return_level(self, period: float, *, blocks: float = 1.0, level: float = 0.95) -> Interval:
        """The value that the maximum of `blocks` blocks exceeds with the probability 1 / period.

        With daily maxima, `return_level(50, blocks=365.25)` is the 50-year value.
        """
        if not (1 < period < np.inf and 0 < blocks < np.inf):
            raise ValueError(f"A return period must be above 1 and its blocks above 0, not {period:g} and {blocks:g}.")
        variate = np.log(blocks) - np.log(-np.log1p(-1 / period))
        return self.interval(lambda location, scale: location + scale * variate, level)

    @cached_property
    def _reduced(self) -> Array:
        return (self.maxima - self.location) / self.scale

    @cached_property
    def _parameters(self) -> tuple[Array, Array]:
        locations, scales = parameter_lattice(self._reduced)
        return self.location + self.scale * locations, self.scale * scales


def fit_gumbel(maxima: ArrayLike) -> GumbelFit:
    """Fit maxima, given in the order of time. For minima, fit their negatives."""
    values = np.array(maxima, float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise FitError("The maxima must be one row of finite numbers. Leave out the blocks that have no value.")
    if len(values) < FEWEST_MAXIMA:
        raise FitError(f"A fit needs at least {FEWEST_MAXIMA} blocks, not {len(values)}.")
    lowest = values.min()
    width = values.max() - lowest
    if width <= 1e-12 * abs(lowest):
        raise FitError(f"All {len(values)} blocks have the same value, so nothing can be fitted. Check the sensor.")
    excess = (values - lowest) / width
    scale = _likeliest_scale(excess)
    location = -scale * np.log(np.mean(np.exp(-excess / scale)))
    return GumbelFit(values, float(lowest + width * location), float(width * scale))


def _likeliest_scale(excess: Array) -> float:
    """The one root of scale = mean(x) - sum(x w) / sum(w) with w = exp(-x / scale), by Newton's method in a bracket."""
    mean = float(excess.mean())
    low, high = 0.0, mean
    scale = min(0.78 * float(excess.std()), mean)
    for _ in range(200):
        weights = np.exp(-excess / scale)
        weights /= weights.sum()
        centre = weights @ excess
        miss = scale - mean + centre
        step = float(miss / (1 + weights @ (excess - centre) ** 2 / scale**2))
        if abs(step) < 1e-12 * scale:
            return scale - step
        low, high = (low, scale) if miss > 0 else (scale, high)
        scale = scale - step if low < scale - step <= high else (low + high) / 2
    raise FitError("The Gumbel fit did not converge.")
