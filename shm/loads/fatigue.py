"""From the damage of a measured spectrum to that of a service life, and to its beta. Times are in years."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from shm.loads.gumbel import Interval
from shm.loads.sn_curves import SNCurve
from shm.reliability import Lognormal, Normal, Reliability
from shm.reliability.tails import FARTHEST, Floats, log_phi

# The classes in which cycles are stored keep any damage within this share.
_CLASS_ERROR = 0.005
# The standard normal values of the factor on all stresses, over which the probability of failure is summed.
_NODES = np.linspace(-FARTHEST, FARTHEST, 3001)
_LOG_WEIGHTS = log_phi(_NODES) - special.logsumexp(log_phi(_NODES))
_HALF_A_STD = 20  # nodes


def stress_factors(cov: float) -> Floats:
    """The values of a lognormal factor with mean 1 at which `reliability_with_factor` needs the damage."""
    return Lognormal(1.0, cov).from_standard(_NODES) if cov else np.ones(1)


@dataclass(frozen=True)
class FatigueResistance:
    """g = D_limit - D. D_limit is lognormal, and log10 N is normal with its mean above the design curve."""

    limit_mean: float = 1.0
    limit_cov: float = 0.3
    log_n_std: float = 0.2
    log_n_margin: float = 2.0
    """By how many standard deviations the mean of log10 N lies above the design curve."""

    def __post_init__(self) -> None:
        if not (self.limit_mean > 0 and self.limit_cov > 0 and self.log_n_std > 0):
            raise ValueError("The mean and cov of the damage limit and the std of log10 N must be above 0.")

    @property
    def limit(self) -> Lognormal:
        return Lognormal(self.limit_mean, self.limit_mean * self.limit_cov)

    @property
    def log_n(self) -> Normal:
        """Of log10 N, less that of the design curve."""
        return Normal(self.log_n_margin * self.log_n_std, self.log_n_std)

    def reliability(self, damage: float) -> Reliability:
        """For a Miner sum on the design curve. Failure is a plane in the logarithms, so this is exact."""
        if not 0 < damage < math.inf:
            raise ValueError(f"Only a damage above 0 has a finite beta, not {damage:g}.")
        median, of_limit, of_curve = self._logarithms
        spread = math.hypot(of_limit, of_curve)
        beta = (median - math.log(damage)) / spread
        alpha = {"D_limit": of_limit / spread, "log_N": of_curve / spread}
        variables = {"D_limit": self.limit, "log_N": self.log_n}
        point = {name: float(variables[name].from_standard(-beta * alpha[name])) for name in alpha}
        return Reliability(beta, "exact", error=0.0, alpha=alpha, design_point=point)

    def reliability_with_factor(self, damages: Floats, cov: float) -> Reliability:
        """For the Miner sums at each of `stress_factors(cov)`. Beta is at most FARTHEST.

        The S-N curve has knees and a cut-off, so the factor is integrated out by quadrature.
        """
        damages = np.maximum(damages, self.damage_at(FARTHEST))
        if not cov:
            return self.reliability(float(damages[0]))
        median, of_limit, of_curve = self._logarithms
        margins = (median - np.log(damages)) / math.hypot(of_limit, of_curve)
        side = 1 if margins[len(_NODES) // 2] > 0 else -1
        terms = _LOG_WEIGHTS + special.log_ndtr(-side * margins)
        beta, row = -side * float(special.ndtri_exp(special.logsumexp(terms))), int(terms.argmax())
        there = self.reliability(float(damages[row]))
        around = margins[np.clip([row - _HALF_A_STD, row + _HALF_A_STD], 0, len(_NODES) - 1)]
        slope = float(around[1] - around[0])
        alpha = {name: one / math.hypot(1, slope) for name, one in (there.alpha | {"stress_factor": slope}).items()}
        point = there.design_point | {"stress_factor": float(stress_factors(cov)[row])}
        return Reliability(min(beta, FARTHEST), "exact", error=0.0, alpha=alpha, design_point=point)

    def damage_at(self, beta: float) -> float:
        """The Miner sum on the design curve that has this beta."""
        median, of_limit, of_curve = self._logarithms
        return math.exp(median - beta * math.hypot(of_limit, of_curve))

    @property
    def _logarithms(self) -> tuple[float, float, float]:
        """The mean of ln(the Miner sum at failure), and what the limit and the curve add to its std."""
        of_limit, of_curve = math.sqrt(math.log1p(self.limit_cov**2)), math.log(10) * self.log_n_std
        return math.log(self.limit_mean) - of_limit**2 / 2 + self.log_n_margin * of_curve, of_limit, of_curve


@dataclass(frozen=True)
class DamageHistory:
    """Miner's sum over time, counted from the first reading."""

    rate: float
    """The mean damage in a year, while monitored."""
    monitored: float
    """The time from the first reading to the last, gaps included."""
    earlier: float = 0.0
    """The damage before the first reading."""
    growth: float = 0.0
    """By what share the number of cycles grows each year."""
    later: float = 1.0
    """The factor on the rate after the monitored time."""

    def __post_init__(self) -> None:
        if min(self.rate, self.monitored, self.earlier, self.growth) < 0:
            raise ValueError("A damage, its rate, its growth and the monitored time cannot be negative.")

    def damage_at(self, time: float) -> float:
        since = max(self._grown(time) - self._grown(self.monitored), 0.0)
        return self.earlier + self._first_rate * (self._grown(time) + (self.later - 1) * since)

    def time_of(self, damage: float) -> float:
        """When the sum reaches `damage`: 0 if it had before the first reading, and infinite if it never does."""
        if damage <= self.earlier:
            return 0.0
        if self.rate == 0:
            return math.inf
        steady, force = (damage - self.earlier) / self._first_rate, math.log1p(self.growth)
        steady -= max(steady - self._grown(self.monitored), 0.0) * (1 - 1 / self.later)
        return math.log1p(force * steady) / force if force else steady

    @property
    def _first_rate(self) -> float:
        """Growth goes on during monitoring too, so the measured mean is above the rate at its start."""
        return self.rate * self.monitored / self._grown(self.monitored) if self.monitored else self.rate

    def _grown(self, time: float) -> float:
        """The integral of (1 + growth)^t."""
        force = math.log1p(self.growth)
        return math.expm1(force * time) / force if force else time


def damage_interval(curve: SNCurve, ranges: ArrayLike, counts: ArrayLike) -> Interval:
    """The damage of these cycles, with a 95 % interval for what as long a time does on average.

    Cycles are taken to arrive independently, so the variance is the sum of n / N^2: a damage that a few
    large cycles did is known poorly. It knows nothing of seasons that were not measured.
    """
    each, counts = curve.damage_per_cycle(ranges), np.asarray(counts, float)
    damage = float(counts @ each)
    if damage == 0:
        return Interval(0.0, 0.0, 0.0)
    factor = math.exp(1.96 * math.sqrt(counts @ (each / damage) ** 2)) * (1 + _CLASS_ERROR)
    return Interval(damage, damage / factor, damage * factor)
