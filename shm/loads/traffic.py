"""The load effect of simulated road traffic on an influence line (Schnetgöke 2008, 4.3.2.1).

The traffic of a day follows from the seed and the date alone, so any way of asking gives the same signal.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm.loads.influence import InfluenceLine
from shm.loads.vehicles import Axles, Flow, draw_axles, draw_jams
from shm.times import DAY, MINUTE, SECOND


@dataclass(frozen=True)
class Lane:
    line: InfluenceLine
    flow: Flow = Flow()  # noqa: RUF009 - frozen


@dataclass(frozen=True)
class Traffic:
    """Simulated traffic in one or more lanes, whose effects add up. Times are in microseconds, days in UTC."""

    lanes: tuple[Lane, ...]
    jams_per_day: float = 0.0
    """A jam fills all lanes at once."""
    jam_duration: int = 20 * MINUTE
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "lanes", tuple(self.lanes))
        if not self.lanes:
            raise ValueError("Traffic needs at least one lane.")
        if not 0 <= self.jams_per_day <= 100:
            raise ValueError(f"There can be 0 to 100 jams a day, not {self.jams_per_day:g}.")
        if not 0 < self.jam_duration <= DAY:
            raise ValueError("A jam must last for more than no time, and for a day at most.")

    def effect(self, times: ArrayLike) -> NDArray[np.float64]:
        """The load effect at these times."""
        days, since_midnight = np.divmod(np.asarray(times, np.int64), DAY)
        effect = np.zeros(days.shape)
        for day in np.unique(days):
            today = days == day
            effect[today] = _effect(_draw_day(self, int(day)), since_midnight[today] / SECOND)
        return effect

    def maxima(self, start: int, end: int, interval: int = DAY) -> NDArray[np.float64]:
        """The exact largest effect in each interval that begins at `start`, `start + interval`, ... before `end`."""
        if interval <= 0:
            raise ValueError("The interval of the maxima must be longer than 0.")
        starts = np.arange(start, end, interval)
        maxima = np.full(len(starts), -np.inf)
        if end <= start:
            return maxima
        for day in range(start // DAY, (end - 1) // DAY + 1):
            since, until = max(start, day * DAY), min(end, (day + 1) * DAY)
            first, stop = np.searchsorted(starts, since, "right") - 1, np.searchsorted(starts, until)
            edges = (np.concatenate([[since], starts[first + 1 : stop], [until]]) - day * DAY) / SECOND
            maxima[first:stop] = np.maximum(maxima[first:stop], _maxima(_draw_day(self, day), edges))
        return maxima

    def scaled(self, factor: float) -> "Traffic":
        """The same vehicles, with every influence line multiplied: for another unit, or by -1 for minima."""
        return replace(self, lanes=tuple(replace(lane, line=lane.line.scaled(factor)) for lane in self.lanes))


_Day = list[tuple[InfluenceLine, Axles]]


@lru_cache(maxsize=2)  # a live signal asks for the same day every second
def _draw_day(traffic: Traffic, day: int) -> _Day:
    rng = np.random.default_rng([traffic.seed, day % 2**32])
    jams = draw_jams(traffic.jams_per_day, traffic.jam_duration / SECOND, rng)
    return [(lane.line, draw_axles(lane.flow, jams, lane.line.length, rng)) for lane in traffic.lanes]


def _effect(day: _Day, times: NDArray[np.float64]) -> NDArray[np.float64]:
    effect = np.zeros(len(times))
    for line, axles in day:
        # Each pass adds, at every time, the next of the axles that are then on the bridge.
        axle, stop = np.searchsorted(axles.leaves, times), np.searchsorted(axles.enters, times)
        pending = np.arange(len(times))
        while (more := axle < stop).any():
            pending, axle, stop = pending[more], axle[more], stop[more]
            effect[pending] += axles.loads[axle] * line.at((times[pending] - axles.enters[axle]) * axles.speeds[axle])
            axle += 1
    return effect


def _maxima(day: _Day, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The effect is piecewise linear in time, so it peaks at an edge or with an axle on a crest of its line."""
    at_edges = _effect(day, edges)
    maxima = np.maximum(at_edges[:-1], at_edges[1:])

    def try_crests(line: InfluenceLine, axles: Axles, chosen: NDArray[np.intp]) -> None:
        times = (axles.enters[chosen, None] + line.crests / axles.speeds[chosen, None]).ravel()
        times = times[(times >= edges[0]) & (times < edges[-1])]
        np.maximum.at(maxima, np.searchsorted(edges, times, "right") - 1, _effect(day, times))

    for line, axles in day:
        within = np.flatnonzero((axles.leaves > edges[0]) & (axles.enters < edges[-1]))
        enters, leaves = axles.enters[within], axles.leaves[within]
        bounds = _upper_bounds(day, enters, leaves)
        interval = np.maximum(np.searchsorted(edges, enters, "right") - 1, 0)
        # The likeliest axles first: what they reach rules out nearly all the others.
        highest = np.zeros(len(maxima))
        np.maximum.at(highest, interval, bounds)
        tried = (bounds >= 0.8 * highest[interval]) | (leaves > edges[interval + 1])
        try_crests(line, axles, within[tried])
        try_crests(line, axles, within[~tried & (bounds > maxima[interval])])
    return maxima


def _upper_bounds(day: _Day, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
    """The effect if every axle that is on the bridge at some time in a span stood on the highest ordinate."""
    bounds = np.zeros(len(starts))
    for line, axles in day:
        passed = np.concatenate([[0], np.cumsum(axles.loads)])
        loads = passed[np.searchsorted(axles.enters, ends)] - passed[np.searchsorted(axles.leaves, starts)]
        bounds += max(*line.ordinates, 0) * loads
    return bounds
