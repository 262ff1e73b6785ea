"""Outlines of sections. Bending is about the horizontal axis, so all that counts is the width at each depth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from shm.mechanics.values import Faults, Floats, Value, remembered, table

Strip: TypeAlias = tuple[Value, Value, Value, Value]
"""A trapezoid: the depths of its top and bottom, and its widths there. Strips add up, and a width may be negative."""
Ring: TypeAlias = tuple[tuple[Value, Value], ...]


def _positive(*dimensions: Value) -> tuple[Any, str]:
    return np.greater(reduce(np.minimum, dimensions), 0), "Every dimension of the shape must be above zero."


def _plates(height: Value, web: Value, top: tuple[Value, Value], bottom: tuple[Value, Value]) -> list[Strip]:
    """A web between two flanges, each given by its width and thickness."""
    lower = height - bottom[1]
    return [(0.0, top[1], top[0], top[0]), (top[1], lower, web, web), (lower, height, bottom[0], bottom[0])]


@dataclass(frozen=True)
class Rectangle:
    width: Value
    height: Value

    def strips(self) -> list[Strip]:
        return [(0.0, self.height, self.width, self.width)]

    def rules(self) -> Faults:
        yield _positive(self.width, self.height)


@dataclass(frozen=True)
class Tee:
    width: Value
    height: Value
    web: Value
    flange: Value
    """Its thickness."""

    def strips(self) -> list[Strip]:
        return [(0.0, self.flange, self.width, self.width), (self.flange, self.height, self.web, self.web)]

    def rules(self) -> Faults:
        yield _positive(self.width, self.height, self.web, self.flange)
        yield np.less_equal(self.flange, self.height), "The flange is thicker than the section is high."
        yield np.less_equal(self.web, self.width), "The web is wider than the flange."


@dataclass(frozen=True)
class IShape:
    width: Value
    height: Value
    web: Value
    flange: Value
    bottom_width: Value | None = None
    bottom_flange: Value | None = None

    @property
    def _webs(self) -> Value:
        return self.web

    @property
    def _bottom(self) -> tuple[Value, Value]:
        width, flange = self.bottom_width, self.bottom_flange
        return self.width if width is None else width, self.flange if flange is None else flange

    def strips(self) -> list[Strip]:
        return _plates(self.height, self._webs, (self.width, self.flange), self._bottom)

    def rules(self) -> Faults:
        width, flange = self._bottom
        yield _positive(self.width, self.height, self.web, self.flange, width, flange)
        yield np.less_equal(self.flange + flange, self.height), "The flanges are thicker than the section is high."
        yield np.less_equal(self._webs, np.minimum(self.width, width)), "The web is wider than a flange."


@dataclass(frozen=True)
class Box(IShape):
    """`web` is the thickness of each of its two webs."""

    @property
    def _webs(self) -> Value:
        return 2 * self.web


@dataclass(frozen=True)
class Polygon:
    """Corners as (across, depth), in either sense of rotation. The topmost has the depth zero."""

    points: Ring
    holes: tuple[Ring, ...] = ()

    @cached_property
    def height(self) -> Value:
        return reduce(np.maximum, (depth for _, depth in self.points))

    def strips(self) -> list[Strip]:
        """By Green's theorem, each edge adds or takes away the trapezoid between it and a vertical axis."""
        strips: list[Strip] = []
        for number, ring in enumerate((self.points, *self.holes)):
            sense = np.sign(_area(ring)) * (-1 if number else 1)
            for (x0, z0), (x1, z1) in _edges(ring):
                if np.any(z0 != z1):
                    down = np.greater(z1, z0)
                    upper, lower = sense * np.where(down, x0, -x1), sense * np.where(down, x1, -x0)
                    strips.append((np.minimum(z0, z1), np.maximum(z0, z1), upper, lower))
        return strips

    def rules(self) -> Faults:
        rings = [self.points, *self.holes]
        names = ["the polygon", *(f"hole {number}" for number in range(1, len(rings)))]
        for name, ring in zip(names, rings, strict=True):
            yield np.bool_(len(ring) >= 3), f"Give {name} three corners or more."
        edges = [
            (name, i + 1, edge) for name, ring in zip(names, rings, strict=True) for i, edge in enumerate(_edges(ring))
        ]
        for (name, i, one), (other_name, j, other) in combinations(edges, 2):
            place = f"The edge from corner {i} of {name} crosses that from corner {j} of {other_name}"
            yield ~(_straddles(one, other) & _straddles(other, one)), f"{place}. List the corners in order."
        for name, ring in zip(names, rings, strict=True):
            yield np.not_equal(_area(ring), 0), f"The corners of {name} enclose no area."
            yield _one_sense(ring), f"The outline of {name} crosses itself at a corner. List the corners in order."
        for name, hole in zip(names[1:], self.holes, strict=True):
            yield _winding(self.points, _within(hole)) != 0, f"The {name} lies outside the polygon."
            for second in self.holes:
                yield np.bool_(second is hole) | (_winding(second, _within(hole)) == 0), f"The {name} lies in another."
        top = reduce(np.minimum, (depth for _, depth in self.points))
        yield np.abs(top) < 1e-6, "The polygon's topmost corner must have the depth 0, and depth counts downwards."


Shape: TypeAlias = Rectangle | Tee | IShape | Polygon
_Point: TypeAlias = tuple[Value, Value]


def _edges(ring: Ring) -> list[tuple[_Point, _Point]]:
    return list(zip(ring, (*ring[1:], ring[0]), strict=True))


def _area(ring: Ring) -> Value:
    return sum((x0 + x1) * (z1 - z0) for (x0, z0), (x1, z1) in _edges(ring)) / 2


def _side(edge: Sequence[_Point], point: _Point) -> Value:
    (x0, z0), (x1, z1) = edge
    return (x1 - x0) * (point[1] - z0) - (z1 - z0) * (point[0] - x0)


def _straddles(edge: Sequence[_Point], other: Sequence[_Point]) -> Any:
    return np.less(_side(edge, other[0]) * _side(edge, other[1]), 0)


def _winding(ring: Ring, point: _Point) -> Any:
    """How often a ring goes round a point."""
    turns: Any = np.int64(0)
    for edge in _edges(ring):
        passes = 1 * np.greater(edge[1][1], point[1]) - np.greater(edge[0][1], point[1])
        turns = turns + passes * (passes * _side(edge, point) > 0)
    return turns


def _beside(edge: Sequence[_Point], side: Value) -> _Point:
    (x0, z0), (x1, z1) = edge
    return (x0 + x1) / 2 - 1e-6 * side * (z1 - z0), (z0 + z1) / 2 + 1e-6 * side * (x1 - x0)


def _within(ring: Ring) -> _Point:
    edge = next(edge for edge in _edges(ring) if np.any(edge[0][1] != edge[1][1]))
    return _beside(edge, np.sign(_area(ring)))


def _one_sense(ring: Ring) -> Any:
    """A figure of eight whose crossing is a corner has no two edges that cross, but one loop turns the other way."""
    sense = np.sign(_area(ring))
    turns = (sense * _winding(ring, _beside(edge, side)) for edge in _edges(ring) for side in (1.0, -1.0))
    return reduce(np.logical_and, ((count == 0) | (count == 1) for count in turns))


@remembered
def strips_of(shape: Shape) -> Floats:
    """By sample, strip and the four numbers of a strip."""
    return table(shape.strips(), 4)


@remembered
def moments_of(shape: Shape) -> Floats:
    """The area and its first and second moments about the top, by sample."""
    top, bottom, upper, lower = np.moveaxis(strips_of(shape), -1, 0)
    middle, width, weight = (top + bottom) / 2, 2 * (upper + lower), (bottom - top) / 6
    # Simpson's rule is exact up to cubes.
    return np.array(
        [(weight * (upper * top**n + width * middle**n + lower * bottom**n)).sum(axis=-1) for n in range(3)]
    )


def area_above(strips: Floats, depth: Floats) -> Floats:
    """By sample and station."""
    top, bottom, upper, lower = np.moveaxis(strips[:, np.newaxis], -1, 0)
    reach = np.clip(depth[..., np.newaxis], top, bottom) - top
    return (reach * (upper + (lower - upper) * reach / np.maximum(2 * (bottom - top), 1e-30))).sum(axis=-1)
