"""The distribution of a future maximum when the shape of the tail is left open.

The maxima follow a generalised extreme-value distribution (Coles 2001, chapter 3), written as F = exp(-rate h) with
h = (1 + shape * x / scale)^(-1 / shape). Under the prior 1 / rate, the rate integrates out as the Gumbel location does:
for k maxima seen in full, and S the sum of h over all blocks, the largest of n future blocks has the distribution
function (1 + n h / S)^-k. That is averaged over a grid of shapes and scales.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from shm.loads.gumbel import GumbelFit
from shm.loads.posterior import Array
from shm.reliability import Distribution
from shm.reliability.distributions.base import Parameter, TransformedNormal, require_positive
from shm.reliability.distributions.quantile_table import QuantileTable, table_through
from shm.reliability.tails import FARTHEST, floats, standard_from_logs

# Standard deviations of the normal priors of the shape. The top of a sample tells less, and gets the narrower one.
_SHAPE_STD_OF_ALL, _SHAPE_STD_OF_TOP = 0.09, 0.045
_TOP_SHARE = 0.3
_FEWEST_IN_TOP = 5
_SHAPES, _SCALES = 33, 30
# The grid reaches down to this log density, which is as far as a beta of 7 looks.
_DEPTH = 27.0
# Of a long record, so many of the highest and lowest maxima count singly, and those between in so many groups.
_SINGLY, _GROUPS = 15, 40
_POINTS_AT_ONCE = 128
_WIDEST_STEP = 0.25
_TABLE_NODES = np.concatenate([np.arange(-8, -2, 1.0), np.arange(-2, 9, 0.2), np.arange(9, FARTHEST + 3, 3.0)])


@dataclass(frozen=True, eq=False)
class GevPosterior:
    """One fit. The arrays have a value for each point of its grid."""

    origin: float
    unit: float
    """The grid is in terms of (x - origin) / unit."""
    count: int
    shapes: Array
    scales: Array
    log_sums: Array
    weights: Array

    @np.errstate(all="ignore")
    def to_standard(self, x: Array, n: float) -> Array:
        """The standard normal value that has the probability of x as the maximum of n future blocks."""
        reduced = (x - self.origin) / self.unit
        flat, tails = reduced.ravel(), np.empty((2, reduced.size))
        for start in range(0, len(flat), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            log_h = _log_h(flat[part, np.newaxis], self.shapes, self.scales)
            log_cdf = -self.count * np.log1p(np.exp(np.log(n) + log_h - self.log_sums))
            tails[:, part] = np.exp(log_cdf) @ self.weights, -np.expm1(log_cdf) @ self.weights
        return standard_from_logs(*np.log(np.minimum(tails, 1.0))).reshape(reduced.shape)

    def spanning(self, n: float) -> Array:
        """Rising values that span the distribution of the maximum of n blocks, closest around its middle."""
        best = int(self.weights.argmax())
        variate = np.log(n * self.count) - self.log_sums[best]
        width = self.scales[best] * np.exp(self.shapes[best] * variate)
        centre = self.scales[best] * variate * special.exprel(self.shapes[best] * variate)
        return self.origin + self.unit * (centre + width * np.sinh(np.r_[-6:6:0.4, 6:24:2]))


@dataclass(frozen=True, eq=False)
class OpenTail(TransformedNormal):
    """The predictive distribution of the maximum of `n` blocks. At each value, the fit that fears it most counts."""

    fits: Sequence[GevPosterior]
    n: float = 1.0

    def __post_init__(self) -> None:
        require_positive(n=self.n)

    def maximum_of(self, n: Parameter) -> Distribution:
        """Not F^n: all future blocks share the same unknown parameters."""
        return self if n == 1 else replace(self, n=self.n * n)

    def to_standard(self, x: ArrayLike) -> Array:
        return np.min([fit.to_standard(floats(x), self.n) for fit in self.fits], axis=0)

    @cached_property
    def _table(self) -> QuantileTable:
        """A rough pass finds where the standard normal values lie, and further ones put their nodes there."""
        x = self.fits[0].spanning(self.n)
        u = self.to_standard(x)
        x = np.unique(np.interp(_TABLE_NODES, np.clip(u, -2 * FARTHEST, 2 * FARTHEST), x))
        u = self.to_standard(x)
        for _ in range(4):
            if not len(wide := np.flatnonzero(np.diff(np.clip(u, -2, 7)) > _WIDEST_STEP)):
                break
            middles = (x[wide] + x[wide + 1]) / 2
            x, u = np.insert(x, wide + 1, middles), np.insert(u, wide + 1, self.to_standard(middles))
        return table_through(x, u)


def open_tail(fit: GumbelFit) -> OpenTail:
    """The predictive distribution of one block's maximum, from two fits with an open tail.

    The first takes all maxima. The second takes the top 30 % and only counts the rest, so that a few abnormal loads
    above a light tail are not outvoted. It is left out where the top holds under five maxima.
    """
    ordered = np.sort(fit.maxima)
    fits = [_posterior(ordered, 0, fit.location, fit.scale, _SHAPE_STD_OF_ALL)]
    threshold = float(ordered[max(len(ordered) - round(_TOP_SHARE * len(ordered)) - 1, 0)])
    top = ordered[ordered > threshold]
    if len(top) >= _FEWEST_IN_TOP:
        unit = float(top.mean()) - threshold
        fits.append(_posterior(top, len(ordered) - len(top), threshold, unit, _SHAPE_STD_OF_TOP))
    return OpenTail(fits)


def _posterior(ordered: Array, censored: int, origin: float, unit: float, shape_std: float) -> GevPosterior:
    """Of maxima in rising order, and of `censored` more that are only known to lie under the origin."""
    count = len(ordered)
    values, counts = _grouped((ordered - origin) / unit)

    @np.errstate(all="ignore")
    def on_grid(shapes: Array, log_scales: Array) -> tuple[Array, Array]:
        shape, log_scale = shapes[:, np.newaxis], log_scales[np.newaxis, :]
        log_h = _log_h(values, shape[..., np.newaxis], np.exp(log_scale)[..., np.newaxis])
        log_sums = np.log(np.exp(log_h) @ counts + censored)
        density = (1 + shape) * (log_h @ counts) - count * (log_scale + log_sums) - (shape / shape_std) ** 2 / 2
        return log_sums, np.where(np.isfinite(density), density, -np.inf)

    reach = min(0.7 + 12 / np.sqrt(count), 5.0)
    shapes, log_scales = np.linspace(-0.9, 0.9, 19), np.linspace(-reach - 0.5, reach, 16)
    for sizes in ((17, 16), (_SHAPES, _SCALES)):
        density = on_grid(shapes, log_scales)[1]
        inside = density > density.max() - _DEPTH
        shapes = _around(shapes, inside.any(axis=1), sizes[0])
        log_scales = _around(log_scales, inside.any(axis=0), sizes[1])
    log_sums, density = on_grid(shapes, log_scales)
    rows, columns = np.nonzero(density > density.max() - _DEPTH)
    weights = special.softmax(density[rows, columns])
    return GevPosterior(
        origin, unit, count, shapes[rows], np.exp(log_scales[columns]), log_sums[rows, columns], weights
    )


def _log_h(x: Array, shape: Array, scale: Array) -> Array:
    """Infinite under the lower end of a heavy tail, and minus infinity over the upper end of a light one."""
    shape = np.where(np.abs(shape) < 1e-9, 1e-9, shape)
    return np.log1p(np.maximum(x * (shape / scale), -1.0)) / -shape


def _around(grid: Array, inside: np.typing.NDArray[np.bool_], size: int) -> Array:
    """A new grid over the points that are inside, and one more on either side."""
    rows = np.flatnonzero(inside)
    return np.linspace(grid[max(rows[0] - 1, 0)], grid[min(rows[-1] + 1, len(grid) - 1)], size)


def _grouped(ordered: Array) -> tuple[Array, Array]:
    """Values and how many maxima each stands for. Close neighbours in the middle of a long record share their mean."""
    count = len(ordered)
    if count <= 2 * _SINGLY + _GROUPS:
        return ordered, np.ones(count)
    # Evenly spaced in the logit, so that the groups are small where the values thin out.
    ends = special.logit(_SINGLY / count)
    middle = np.rint(count * special.expit(np.linspace(ends, -ends, _GROUPS + 1))).astype(int)
    heads = np.unique(np.r_[:_SINGLY, middle, count - _SINGLY : count])
    counts = np.diff(heads, append=count).astype(float)
    return np.add.reduceat(ordered, heads) / counts, counts
