"""Equilibrium of a straight beam on rigid supports: the moments that its loads can have, and its redundant ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from shm.mechanics.values import Faults, Floats, Value, column, remembered, stacked, table

# Five-point Gauss-Lobatto on 0 to 1. It has stations at both ends, where moments peak.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


@dataclass(frozen=True)
class PointLoad:
    force: Value
    at: Value
    permanent: bool = False

    @property
    def places(self) -> list[Value]:
        return [self.at]

    def split(self) -> tuple[Value, "PointLoad"]:
        """Its size, and the same load of size 1."""
        return self.force, PointLoad(1.0, self.at)

    def left_of(self, x: Floats) -> tuple[Floats, Floats]:
        """The part of the load that lies left of x, and its moment about x."""
        force, lever = column(self.force), x - column(self.at)
        return force * (lever >= 0), force * np.maximum(lever, 0)


@dataclass(frozen=True)
class LineLoad:
    intensity: Value
    start: Value = 0.0
    end: Value | None = None
    """None for the end of the beam."""
    permanent: bool = False

    @property
    def places(self) -> list[Value]:
        return [self.start] if self.end is None else [self.start, self.end]

    def split(self) -> tuple[Value, "LineLoad"]:
        return self.intensity, LineLoad(1.0, self.start, self.end)

    def left_of(self, x: Floats) -> tuple[Floats, Floats]:
        begun = np.maximum(x - column(self.start), 0)
        ended = 0.0 if self.end is None else np.maximum(x - column(self.end), 0)
        return column(self.intensity) * (begun - ended), column(self.intensity) * (begun**2 - ended**2) / 2


Load = PointLoad | LineLoad


@dataclass(frozen=True)
class Supports:
    """Positions count from the left end. A clamped end needs no support of its own."""

    length: Value
    at: tuple[Value, ...] = ()
    hinges: tuple[Value, ...] = ()
    clamped_left: bool = False
    clamped_right: bool = False

    @property
    def bearings(self) -> list[Value]:
        return [*[0.0] * self.clamped_left, *self.at, *[self.length] * self.clamped_right]

    @property
    def redundancy(self) -> int:
        return len(self.bearings) + self.clamped_left + self.clamped_right - 2 - len(self.hinges)

    @property
    def middle(self) -> Value:
        """Of the first of the longest spans; for a cantilever alone, its free end."""
        if len(self.bearings) < 2:
            return 0.0 if self.clamped_right else self.length
        middle: Value = 0.0
        longest: Value = 0.0
        for before, after in pairwise(self.bearings):
            middle = np.where(after - before > longest * (1 + 1e-9), (before + after) / 2, middle)
            longest = np.maximum(longest, after - before)
        return middle

    def holds(self, place: Value) -> Any:
        return np.greater_equal(place, 0) & np.less_equal(place, self.length * (1 + 1e-9))

    def rules(self) -> Faults:
        yield np.greater(self.length, 0), "The length of the beam must be above zero."
        for place in (*self.at, *self.hinges):
            yield self.holds(place), "A support or hinge lies beyond the ends of the beam."
        for before, after in pairwise(self.bearings):
            yield np.less(before, after), "List the supports from left to right, each once, and none at a clamped end."
        yield np.bool_(self.redundancy >= 0), MECHANISM


MECHANISM = "The beam is a mechanism: it can move without bending. Add a support, clamp an end or remove a hinge."


class Statics:
    """The unknowns are the force at each bearing and then the moment, divided by the length, at each clamped end."""

    def __init__(self, supports: Supports) -> None:
        self.supports, self.length = supports, column(supports.length)
        # No moment at any hinge or beyond the right end, and no shear there.
        self._cuts = table([[*supports.hinges, supports.length]], len(supports.hinges) + 1)[:, 0]
        moments = self._moments(self._cuts) / self.length[..., np.newaxis]
        if supports.clamped_right:
            moments[:, -1, -1] = 1.0
        shear = np.zeros_like(moments[:, :1])
        shear[..., : len(supports.bearings)] = 1.0
        left, values, right = np.linalg.svd(np.nan_to_num(np.concatenate([moments, shear], axis=1), posinf=0, neginf=0))
        count = values.shape[1]
        self.stable = values[:, -1] > 1e-9
        self._inverse = (right[:, :count].mT / values[:, np.newaxis]) @ left.mT
        self._redundant = right[:, count:].mT

    def reactions(self, loads: Sequence[Load]) -> Floats:
        """One set that is in equilibrium with the loads, by sample."""
        total = np.zeros((1, self._inverse.shape[1]))
        for size, unit in (load.split() for load in loads):
            total = total + column(size) * _unit_reactions(self, unit)
        return total

    def _reactions_to(self, load: Load) -> Floats:
        moments = load.left_of(self._cuts)[1] / self.length
        force = np.broadcast_to(load.left_of(self.length * (1 + 1e-8))[0], (len(moments), 1))
        return (self._inverse @ np.hstack([moments, force])[..., np.newaxis])[..., 0]

    def moment(self, loads: Sequence[Load], x: Floats) -> Floats:
        """Under those reactions. Any multiple of the redundant moments may be added."""
        carried = (self._moments(x) * self.reactions(loads)[:, np.newaxis]).sum(axis=-1)
        return carried - sum(load.left_of(x)[1] for load in loads)

    def redundant_moments(self, x: Floats) -> Floats:
        """By sample, station and redundant."""
        return self._moments(x) @ self._redundant

    def _moments(self, x: Floats) -> Floats:
        supports = self.supports
        parts = [np.maximum(x - column(place), 0) for place in supports.bearings]
        return stacked([*parts, *[self.length] * supports.clamped_left, *[0.0] * supports.clamped_right])


statics_of = remembered(Statics)
_unit_reactions = remembered(Statics._reactions_to)


@remembered
def mesh(supports: Supports, places: tuple[Value, ...], elements: int) -> tuple[Floats, Floats]:
    """Stations and the lengths that they stand for, with about this many elements in a span.

    Each of `places` ends an element. It has a station a hair to either side, since the section may change there.
    """
    bounds = [0.0, *supports.bearings, supports.length]
    spans = [(before + after) / 2 for before, after in pairwise(supports.bearings)]
    keys = [*bounds, *spans, *supports.hinges, *places]
    ends = np.sort(np.clip(table([keys], len(keys))[:, 0], 0, column(supports.length)), axis=1)
    longest = column(reduce(np.maximum, (after - before for before, after in pairwise(bounds))))
    lengths = np.diff(ends, axis=1)
    counts = np.ceil(elements * np.nan_to_num(lengths / longest).clip(0, 1).max(axis=0) - 1e-6).astype(int)
    stations, weights = [], []
    for segment in np.flatnonzero(counts > 0):
        count, length = counts[segment], lengths[:, segment, np.newaxis]
        shares = np.append((np.arange(count)[:, np.newaxis] + _NODES[:-1]).ravel() / count, 1.0)
        own = np.append(np.tile(_WEIGHTS[:-1], count), _WEIGHTS[-1])
        own[4:-1:4] *= 2
        stations.append(ends[:, segment, np.newaxis] + length * shares.clip(1e-12, 1 - 1e-12))
        weights.append(length * own / count)
    return np.hstack(stations), np.hstack(weights)
