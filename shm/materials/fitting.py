"""Four distributions fitted to a test series by three estimators, ranked by the Anderson-Darling statistic.

Each is a family with a location and a scale, in the values or in their logarithms, and so is a straight line on its
own probability paper. Source: Ciupack (2016), annex G.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from shm.reliability import Gumbel, Weibull
from shm.reliability.estimation import anderson_darling, likeliest_gumbel
from shm.reliability.tails import Floats, log_complement_of_hazard

ESTIMATORS = ("moments", "maximum likelihood", "least squares")


@dataclass(frozen=True)
class Paper:
    """A family's probability paper: the reduced variate y of a probability, and ln F and ln(1 - F) at y."""

    logarithmic: bool
    reduced: Callable[[Any], Floats]
    log_cdf: Callable[[Floats], Floats]
    log_sf: Callable[[Floats], Floats]

    def abscissa(self, values: Floats) -> Floats:
        return np.log(values) if self.logarithmic else values


PAPERS = {
    "normal": Paper(False, ndtri, log_ndtr, lambda y: log_ndtr(-y)),
    "lognormal": Paper(True, ndtri, log_ndtr, lambda y: log_ndtr(-y)),
    "weibull": Paper(True, lambda p: np.log(-np.log1p(-p)), log_complement_of_hazard, lambda y: -np.exp(y)),
    "gumbel": Paper(
        False, lambda p: -np.log(-np.log(p)), lambda y: -np.exp(-y), lambda y: log_complement_of_hazard(-y)
    ),
}


@dataclass(frozen=True)
class Fit:
    """`location` and `scale` are those of the line on the family's paper; `parameters` has their usual names."""

    family: str
    estimator: str
    location: float
    scale: float
    anderson_darling: float

    @property
    def parameters(self) -> dict[str, float]:
        if self.family == "weibull":
            return {"scale": math.exp(self.location), "shape": 1 / self.scale}
        names = {"normal": ("mean", "std"), "lognormal": ("log_mean", "log_std"), "gumbel": ("location", "scale")}
        return dict(zip(names[self.family], (self.location, self.scale), strict=True))

    def quantile(self, p: float) -> float:
        paper = PAPERS[self.family]
        x = self.location + self.scale * float(paper.reduced(p))
        return math.exp(x) if paper.logarithmic else x


def plotting_positions(n: int) -> Floats:
    """Median ranks, by Benard's approximation."""
    return (np.arange(1, n + 1) - 0.3) / (n + 0.4)


def fit(values: ArrayLike, family: str, estimator: str = "moments") -> Fit:
    ordered = np.sort(np.asarray(values, dtype=float))
    if family not in PAPERS or estimator not in ESTIMATORS:
        raise ValueError(f"The families are {', '.join(PAPERS)}, and the estimators {', '.join(ESTIMATORS)}.")
    if len(ordered) < 3 or ordered[0] == ordered[-1] or not np.isfinite(ordered).all():
        raise ValueError("A fit needs at least three finite values that are not all the same.")
    paper = PAPERS[family]
    if paper.logarithmic and ordered[0] <= 0:
        raise ValueError(f"A {family} distribution has no value of {ordered[0]:g}: all are above zero.")
    x = paper.abscissa(ordered)
    if estimator == "least squares":
        # The values scatter and the ranks do not, so the values are regressed on the ranks.
        scale, location = np.polyfit(paper.reduced(plotting_positions(len(x))), x, 1)
    elif family in ("normal", "lognormal"):
        location, scale = x.mean(), x.std(ddof=1 if estimator == "moments" else 0)
    elif estimator == "moments":
        location, scale = _by_moments(family, ordered.mean(), ordered.std(ddof=1))
    elif family == "gumbel":
        location, scale = likeliest_gumbel(x)
    else:
        # The logarithm of a Weibull variable is a mirrored Gumbel variable.
        mirrored, scale = likeliest_gumbel(-x)
        location = -mirrored
    reduced = (x - location) / scale
    statistic = anderson_darling(paper.log_cdf(reduced), paper.log_sf(reduced))
    return Fit(family, estimator, float(location), float(scale), statistic)


def ranked_fits(values: ArrayLike) -> tuple[Fit, ...]:
    """All twelve fits, the closest first."""
    fits = [fit(values, family, estimator) for family in PAPERS for estimator in ESTIMATORS]
    return tuple(sorted(fits, key=lambda entry: entry.anderson_darling))


def rejects_normality(statistic: float, n: int) -> bool:
    """At 5 %, with mean and standard deviation estimated. Source: D'Agostino and Stephens (1986), table 4.7."""
    return statistic * (1 + 0.75 / n + 2.25 / n**2) > 0.752


def _by_moments(family: str, mean: float, std: float) -> tuple[float, float]:
    if family == "gumbel":
        gumbel = Gumbel(mean, std)
        return gumbel.location, gumbel.scale
    weibull = Weibull(mean, std)
    return math.log(weibull.scale), 1 / weibull.shape
