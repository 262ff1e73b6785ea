"""Mixtures of normal densities to sample from, and evenly spread points to feed them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from shm.reliability.tails import Floats, log_sum

# A Kronecker sequence: multiples of irrational numbers, modulo 1. Beyond a few dimensions it gains nothing.
_IRRATIONALS = np.array([(1 + 5**0.5) / 2, *np.sqrt([2, 3, 7, 11, 13, 19, 23])]) % 1


def even_normals(dimension: int, sets: int, size: int, rng: np.random.Generator) -> Floats:
    """(dimension, sets, size) standard normal values. Sets are independent; any run within one is evenly spread."""
    even = min(dimension, len(_IRRATIONALS))
    cube = _IRRATIONALS[:even, np.newaxis, np.newaxis] * np.arange(size) + rng.random((even, sets, 1))
    cube -= np.floor(cube)
    return np.concatenate([ndtri(np.maximum(cube, 1e-17)), rng.standard_normal((dimension - even, sets, size))])


@dataclass(frozen=True)
class Component:
    """A normal density with the standard deviations `scales` along the columns of `axes`, and `rest` across them."""

    mean: Floats
    axes: Floats
    scales: Floats
    rest: float = 1.0

    @classmethod
    def round(cls, mean: Floats, scale: float = 1.0) -> "Component":
        return cls(mean, np.zeros((len(mean), 0)), np.zeros(0), scale)

    def draw(self, z: Floats) -> Floats:
        """Both maps are continuous in the parameters, so that a small change of the problem moves each point little."""
        if (length := np.linalg.norm(self.mean)) > 0:
            # A reflection turns the first coordinate, the most evenly spread, to where the event's edge is crossed.
            mirror = self.mean / length
            mirror[0] += 1.0 if mirror[0] > -0.877 else -1.0
            z = z - np.outer(mirror, (2 / (mirror @ mirror)) * mirror @ z)
        u = self.rest * z + self.mean[:, np.newaxis]
        return u + (self.axes * (self.scales - self.rest)) @ (self.axes.T @ z) if self.scales.size else u


class Mixture:
    """Each component gives a fixed number of every `size` points, near to its share and at least one."""

    def __init__(self, parts: Sequence[tuple[float, Component]], size: int) -> None:
        self.parts = [(share / sum(share for share, _ in parts), component) for share, component in parts]
        self.size = max(size, 4 * len(parts))
        ends = np.rint(np.cumsum([share for share, _ in self.parts]) * (self.size - len(parts))).astype(int)
        self.counts = np.diff(ends, prepend=0) + 1

    def draw(self, sets: int, rng: np.random.Generator) -> Floats:
        """The sets of points, one after the other."""
        u = even_normals(len(self.parts[0][1].mean), sets, self.size, rng)
        for (_, component), end, count in zip(self.parts, np.cumsum(self.counts), self.counts, strict=True):
            own = u[:, :, end - count : end]
            own[:] = component.draw(own.reshape(len(u), -1)).reshape(own.shape)
        return u.reshape(len(u), -1)

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """ln(density / standard normal density) of the round parts, as constant + linear . u + square |u|^2."""
        components = [component for _, component in self.parts]
        means, rests = np.array([c.mean for c in components]), np.array([[c.rest] for c in components])
        volumes = [np.log(c.scales / c.rest).sum() + len(c.mean) * math.log(c.rest) for c in components]
        constant = (np.log(self.counts / self.size) - volumes)[:, np.newaxis]
        return (
            constant - 0.5 * ((means / rests) ** 2).sum(axis=1, keepdims=True),
            means / rests**2,
            0.5 - 0.5 / rests**2,
        )

    def log_weights(self, u: Floats) -> Floats:
        """ln of the standard normal density over the mixture's."""
        blocks = np.array_split(u, 1 + u.shape[1] * len(self.parts) // 500_000, axis=1)
        return np.concatenate([self._log_weights(block) for block in blocks])

    def _log_weights(self, u: Floats) -> Floats:
        constant, linear, square = self._terms
        terms = constant + linear @ u + square * np.einsum("ij,ij->j", u, u)
        for row, (_, c) in zip(terms, self.parts, strict=True):
            if c.scales.size:
                row -= 0.5 * (c.scales**-2 - c.rest**-2) @ (c.axes.T @ u - (c.mean @ c.axes)[:, np.newaxis]) ** 2
        return -log_sum(terms)
