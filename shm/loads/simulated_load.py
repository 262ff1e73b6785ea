"""A load model from simulated traffic, for a structure that has no readings yet."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from numpy.typing import ArrayLike

from shm.loads.gumbel import GumbelFit, fit_gumbel
from shm.loads.posterior import Array
from shm.loads.traffic import Traffic
from shm.reliability import Distribution
from shm.reliability.distributions.base import Parameter
from shm.times import DAY, YEAR

FEWEST_BLOCKS = 26

_BLOCK_DAYS = (1, 7, 28)


@dataclass(frozen=True)
class SimulatedLoad(Distribution):
    """The largest effect of traffic in `period`, or with `minima` the least, from a Gumbel fit of simulated days.

    It simulates when it is first asked for a value, so that a structure file loads without that wait.
    """

    traffic: Traffic
    period: int = YEAR
    days: int = 364
    minima: bool = False

    def __post_init__(self) -> None:
        if self.days < FEWEST_BLOCKS:
            raise ValueError(f"A load model needs at least {FEWEST_BLOCKS} simulated days, not {self.days}.")
        sign = -1 if self.minima else 1
        if not any(sign * ordinate > 0 for lane in self.traffic.lanes for ordinate in lane.line.ordinates):
            side, other = ("below", "above") if self.minima else ("above", "below")
            raise ValueError(f'No influence line goes {side} zero. Change its sign, or write direction = "{other}".')

    @property
    def fit(self) -> GumbelFit:
        """Of the block maxima; for minima, of their negatives."""
        return _simulate(self.traffic, self.days, self.minima)[0]

    @property
    def block_days(self) -> int:
        return _simulate(self.traffic, self.days, self.minima)[1]

    @cached_property
    def _predictive(self) -> Distribution:
        predictive = self.fit.predictive(self.period / (self.block_days * DAY))
        return predictive.scaled(-1.0) if self.minima else predictive

    def log_cdf(self, x: ArrayLike) -> Array:
        return self._predictive.log_cdf(x)

    def log_sf(self, x: ArrayLike) -> Array:
        return self._predictive.log_sf(x)

    def maximum_of(self, n: Parameter) -> Distribution:
        return self._predictive.maximum_of(n)

    def minimum_of(self, n: Parameter) -> Distribution:
        return self._predictive.minimum_of(n)


@lru_cache(maxsize=256)
def _simulate(traffic: Traffic, days: int, minima: bool) -> tuple[GumbelFit, int]:
    """The fit of the shortest blocks that hold a jam on average and pass the tests, or else of the longest."""
    daily = (traffic.scaled(-1) if minima else traffic).maxima(0, days * DAY)
    lengths = [length for length in _BLOCK_DAYS if days // length >= FEWEST_BLOCKS]
    for length in [length for length in lengths if not 0 < traffic.jams_per_day * length < 1] or lengths[-1:]:
        fit = fit_gumbel(daily[: days // length * length].reshape(-1, length).max(axis=1))
        if fit.accepted:
            break
    return fit, length
