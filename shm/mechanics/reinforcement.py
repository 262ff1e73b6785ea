"""Bars and tendons. Each is a layer at one depth, which stands for all the steel of its kind there."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shm.mechanics.materials import Steel
from shm.mechanics.values import Faults, Floats, Value, column


@dataclass(frozen=True)
class Bar:
    area: Value
    depth: Value
    steel: Steel
    diameter: Value | None = None
    """Of one bar. Only the crack width needs it."""
    start: Value | None = None
    """In a beam, the layer is fully anchored from `start` to `end`, and absent elsewhere."""
    end: Value | None = None

    def area_at(self, x: Floats) -> Floats:
        area = column(self.area)
        area = area if self.start is None else area * (x >= column(self.start))
        return area if self.end is None else area * (x <= column(self.end))

    def rules(self, name: str, height: Value) -> Faults:
        yield np.greater_equal(self.area, 0), f"The area of {name} cannot be negative."
        radius = 0.0 if self.diameter is None else self.diameter / 2
        if self.diameter is not None:
            yield np.greater(self.diameter, 0), f"The diameter of {name} must be above zero."
        yield np.greater(self.depth, radius) & np.less(self.depth, height - radius), outside(name)
        if self.start is not None and self.end is not None:
            yield np.less(self.start, self.end), f"The end of {name} lies before its start."
        yield from self.steel.rules(f"the steel of {name}")


@dataclass(frozen=True)
class Profile:
    """A tendon's depth along a beam, by points (position, depth) from one end to the other.

    Straight lines join them or, if `parabolic`, parabolas through points 1 to 3, 3 to 5, and so on.
    """

    points: tuple[tuple[Value, Value], ...]
    parabolic: bool = False

    @property
    def corners(self) -> list[Value]:
        return [x for x, _ in self.points[:: 2 if self.parabolic else 1]]

    def depth_at(self, x: Floats) -> Floats:
        points, step = [(column(at), column(depth)) for at, depth in self.points], 2 if self.parabolic else 1
        result = points[0][1]
        for first in range(0, len(points) - step, step):
            (x0, z0), (x1, z1) = points[first : first + 2]
            slope = (z1 - z0) / (x1 - x0)
            if self.parabolic:
                x2, z2 = points[first + 2]
                slope = slope + ((z2 - z1) / (x2 - x1) - slope) / (x2 - x0) * (x - x1)
            result = np.where(x >= x0, z0 + slope * (x - x0), result)
        return result

    def rules(self, name: str, length: Value) -> Faults:
        count = len(self.points)
        enough = count >= 3 and count % 2 == 1 if self.parabolic else count >= 2
        yield np.bool_(enough), f"The profile of {name} needs two points or more; if parabolic, 3, 5, 7 ..."
        for (before, _), (after, _) in pairwise(self.points):
            yield np.less(before, after), f"The points of the profile of {name} must go from left to right."
        reaches = np.less_equal(self.points[0][0], 0) & np.greater_equal(self.points[-1][0], length * (1 - 1e-9))
        yield reaches, f"The profile of {name} must reach from one end of the beam to the other."


@dataclass(frozen=True)
class Tendon:
    area: Value
    depth: Value | Profile
    steel: Steel
    force: Value
    """Under the permanent loads, after all losses."""
    bonded: bool = True
    name: str = ""

    def depth_at(self, x: Floats) -> Floats:
        return self.depth.depth_at(x) if isinstance(self.depth, Profile) else column(self.depth)

    def rules(self, name: str) -> Faults:
        yield (
            np.greater_equal(np.minimum(self.area, self.force), 0),
            f"The area and force of {name} cannot be negative.",
        )
        yield from self.steel.rules(f"the steel of {name}")
        yield (
            np.less_equal(self.force, self.area * self.steel.strengths[1]),
            f"The force of {name} exceeds its strength.",
        )


def outside(name: str) -> str:
    return f"{name[0].upper()}{name[1:]} lies outside the section. Its depth counts down from the top edge."
