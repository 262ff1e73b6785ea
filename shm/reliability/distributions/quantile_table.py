"""The inverse of a distribution function that has none in closed form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shm.reliability.tails import FARTHEST, Floats

_EXPONENTS = np.concatenate([np.arange(-300, -12, 24), np.arange(-12, 13), np.arange(36, 301, 24)])
_FIRST_NODES = np.concatenate([-(10.0 ** _EXPONENTS[::-1]), [0.0], 10.0**_EXPONENTS])
_MOST_NODES = 20_000
_NARROWEST_IN_U = 1e-4


@dataclass(frozen=True)
class QuantileTable:
    """x as a monotone piecewise cubic of the standard normal value u, good to about 1e-7 in u where |u| < 6."""

    u: Floats
    coefficients: Floats  # (4, intervals), in the fraction of the interval

    def _locate(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        # np.clip costs several times as much on the few values of a search.
        index = self.u[1:-1].searchsorted(u)
        left = self.u[index]
        width = self.u[index + 1] - left
        return self.coefficients[:, index], np.minimum(np.maximum((u - left) / width, 0.0), 1.0), width

    def value(self, u: Floats) -> Floats:
        c, t, _ = self._locate(u)
        return c[0] + t * (c[1] + t * (c[2] + t * c[3]))

    def slope(self, u: Floats) -> Floats:
        c, t, width = self._locate(u)
        return np.where((u < self.u[0]) | (u > self.u[-1]), 0.0, (c[1] + t * (2 * c[2] + 3 * t * c[3])) / width)


def _cubics(left: Floats, right: Floats) -> Floats:
    """Hermite cubics between nodes (x, u, dx/du), with the slopes limited as by Fritsch and Carlson (1980)."""
    rise, width = right[0] - left[0], right[1] - left[1]
    a, b = (np.clip(np.where(np.isnan(end[2]), rise, end[2] * width), 0, 3 * rise) for end in (left, right))
    return np.array([left[0], a, 3 * rise - 2 * a - b, a + b - 2 * rise])


@np.errstate(all="ignore")
def tabulate(to_standard: Callable[[Floats], Floats]) -> QuantileTable:
    """Halve each interval until its cubic foretells its own midpoint."""

    def nodes(x: Floats, step: Floats) -> Floats:
        below, u, above = to_standard(np.concatenate([x - step, x, x + step])).reshape(3, -1)
        return np.array([x, u, ((x + step) - (x - step)) / (above - below)])

    first = nodes(_FIRST_NODES, 1e-7 * np.abs(_FIRST_NODES))
    first = first[:, ~np.isnan(first[1])]
    # Nodes that crowd around zero would have slopes made of rounding errors.
    first = np.delete(first, 1 + np.flatnonzero(first[1, 2:] - first[1, :-2] < _NARROWEST_IN_U), axis=1)
    found, left, right = [first], first[:, :-1], first[:, 1:]
    while sum(part.shape[1] for part in found) < _MOST_NODES:
        open_ = (left[1] < FARTHEST) & (right[1] > -FARTHEST) & (right[1] - left[1] > _NARROWEST_IN_U)
        open_ &= right[0] - left[0] > 1e-14 * np.abs(left[0]) + 1e-299
        if not open_.any():
            break
        left, right = left[:, open_], right[:, open_]
        ratio = right[0] / left[0]
        far_apart = np.isfinite(ratio) & (ratio > 0) & ((ratio > 4) | (ratio < 0.25))
        x = np.where(far_apart, left[0] * np.sqrt(ratio), 0.5 * (left[0] + right[0]))
        middle = nodes(x, 1e-4 * np.minimum(x - left[0], right[0] - x))
        found.append(middle)
        c, t = _cubics(left, right), (middle[1] - left[1]) / (right[1] - left[1])
        miss = np.abs(c[0] + t * (c[1] + t * (c[2] + t * c[3])) - x) / middle[2]
        good = (miss < 1e-6 * (1 + (middle[1] / 6) ** 6)) & (right[1] - left[1] < 1) & (np.abs(t - 0.5) < 0.3)
        left, right = np.hstack([left[:, ~good], middle[:, ~good]]), np.hstack([middle[:, ~good], right[:, ~good]])

    table = np.hstack(found)
    table = table[:, np.argsort(table[0])]
    # The last node outside the support stays, so that a probability that sits at the very edge is kept.
    table[1] = np.clip(table[1], -2 * FARTHEST, 2 * FARTHEST)
    inside = np.flatnonzero(np.abs(table[1]) < FARTHEST)
    if not inside.size:
        raise ValueError("The distribution function does not rise from 0 to 1 over any range of values.")
    table = table[:, max(inside[0] - 1, 0) : inside[-1] + 2]
    highest = np.maximum.accumulate(table[1])
    # Where the density is zero, u stands still: both ends of that gap are kept, a rounding error apart.
    rises = np.diff(highest) > 0
    table[1] = highest + 1e-13 * np.concatenate([[0], np.cumsum(~rises)])
    return QuantileTable(table[1], _cubics(table[:, :-1], table[:, 1:]))


def table_through(x: Floats, u: Floats) -> QuantileTable:
    """A table through given rising nodes, for a distribution function that is too costly for `tabulate`."""
    u = np.clip(u, -2 * FARTHEST, 2 * FARTHEST)
    rising = np.append(True, np.diff(np.maximum.accumulate(u)) > _NARROWEST_IN_U)
    nodes = np.array([x[rising], u[rising], np.gradient(x[rising], u[rising])])
    return QuantileTable(nodes[1], _cubics(nodes[:, :-1], nodes[:, 1:]))
