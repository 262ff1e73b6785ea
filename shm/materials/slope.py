"""A stiffness or a modulus as the slope of one monitored quantity against another."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FEWEST_POINTS = 5
# Under this, the two quantities do not follow one straight line.
LEAST_R_SQUARED = 0.8


@dataclass(frozen=True)
class Line:
    """A straight line by least squares. `error` is the slope's standard uncertainty."""

    slope: float
    error: float
    r_squared: float
    points: int

    @property
    def straight(self) -> bool:
        return self.r_squared >= LEAST_R_SQUARED


def fit_line(x: NDArray[np.float64], y: NDArray[np.float64]) -> Line | None:
    """Of points in order of time. None where they are too few, or where x never changes."""
    n = len(x)
    if n < FEWEST_POINTS or x.min() == x.max():
        return None
    if y.min() == y.max():
        return Line(0.0, 0.0, 0.0, n)
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residuals = dy - slope * dx
    squares = float(residuals @ residuals)
    r_squared = 1 - squares / float(dy @ dy)
    # Residuals that follow one another are worth fewer independent ones.
    lag = min(max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0), 0.99) if squares else 0.0
    sampling = math.sqrt(squares / (n - 2) / float(dx @ dx) * (1 + lag) / (1 - lag))
    # Noise in x flattens the line: the true slope lies between this one and that of x regressed on y.
    signal_share = max(r_squared, 1e-4)
    if r_squared < LEAST_R_SQUARED:
        # That bound is vast where y hardly follows x. But what carries over from one x to the next is no noise.
        signal_share = max(signal_share, float(dx[1:] @ dx[:-1] / (dx @ dx)))
    return Line(slope, math.hypot(sampling, abs(slope) * (1 / signal_share - 1)), r_squared, n)


def slopes_by_group(
    groups: NDArray[np.int64], x: NDArray[np.float64], y: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The groups in which x moved enough to show a slope, and their slopes.

    Enough is half as much as in the typical group that follows a straight line. A fifth of the groups must.
    """
    names, row, counts = np.unique(groups, return_inverse=True, return_counts=True)
    dx, dy = (values - (np.bincount(row, values) / counts)[row] for values in (x, y))
    xx, xy, yy = (np.bincount(row, product) for product in (dx * dx, dx * dy, dy * dy))
    filled = (counts >= max(FEWEST_POINTS, 0.75 * np.median(counts))) & (xx > 0)
    straight = filled & (yy > 0) & (xy**2 >= LEAST_R_SQUARED * xx * yy)
    if 5 * straight.sum() < max(filled.sum(), 1):
        return names[:0], x[:0]
    moved = filled & (xx / counts >= np.median((xx / counts)[straight]) / 4)
    return names[moved], xy[moved] / xx[moved]
