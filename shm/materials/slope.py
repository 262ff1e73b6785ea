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
    """Of points in order of time. None where they are too few, or where either quantity never changes."""
    n = len(x)
    if n < FEWEST_POINTS or x.min() == x.max() or y.min() == y.max():
        return None
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residuals = dy - slope * dx
    squares = float(residuals @ residuals)
    r_squared = 1 - squares / float(dy @ dy)
    # Residuals that follow one another are worth fewer independent ones.
    lag = min(max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0), 0.99) if squares else 0.0
    sampling = math.sqrt(squares / (n - 2) / float(dx @ dx) * (1 + lag) / (1 - lag))
    # Noise in x flattens the line: the true slope lies between this one and that of x regressed on y.
    flattening = abs(slope) * (1 / max(r_squared, 1e-12) - 1)
    return Line(slope, math.hypot(sampling, flattening), r_squared, n)
