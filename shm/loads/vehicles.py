"""A simulated day of road traffic in one lane: which axles arrive when, how fast and how heavy.

The model is that of Schnetgöke (2008), 4.3.2.1: gross weights are a mixture of normal populations, lorries
tend to drive in platoons, and traffic either flows, with a dynamic factor, or crawls in a jam.
Weights are in kN, lengths in m and times in seconds since midnight.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_DAY = 86_400.0

_OVERHANG = 1.0  # m of vehicle before the first axle and behind the last
_JAM_SPEED = 2.0  # m/s
_SHORTEST_TIME_GAP = 0.7  # s; a follower keeps between this and twice this
# Relative flow in each hour of the day.
_HOURLY = np.array([1, 1, 1, 1, 2, 3, 5, 7, 7, 6, 6, 6, 6, 6, 6, 7, 7, 7, 5, 4, 3, 2, 2, 1], float)
_DAY_ELAPSED = np.concatenate([[0], np.cumsum(_HOURLY)]) / _HOURLY.sum()


@dataclass(frozen=True)
class Population:
    """Vehicles of one kind, whose gross weight is normal."""

    share: float
    """Of all vehicles. Shares count relative to their sum."""
    mean: float
    std: float
    axle_spacings: tuple[float, ...] = ()
    axle_shares: tuple[float, ...] = (1.0,)
    """How the gross weight is divided, from the front. They count relative to their sum."""
    lorry: bool = False
    """Lorries form platoons."""

    def __post_init__(self) -> None:
        if not (0 <= self.share < np.inf and 0 < self.mean < np.inf and 0 <= self.std < np.inf):
            raise ValueError("A vehicle population needs a mean weight above 0, and a share and a std of 0 or more.")
        if len(self.axle_shares) != len(self.axle_spacings) + 1:
            raise ValueError(
                f"There are {len(self.axle_spacings)} axle spacings, so {len(self.axle_spacings) + 1} axles, "
                f"but {len(self.axle_shares)} axle shares. Give one share for each axle."
            )
        if not all(0 < number < np.inf for number in self.axle_spacings + self.axle_shares):
            raise ValueError("Axle spacings and axle shares must be above 0.")


def road_mix(lorry_share: float = 0.15) -> tuple[Population, ...]:
    """Cars, vans, light and heavy lorries. The figures are illustrative, and were not measured on any road."""
    if not 0 <= lorry_share <= 1:
        raise ValueError(f"The share of lorries must be between 0 and 1, not {lorry_share:g}.")
    return (
        Population(0.85 * (1 - lorry_share), 15, 3, (2.7,), (1, 1)),
        Population(0.15 * (1 - lorry_share), 35, 10, (3.7,), (45, 55)),
        Population(0.45 * lorry_share, 160, 45, (4.5,), (70, 130), lorry=True),
        Population(0.55 * lorry_share, 390, 45, (3.2, 5.2, 1.3, 1.3), (70, 150, 90, 90, 90), lorry=True),
    )


@dataclass(frozen=True)
class Flow:
    """The traffic of one lane."""

    vehicles_per_day: float = 8000
    populations: tuple[Population, ...] = road_mix()
    speed: float = 22.0
    """Of flowing traffic, in m/s."""
    platoon: float = 0.2
    """The probability that a lorry has another close behind it, beyond those that catch up by chance."""
    dynamic_factor: float = 1.1
    """Multiplies the axle loads of flowing traffic."""
    jam_gap: float = 5.0
    """The mean gap between bumpers in a jam."""

    def __post_init__(self) -> None:
        if not sum(population.share for population in self.populations) > 0:
            raise ValueError("Traffic needs at least one vehicle population with a share above 0.")
        if not _JAM_SPEED <= self.speed <= 100:
            raise ValueError(f"Traffic flows at {_JAM_SPEED:g} to 100 m/s, not at {self.speed:g} m/s.")
        if not 0 <= self.platoon <= 0.95:
            raise ValueError(f"platoon is a probability between 0 and 0.95, not {self.platoon:g}.")
        if not 1 <= self.dynamic_factor <= 3:
            raise ValueError(f"The dynamic factor must be between 1 and 3, not {self.dynamic_factor:g}.")
        if not 0 < self.jam_gap < np.inf:
            raise ValueError("The gap between vehicles in a jam must be above 0.")
        headway = self.shares @ self.lengths / self.speed + 1.5 * _SHORTEST_TIME_GAP
        capacity = 3600 / headway * _HOURLY.sum() / _HOURLY.max()
        if not 0 < self.vehicles_per_day <= capacity:
            raise ValueError(
                f"One lane carries more than 0 and at most {capacity:.0f} such vehicles a day, not "
                f"{self.vehicles_per_day:g}. Give the number for one lane, and list the other lanes."
            )

    @property
    def shares(self) -> NDArray[np.float64]:
        shares = np.array([population.share for population in self.populations], float)
        return shares / shares.sum()

    @property
    def lengths(self) -> NDArray[np.float64]:
        return np.array([sum(population.axle_spacings) + 2 * _OVERHANG for population in self.populations])


@dataclass(frozen=True)
class Axles:
    """Axles in the order in which they come on to the bridge and leave it."""

    enters: NDArray[np.float64]
    leaves: NDArray[np.float64]
    speeds: NDArray[np.float64]
    loads: NDArray[np.float64]


def draw_jams(per_day: float, duration: float, rng: np.random.Generator) -> list[tuple[float, float]]:
    """The starts and ends of a day's jams, which are likelier when traffic is dense. Overlapping ones are joined."""
    jams: list[tuple[float, float]] = []
    for start in _times_of_day(rng.poisson(per_day), rng):
        end = min(start + duration, _DAY)
        if jams and start <= jams[-1][1]:
            start = jams.pop()[0]
        jams.append((start, end))
    return jams


def draw_axles(flow: Flow, jams: list[tuple[float, float]], length: float, rng: np.random.Generator) -> Axles:
    """A day's axles over a bridge of this length.

    The bridge clears at midnight and between flowing and jammed traffic, so no vehicle drives through another.
    """
    kinds, arrivals = _flowing(flow, rng)
    departures = arrivals + (length + flow.lengths[kinds]) / flow.speed
    clear = departures < _DAY
    for start, end in jams:
        clear &= (departures < start) | (arrivals > end)
    streams = [_axles_of(flow, kinds[clear], arrivals[clear], flow.speed, flow.dynamic_factor, rng)]
    streams += [_axles_of(flow, *_jammed(flow, *jam, length, rng), _JAM_SPEED, 1.0, rng) for jam in jams]
    columns = np.concatenate(streams, axis=1)
    enters, speeds, loads = columns[:, np.argsort(columns[0], kind="stable")] if jams else columns
    return Axles(enters, enters + length / speeds, speeds, loads)


def _times_of_day(count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    return np.interp(np.sort(rng.random(count)), _DAY_ELAPSED, np.arange(25) * 3600.0)


def _draw_groups(flow: Flow, vehicles: float, rng: np.random.Generator) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The population of each vehicle in driving order, and the size of each group: a platoon, or one vehicle."""
    lorry = np.array([population.lorry for population in flow.populations])
    # Fewer lorries lead a group than there are lorries, so that platoons leave the shares as they were given.
    leading = flow.shares * np.where(lorry, 1 - flow.platoon, 1)
    leaders = rng.choice(len(lorry), rng.poisson(vehicles * leading.sum()), p=leading / leading.sum())
    sizes = np.ones(len(leaders), np.intp)
    sizes[lorry[leaders]] = rng.geometric(1 - flow.platoon, lorry[leaders].sum())
    kinds = np.repeat(leaders, sizes)
    if in_platoons := lorry[kinds].sum():
        kinds[lorry[kinds]] = rng.choice(len(lorry), in_platoons, p=flow.shares * lorry / (flow.shares @ lorry))
    return kinds, sizes


def _flowing(flow: Flow, rng: np.random.Generator) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    kinds, sizes = _draw_groups(flow, flow.vehicles_per_day, rng)
    unhindered = np.repeat(_times_of_day(len(sizes), rng), sizes)
    headways = flow.lengths[kinds] / flow.speed + _SHORTEST_TIME_GAP * rng.uniform(1, 2, len(kinds))
    # Each arrives when it would have, or one headway after the vehicle ahead, whichever is later.
    in_convoy = np.cumsum(headways) - headways
    return kinds, np.maximum.accumulate(unhindered - in_convoy) + in_convoy


def _jammed(
    flow: Flow, start: float, end: float, length: float, rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    expected = (end - start) * _JAM_SPEED / float(flow.shares @ flow.lengths + flow.jam_gap)
    kinds, _ = _draw_groups(flow, 1.5 * expected + 30, rng)
    headways = (flow.lengths[kinds] + flow.jam_gap * rng.uniform(0.5, 1.5, len(kinds))) / _JAM_SPEED
    arrivals = start + np.cumsum(headways) - headways
    through = arrivals + (length + flow.lengths[kinds]) / _JAM_SPEED < end
    return kinds[through], arrivals[through]


def _axles_of(
    flow: Flow,
    kinds: NDArray[np.intp],
    arrivals: NDArray[np.float64],
    speed: float,
    factor: float,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Three rows: when each axle of these vehicles enters, its speed and its load."""
    populations = flow.populations
    means, stds = np.array([(population.mean, population.std) for population in populations], float)[kinds].T
    weights = factor * np.maximum(means + stds * rng.standard_normal(len(kinds)), 0)

    # One table of the axles of all populations, and each drawn axle's row in it.
    offsets = np.concatenate([np.cumsum((_OVERHANG, *population.axle_spacings)) for population in populations])
    shares = np.concatenate([np.divide(each.axle_shares, sum(each.axle_shares)) for each in populations])
    axle_counts = np.array([len(population.axle_shares) for population in populations])
    counts = axle_counts[kinds]
    rows = np.arange(counts.sum()) + np.repeat(np.cumsum(axle_counts)[kinds] - np.cumsum(counts), counts)

    enters = np.repeat(arrivals, counts) + offsets[rows] / speed
    return np.stack([enters, np.full(len(rows), speed), np.repeat(weights, counts) * shares[rows]])
