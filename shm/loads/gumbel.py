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
from shm.reliability.distributions.base import require_positive
from shm.reliability.estimation import FitError, likeliest_gumbel

FEWEST_MAXIMA = 3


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
        require_positive(blocks=blocks)
        return GumbelPredictive(scale_mixture(self._reduced), self.location, self.scale, blocks)

    @cached_property
    def tests(self) -> tuple[Diagnostic, ...]:
        return diagnose(self._reduced)

    @property
    def accepted(self) -> bool:
        return all(test.verdict != "rejected" for test in self.tests)

    def interval(self, quantity: Callable[[Array, Array], Array], *, confidence: float = 0.95) -> Interval:
        """The estimate and the posterior interval of `quantity(location, scale)`, which must take arrays."""
        if not 0 < confidence <= 0.99:
            raise ValueError(f"The confidence of an interval must be above 0 and at most 0.99, not {confidence:g}.")
        ends = (1 - confidence) / 2, (1 + confidence) / 2
        lower, upper = np.quantile(quantity(*self._parameters), ends, method="hazen")
        return Interval(float(quantity(np.array(self.location), np.array(self.scale))), float(lower), float(upper))

    def return_level(self, period: float, *, blocks: float = 1.0, confidence: float = 0.95) -> Interval:
        """The value that the maximum of `blocks` blocks exceeds with the probability 1 / period.

        With daily maxima, `return_level(50, blocks=365.25)` is the 50-year value.
        """
        if not (1 < period < np.inf and 0 < blocks < np.inf):
            raise ValueError(f"A return period must be above 1 and its blocks above 0, not {period:g} and {blocks:g}.")
        variate = np.log(blocks) - np.log(-np.log1p(-1 / period))
        return self.interval(lambda location, scale: location + scale * variate, confidence=confidence)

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
    if np.ptp(values) <= 1e-12 * abs(values.min()):
        raise FitError(f"All {len(values)} blocks have the same value, so nothing can be fitted. Check the sensor.")
    return GumbelFit(values, *likeliest_gumbel(values))
