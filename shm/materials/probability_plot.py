"""A test series on the probability paper of each family: where the family fits, the points lie on its line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.materials.fitting import PAPERS, Fit, plotting_positions
from shm.reliability.tails import Floats

PROBABILITIES = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99])


@dataclass(frozen=True, eq=False)
class ProbabilityPlot:
    """Values, and reduced variates. The line has a point for each of PROBABILITIES."""

    fit: Fit
    logarithmic: bool
    values: Floats
    variates: Floats
    line_values: Floats
    line_variates: Floats


def probability_plots(values: Sequence[float], ranked: Sequence[Fit]) -> list[ProbabilityPlot]:
    """One for each family, with its closest fit, in the order of the ranking."""
    closest = {fit.family: fit for fit in reversed(ranked)}
    return [
        ProbabilityPlot(
            fit,
            PAPERS[fit.family].logarithmic,
            np.sort(values),
            PAPERS[fit.family].reduced(plotting_positions(len(values))),
            np.array([fit.quantile(p) for p in PROBABILITIES]),
            PAPERS[fit.family].reduced(PROBABILITIES),
        )
        for fit in sorted(closest.values(), key=ranked.index)
    ]
