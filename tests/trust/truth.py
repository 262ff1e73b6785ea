"""The true beta of simulated bridges, by quadrature. Nothing here may use the product, which it judges."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

DAYS_A_YEAR = 365.25
# The scatter between gauge and section that a structure file has unless it gives another.
MODEL_COV = 0.07

_NODES, _WEIGHTS = special.roots_hermitenorm(20)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_STEPS = np.linspace(-12, 12, 481)
_STEP_WEIGHTS = np.exp(-(_STEPS**2) / 2) / np.exp(-(_STEPS**2) / 2).sum()


def beta_of(pf):
    return float(-special.ndtri(np.clip(pf, 1e-300, 1 - 1e-16)))


def solve(beta, wanted, low, high):
    """The argument between `low` and `high` at which the function `beta` is `wanted`."""
    return optimize.brentq(lambda value: beta(value) - wanted, low, high, rtol=1e-5)


def _logarithm(mean, cov):
    """The mean and std of the logarithm of a lognormal variable."""
    variance = np.log1p(cov**2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def _factors(cov, nodes=_NODES):
    centre, spread = _logarithm(1, cov)
    return np.exp(centre + spread * nodes)


@dataclass(frozen=True)
class Traffic:
    """Daily maxima: a GEV distribution times the factors of weekend and season, and now and then an abnormal load."""

    location: float
    scale: float
    shape: float = 0.0
    """Above 0 for a tail that is heavier than Gumbel's."""
    weekend: float = 1.0
    season: float = 0.0
    """The amplitude of the yearly wave, as a share."""
    abnormal: float = 0.0
    """How many abnormal transports come in a year. They are normal, with a mean of 1.7 and a std of 0.3 locations."""

    @property
    def gumbel(self):
        return self.shape == 0 and not self.abnormal

    def times(self, factor):
        return replace(self, location=self.location * factor, scale=self.scale * factor)

    def draw(self, rng, days):
        """The maxima of these days, counted from 1970, and on which of them an abnormal transport came."""
        reduced = rng.gumbel(size=len(days))
        ordinary = self.location + self.scale * (np.expm1(self.shape * reduced) / self.shape if self.shape else reduced)
        ordinary *= np.where((days + 3) % 7 >= 5, self.weekend, 1) * (1 + self.season * yearly_wave(days))
        came = rng.random(len(days)) < self.abnormal / DAYS_A_YEAR
        return np.maximum(ordinary, came * self.location * rng.normal(1.7, 0.3, len(days))), came

    def yearly_log_cdf(self, loads):
        seasons = 1 + self.season * np.cos(np.pi * (np.arange(12) + 0.5) / 12)[:, np.newaxis]
        weekday, weekend = (self._rate(loads / (seasons * share)).mean(axis=0) for share in (1, self.weekend))
        abnormal = self.abnormal * special.ndtr((1.7 - loads / self.location) / 0.3)
        return -DAYS_A_YEAR * (5 * weekday + 2 * weekend) / 7 - abnormal

    def yearly_median(self):
        return solve(lambda load: self.yearly_log_cdf(np.array([load]))[0], np.log(0.5), self.location, 1e5)

    def _rate(self, loads):
        """-ln F of the GEV distribution."""
        reduced = (loads - self.location) / self.scale
        if self.shape:
            reduced = np.log(np.maximum(1 + self.shape * reduced, 1e-100)) / self.shape
        return np.exp(np.minimum(-reduced, 300))


def yearly_wave(days):
    """1 in the middle of July, and -1 in the middle of January."""
    return np.cos(2 * np.pi * (days - 196) / DAYS_A_YEAR)


@dataclass(frozen=True)
class Section:
    """g = R - G - factor * P, with R and the factor lognormal and G normal."""

    capacity: float
    capacity_cov: float
    dead: float
    dead_std: float
    model_cov: float = MODEL_COV

    def beta(self, traffic):
        """Over a year of any traffic that has a `location` and a `yearly_log_cdf`."""
        edges = traffic.location * np.geomspace(0.5, 40, 700)
        beyond = -np.expm1(traffic.yearly_log_cdf(edges))
        return beta_of(self._fails_under(np.sqrt(edges[1:] * edges[:-1])) @ -np.diff(beyond) + beyond[-1])

    def beta_under(self, load):
        return beta_of(self._fails_under(np.array([load]))[0])

    def with_beta(self, wanted, traffic):
        """The same section with the capacity that gives this beta."""
        capacity = solve(lambda one: replace(self, capacity=one).beta(traffic), wanted, self.dead, 30 * self.dead)
        return replace(self, capacity=capacity)

    def _fails_under(self, loads):
        dead = self.dead + self.dead_std * _NODES
        effect = loads[:, np.newaxis, np.newaxis] * _factors(self.model_cov)[:, np.newaxis] + dead
        centre, spread = _logarithm(self.capacity, self.capacity_cov)
        return special.ndtr((np.log(effect) - centre) / spread) @ _WEIGHTS @ _WEIGHTS


def prestress_beta(force, uncertainty, needed, needed_std):
    """g = a normal force - the Gumbel force that is needed in a year."""
    scale = needed_std * np.sqrt(6) / np.pi
    reduced = (force + uncertainty * _STEPS - needed) / scale + np.euler_gamma
    return beta_of(-np.expm1(-np.exp(np.minimum(-reduced, 300))) @ _STEP_WEIGHTS)


def margin_beta(margin, *stds):
    """Of a sum of normal variables."""
    return float(margin / np.linalg.norm(stds))


@dataclass(frozen=True)
class Lorries:
    """Each lorry gives one peak of stress: the least one, plus an exponential excess."""

    a_day: int
    location: float
    excess: float

    def times(self, factor):
        return replace(self, location=self.location * factor, excess=self.excess * factor)

    def draw(self, rng, days):
        """A row of peaks for each of so many days."""
        return self.location + rng.exponential(self.excess, (days, self.a_day))

    def yearly_log_cdf(self, loads):
        beyond = np.exp(-np.maximum((loads - self.location) / self.excess, 1e-12))
        return self.a_day * DAYS_A_YEAR * np.log1p(-beyond)

    def cycles(self, years):
        """The ranges, and how many of each are expected in this time."""
        edges = np.linspace(0, 20, 401)
        shares = -np.diff(np.exp(-edges))
        return self.location + self.excess * (edges[1:] + edges[:-1]) / 2, shares * self.a_day * DAYS_A_YEAR * years


def miner_sum(ranges, counts, category):
    """On the curve of EN 1993-1-9, figure 7.1: slope 3 to 5 million cycles, slope 5 to 100 million, then no damage."""
    knee = category * (2 / 5) ** (1 / 3)
    each = np.where(ranges >= knee, (ranges / category) ** 3 / 2e6, (ranges / knee) ** 5 / 5e6)
    return (each * (each >= 1e-8)) @ counts


def fatigue_beta(ranges, counts, category, model_cov=MODEL_COV):
    """The damage at failure is lognormal (1, cov 0.3). log10 N has the std 0.2, and its mean 0.4 above the curve."""
    damages = miner_sum(np.outer(_factors(model_cov, _STEPS[::4]), ranges), counts, category)
    centre, spread = _logarithm(1, 0.3)
    margins = (centre + 0.4 * np.log(10) - np.log(damages + 1e-300)) / np.hypot(spread, 0.2 * np.log(10))
    return beta_of(np.average(special.ndtr(-margins), weights=_STEP_WEIGHTS[::4]))
