"""Finding every design point that matters, and the parts of an event that none of them explains."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, log_ndtr

from shm.reliability.branches import cut_sets
from shm.reliability.event import Event
from shm.reliability.form import MOST_STEPS, joint_search, search
from shm.reliability.problem import Formula
from shm.reliability.tails import FARTHEST, Floats, log_sum

_MOST_POINTS = 200
# Searches in one round, for a formula and for a model. Rounds go on while they find design points.
_STARTS, _STARTS_OF_MODEL = 48, 12
_ON_A_RIDGE = 12


@dataclass(frozen=True)
class DesignPoint:
    """Near it the event is beta + normal . u <= 0."""

    u: Floats
    beta: float
    normal: Floats
    gradient: Floats  # the normal with respect to z
    mode: Formula | None  # the branch that it lies on; None at a corner
    planes: tuple[Floats, Floats] | None = None  # at a corner: the normals and indices of the modes that meet


def shares_of(points: Sequence[DesignPoint]) -> Floats:
    """The first-order share of each point in the probability."""
    log_p = log_ndtr([-point.beta for point in points])
    return np.exp(log_p - log_sum(log_p))


class Survey:
    """What is known of an event's shape. Searches follow the gradient; wide samples catch what it does not lead to."""

    def __init__(self, event: Event, rng: np.random.Generator) -> None:
        self.event, self.problem, self.rng = event, event.problem, rng
        self.points: list[DesignPoint] = []
        self.cut_sets = cut_sets(self.problem, self.problem.g, event.sign)
        # The cut sets in which no search converged.
        self.unsolved: list[tuple[Formula, ...]] = []

    @property
    def nearest(self) -> DesignPoint | None:
        return min(self.points, key=lambda point: point.beta, default=None)

    def search_each_mode(self) -> None:
        origin = np.zeros((self.problem.dimension, 1))
        for cut in self.cut_sets:
            fixed = [mode for mode in cut if not mode.names & self.problem.random.keys()]
            if any(self.event.margin_of(self.problem.value(origin, mode))[0] > 0 for mode in fixed):
                continue
            modes = [mode for mode in cut if mode not in fixed]
            if len(modes) == 1:
                solved = self.search_from(origin, modes[0], MOST_STEPS // 2) or self.search_from(
                    self.scattered(8, 2.0), modes[0]
                )
            else:
                starts = np.hstack([origin, self.scattered(2, 2.0)]).T
                solved = not modes or any(self._search_corner(modes, start) for start in starts)
            if not solved:
                self.unsolved.append(cut)

    def scattered(self, count: int, radius: float) -> Floats:
        u = self.rng.standard_normal((self.problem.dimension, count))
        return u * radius / np.linalg.norm(u, axis=0)

    def search_from(self, starts: Floats, mode: Formula | None = None, most_steps: int = 40) -> bool:
        """Add the design points that these starts lead to. False if no search converged."""
        found, sign = search(self.problem, starts, mode, most_steps), self.event.sign
        for i in np.flatnonzero(found.converged):
            gradient = (
                sign * found.gradient[:, i] / np.linalg.norm(self.problem.independent(found.gradient[:, i : i + 1]))
            )
            beta, normal = sign * float(found.beta[i]), sign * found.normal[:, i]
            self._add(DesignPoint(found.u[:, i], beta, normal, gradient, mode or self.problem.g))
        return bool(found.converged.any())

    def _search_corner(self, modes: Sequence[Formula], start: Floats) -> bool:
        found = joint_search(self.problem, modes, start, self.event.sign)
        if found is None:
            return False
        u, normals, betas = found
        beta = float(np.linalg.norm(u))
        normal = -u / beta if beta > 1e-3 else normals[betas.argmax()]
        self._add(DesignPoint(u, beta, normal, self.problem.by_variable(normal), None, (normals, betas)))
        return True

    def _add(self, new: DesignPoint) -> None:
        # On the far side of a band of failure, the search ends at a point that faces away from the origin.
        if new.beta < 0 and any(point.beta > 0 and point.mode is new.mode for point in self.points):
            return
        if len(self.points) < _MOST_POINTS and all(np.abs(new.u - point.u).max() > 0.02 for point in self.points):
            self.points.append(new)

    def wide_sample(self, count: int, event: Event | None = None) -> Floats:
        """Points of the event from samples so wide that, in any dimension, many lie beyond any plane that matters."""
        dimension, nearest = self.problem.dimension, self.nearest
        reach = max(nearest.beta, 2.0) if nearest else FARTHEST
        spreads = np.geomspace(max(1.0, reach / 4) if nearest else 1.0, 1.2 * reach if nearest else reach / 2, count)
        axes = np.hstack([np.eye(dimension), -np.eye(dimension)])
        radii = [reach, reach + 2] if nearest else [3.0, 6.0, 12.0, reach]
        u = np.hstack([spreads * self.rng.standard_normal((dimension, count)), *(radius * axes for radius in radii)])
        limit = min(reach + 8, max(FARTHEST, reach + 2))
        u = np.clip(u, -limit, limit)
        return u[:, (event or self.event).margin(u) <= 0]

    def unexplained(self, u: Floats, most: int) -> Floats:
        """Of these points of the event, the nearest that lie beyond no known design point and could matter."""
        u = self._nearest_outside(self.event.drawn_in(self._nearest_outside(u, 4 * most)), most)
        if (nearest := self.nearest) is None or nearest.beta > 30:
            return u
        # All that lies farther out holds less than 1e-5 of the nearest point's probability.
        bound = chdtri(self.problem.dimension, 1e-5 * np.exp(log_ndtr(-nearest.beta)))
        return u[:, (u * u).sum(axis=0) < 1.5 * bound]

    def _nearest_outside(self, u: Floats, most: int) -> Floats:
        for point in self.points:
            if point.beta > -1:
                u = u[:, point.beta + point.normal @ u > 0.3]
        return u[:, np.argsort((u * u).sum(axis=0))[:most]]

    def explore(self, count: int = 4096) -> Floats:
        """Search from wide samples until they show no more design points, and return those still unexplained."""
        wide = self.wide_sample(count)
        # Searches from anywhere find the small regions that g leads to and samples miss.
        starts = self.scattered(8, max(2.0, self.nearest.beta if self.nearest else 3.0))
        most = _STARTS_OF_MODEL if self.problem.calls_model else _STARTS
        strays = self.unexplained(wide, 4 * most)
        for _ in range(8):
            known = len(self.points)
            self.search_from(np.hstack([starts, strays[:, :most]]), most_steps=25)
            if len(self.points) == known:
                break
            if self._is_ridge(self.points[known:]):
                del self.points[known + _ON_A_RIDGE :]
                return self.unexplained(wide, 4 * most)
            starts, strays = starts[:, :0], self.unexplained(wide, 4 * most)
            if not strays.size:
                break
        return strays

    def _is_ridge(self, points: Sequence[DesignPoint]) -> bool:
        """Whether these are some of endlessly many, as on a sphere: the event then also holds the arcs between them."""
        if len(points) < 2 * _ON_A_RIDGE:
            return False
        u = np.array([point.u for point in points]).T
        radii = np.linalg.norm(u, axis=0)
        between = u[:, 1:] + u[:, :-1]
        between *= 1.02 * radii.max() / np.linalg.norm(between, axis=0)
        return bool(np.ptp(radii) < 0.01 and (self.event.margin(between) <= 0).mean() > 0.9)
