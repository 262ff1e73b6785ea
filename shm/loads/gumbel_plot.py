"""The points and lines of a Gumbel probability plot, on which a Gumbel sample lies straight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shm.loads.gumbel import GumbelFit, Interval
from shm.loads.posterior import Array

_MOST_POINTS = 600


@dataclass(frozen=True, eq=False)
class GumbelPlot:
    """The axis along the bottom is the reduced variate -ln(-ln F)."""

    blocks: NDArray[np.intp]
    """Which of the fit's maxima are plotted, from the smallest to the largest."""
    variates: Array
    line_variates: Array
    line: tuple[Interval, ...]
    """The fitted value at each of `line_variates`, with its 95 % interval."""


def gumbel_plot(fit: GumbelFit, blocks: float = 1.0) -> GumbelPlot:
    """Gringorten's plotting positions. The line goes on to a return period of `blocks`, if the data end before it."""
    count = len(fit.maxima)
    # Of very many maxima, the upper ones matter and the others only overprint.
    evenly = np.linspace(0, count - 1, _MOST_POINTS // 2).round().astype(np.intp)
    upper = np.arange(max(count - _MOST_POINTS // 2, 0), count)
    ranks = np.arange(count) if count <= _MOST_POINTS else np.union1d(evenly, upper)
    variates = -np.log(-np.log((ranks + 0.56) / (count + 0.12)))
    line_variates = np.linspace(variates[0], max(variates[-1], np.log(blocks)), 25)
    line = tuple(fit.return_level(-1 / np.expm1(-np.exp(-variate))) for variate in line_variates)
    return GumbelPlot(np.argsort(fit.maxima, kind="stable")[ranks], variates, line_variates, line)
