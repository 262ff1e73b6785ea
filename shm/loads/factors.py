"""Characteristic values, partial factors and combination factors from a Gumbel load.

Steffens, Geißler and Stein (2015), 3.2. Every value in their equations is a quantile of the yearly maximum,
location + scale * y, so each is given here by its reduced variate y.
"""

import math
from dataclasses import dataclass

from scipy.special import log_ndtr, ndtr, ndtri

from shm.loads.gumbel import GumbelFit, Interval
from shm.reliability.distributions.base import require_positive

_YEARS = 50
# alpha_E * beta over those years (EN 1990, annex C).
_DESIGN_INDEX = 0.7 * 3.8

CHARACTERISTIC_VARIATE = -math.log(-math.log(0.98))
DESIGN_VARIATE = math.log(_YEARS) - math.log(-log_ndtr(_DESIGN_INDEX))


def accompanying_variate(changes: float) -> float:
    """Of the design value beside a leading action, for so many changes in 50 years (equation 8, sign mended)."""
    if not 1 <= changes < math.inf:
        raise ValueError(f"The accompanying action must change at least once in 50 years, not {changes:g} times.")
    index = -ndtri(ndtr(-_DESIGN_INDEX) / changes)
    return math.log(_YEARS) - math.log(-changes * log_ndtr(0.7 * index))


def model_factor(cov: float) -> float:
    """gamma_Sd: the design value of a lognormal factor that does not dominate (EN 1990, annex C), over its median."""
    return math.exp(0.4 * _DESIGN_INDEX * cov)


@dataclass(frozen=True)
class LoadFactors:
    """Each with its 95 % interval. A ratio is None where its values could be zero or of opposite signs."""

    characteristic: Interval
    """The 98 % value of the yearly maximum."""
    design: Interval
    gamma: Interval | None
    """The design value over the characteristic one, without the model's factor gamma_Sd."""
    psi: Interval | None
    """The design value as an accompanying action over that as the leading one."""


def load_factors(fit: GumbelFit, blocks_per_year: float, *, changes: float = 50) -> LoadFactors:
    """The factors of a fit, with `changes` of the accompanying action in 50 years."""
    require_positive(blocks_per_year=blocks_per_year)
    to_a_year = math.log(blocks_per_year)

    def value(variate: float, confidence: float = 0.95) -> Interval:
        return fit.interval(lambda location, scale: location + scale * (to_a_year + variate), confidence=confidence)

    def ratio(above: float, below: float) -> Interval | None:
        ends = [
            end for variate in (above, below) for each in [value(variate, 0.99)] for end in (each.lower, each.upper)
        ]
        if min(ends) <= 0 <= max(ends):
            return None
        return fit.interval(
            lambda location, scale: (location + scale * (to_a_year + above)) / (location + scale * (to_a_year + below))
        )

    return LoadFactors(
        characteristic=value(CHARACTERISTIC_VARIATE),
        design=value(DESIGN_VARIATE),
        gamma=ratio(DESIGN_VARIATE, CHARACTERISTIC_VARIATE),
        psi=ratio(accompanying_variate(changes), DESIGN_VARIATE),
    )
