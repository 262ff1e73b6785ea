"""A Weibull model of a stress spectrum, and the partial factor for a change in its shape.

Steffens, Geißler and Stein (2015), 3.3.2. Stress ranges s are in MPa, with the density l k s^(k-1) exp(-l s^k).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from shm.loads.fatigue import FatigueResistance
from shm.loads.sn_curves import SNCurve
from shm.reliability import Lognormal, analyse
from shm.reliability.estimation import FitError

_SHAPES = (0.1, 50.0)


@dataclass(frozen=True)
class WeibullSpectrum:
    cycles: float
    k: float
    scale: float
    """l^(-1/k), in MPa."""

    @property
    def rate(self) -> float:
        """The l of the density."""
        return float(self.scale**-self.k)

    def moment(self, m: float) -> float:
        """The mean of s^m: l^(-m/k) Gamma(1 + m/k). The paper misprints the power."""
        return math.exp(self.log_moment(m, self.k))

    def log_moment(self, m: float, k: ArrayLike) -> NDArray[np.float64]:
        """The logarithm of that mean for another k and the same l."""
        power = m / np.asarray(k, float)
        return power * self.k * math.log(self.scale) + gammaln(1 + power)


def fit_weibull_spectrum(ranges: ArrayLike, counts: ArrayLike, slope: float = 3.0) -> WeibullSpectrum:
    """Match the sums of n s^(m-1), n s^m and n s^(m+1), where m is the slope of the S-N curve.

    The model then does the same damage, at the same stress ranges. A likelihood fit would follow the
    countless tiny cycles of a gauge's noise instead.
    """
    from scipy.optimize import brentq

    ranges, counts = np.asarray(ranges, float), np.asarray(counts, float)
    if not counts @ ranges > 0:
        raise FitError("The spectrum has no cycles, so no Weibull distribution can be fitted.")
    largest, powers = ranges.max(), slope + np.array([-1.0, 0.0, 1.0])
    log_sums = np.log([counts @ (ranges / largest) ** power for power in powers])

    def miss(k: float) -> float:
        return float(np.diff(gammaln(1 + powers / k) - log_sums, 2)[0])

    if miss(_SHAPES[0]) * miss(_SHAPES[1]) > 0:
        raise FitError("The stress ranges are all alike or too unlike, so no Weibull distribution describes them.")
    k = float(brentq(miss, *_SHAPES, xtol=1e-12))
    _, middle, upper = log_sums - gammaln(1 + powers / k)
    return WeibullSpectrum(math.exp(middle - slope * (upper - middle)), k, float(largest) * math.exp(upper - middle))


@dataclass(frozen=True)
class FatigueFactor:
    beta: float
    """Of the Weibull model on a single slope, with k uncertain."""
    alpha: float
    """Of k. It is positive where a smaller k does more damage, as it does at a scale above about 1 MPa."""
    gamma_k: float
    """The design value of k over its median, at the target beta. It applies to k, not to a stress."""
    gamma_stress: float
    """The factor on all stress ranges that adds the same damage."""


def fatigue_factor(
    spectrum: WeibullSpectrum,
    curve: SNCurve,
    *,
    k_cov: float = 0.05,
    target_beta: float = 3.8,
    resistance: FatigueResistance | None = None,
) -> FatigueFactor:
    """The partial factor exp(-alpha beta v) for the spectrum of a whole service life, with the fitted k as median.

    Like the paper it takes l as fixed, and the first slope of the curve all the way down.
    """
    if not 0 < k_cov <= 0.5:
        raise ValueError(f"The coefficient of variation of k must be above 0 and at most 0.5, not {k_cov:g}.")
    resistance, m = resistance or FatigueResistance(), curve.slopes[0]
    log_per_moment = math.log(spectrum.cycles / curve.cycles) - m * math.log(curve.category)

    def g(D_limit: NDArray[np.float64], log_N: NDArray[np.float64], k: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.log(D_limit) + math.log(10) * log_N - log_per_moment - spectrum.log_moment(m, k)

    k = Lognormal.from_logarithm(math.log(spectrum.k), k_cov)
    found = analyse(g, {"D_limit": resistance.limit, "log_N": resistance.log_n, "k": k}, method="form")
    if found.beta is None:
        raise FitError(f"The fatigue factor could not be found. {' '.join(found.warnings)}")
    gamma_k = math.exp(-found.alpha["k"] * target_beta * k_cov)
    added = spectrum.log_moment(m, gamma_k * spectrum.k) - spectrum.log_moment(m, spectrum.k)
    return FatigueFactor(found.beta, found.alpha["k"], gamma_k, math.exp(added / m))
