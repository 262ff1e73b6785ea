"""Where g is called: stars of points that move to the design point (Bucher and Bourgund 1990), within a budget."""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm.reliability.problem import Problem
from shm.reliability.reporting import place
from shm.reliability.surface.quadratic import Quadratic
from shm.reliability.tails import FARTHEST, Floats

_MOST_STARS = 5


class Doubt(Exception):
    """Why the surface cannot be vouched for."""


class Calls:
    """Every call of g so far. An answer that is not finite is kept as NaN."""

    def __init__(self, problem: Problem) -> None:
        self.problem, count = problem, problem.dimension
        self.u, self.values = np.zeros((count, 0)), np.zeros(0)
        # The stars, the mixed terms, the checks and the probes: 99 for six variables.
        self.budget = _MOST_STARS * (2 * count + 1) + math.comb(count, 2) + 7 + 2 * count

    @property
    def spare(self) -> int:
        return self.budget - len(self.values)

    def __call__(self, u: Floats) -> Floats:
        if u.shape[1] > self.spare:
            raise Doubt(f"it did not settle within {self.budget} calls of g.{self.gaps()}")
        values = self.problem.value(u)
        values = np.where(np.isfinite(values), values, np.nan)
        self.u, self.values = np.hstack([self.u, u]), np.concatenate([self.values, values])
        return values

    def gaps(self) -> str:
        """A sentence, after a space, if g has failed to answer."""
        missing = np.isnan(self.values)
        if not missing.any():
            return ""
        first = place(self.problem, self.u[:, missing.argmax()])
        return f" g was not a number at {missing.sum()} of {len(missing)} points, first at {first}."


@dataclass(frozen=True)
class Star:
    """The arguments of `Quadratic.through`. The first row of offsets is the safer side of each axis."""

    centre: Floats
    offsets: Floats
    values: Floats

    def surface(self, straighten: float = 0.0) -> Quadratic:
        return Quadratic.through(self.centre, self.offsets, straightened(self.values, straighten))


def straightened(values: Floats, bend: float) -> Floats:
    """ln(1 + bend g) / bend. It has the sign of g, and is nearer to a quadratic where g is a product."""
    return np.log1p(bend * values) / bend if bend else values


def _star(call: Calls, centre: Floats, offsets: Floats) -> Star | None:
    count, eye = len(centre), np.eye(len(centre))
    values = call(centre[:, np.newaxis] + np.hstack([np.zeros((count, 1)), eye * offsets[0], eye * offsets[1]]))
    arms = values[1:].reshape(2, count)
    if np.isnan(values[0]) or np.isnan(arms).all(axis=0).any():
        return None
    sides, axes = np.nonzero(np.isnan(arms))
    if axes.size:
        # Solvers often give no answer beyond failure: take both points on the side where there is one.
        offsets[sides, axes] = 0.4 * offsets[1 - sides, axes]
        arms[sides, axes] = call(centre[:, np.newaxis] + eye[:, axes] * offsets[sides, axes])
        if np.isnan(arms).any():
            return None
    order = np.argsort(-arms, axis=0, kind="stable")
    star = Star(centre, np.take_along_axis(offsets, order, 0), np.append(values[0], np.take_along_axis(arms, order, 0)))
    if not star.surface().gradient.any():
        raise Doubt(f"g is constant or level around {place(call.problem, centre)}, so it leads to no failure.")
    return star


def _answered(call: Calls, centre: Floats, towards: Floats) -> Floats:
    """The first of a few points on the way back from a centre at which g had no answer that has one."""
    way = (towards - centre)[:, np.newaxis] * [0.1, 0.25, 0.5, 1.0] + centre[:, np.newaxis]
    return way[:, np.append(~np.isnan(call(way[:, :-1])), True).argmax()]


def settled_star(call: Calls) -> Star:
    """The star at the design point, with the points for the mixed terms."""
    centre, last = np.zeros(call.problem.dimension), None
    offsets = np.outer([1.0, -1.0], np.ones_like(centre))
    for _ in range(_MOST_STARS):
        if (star := _star(call, centre, offsets.copy())) is not None:
            last = star
        elif last is None:
            raise Doubt(f"g gives no answer near the medians.{call.gaps()}")
        surface = last.surface()
        centre = surface.next_centre() if star else _answered(call, centre, last.centre)
        if np.isnan(call.values).any():
            # This solver may answer only where the structure stands, so the next star keeps to that side.
            slope = surface.slopes(centre[:, np.newaxis])[:, 0]
            offsets = np.outer([1.2, 0.6], np.where(slope < 0, -1.0, 1.0))
            centre = centre + (0.3 * slope / np.linalg.norm(slope) if star else 0.0)
        if star and np.linalg.norm(centre - star.centre) < 0.6:
            break
        if np.linalg.norm(centre) > FARTHEST:
            raise Doubt(f"g keeps its sign for {FARTHEST:g} standard deviations. Check g and its units.")
    if last is None or np.linalg.norm(last.surface().next_centre() - last.centre) > 1.5:
        raise Doubt(f"the search for the design point did not converge.{call.gaps()}")
    if len(centre) == 1:
        return last
    i, j = np.triu_indices(len(centre), 1)
    steps = np.diag(last.offsets[0])
    mixed = call(last.centre[:, np.newaxis] + steps[:, i] + steps[:, j])
    if np.isnan(mixed).any():
        raise Doubt(f"g gives no answer near the design point.{call.gaps()}")
    return replace(last, values=np.concatenate([last.values, mixed]))
