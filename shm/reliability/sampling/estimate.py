"""What every sampling method gives."""

from dataclasses import dataclass

import numpy as np

from shm.reliability.tails import Floats, index_error, index_of


@dataclass(frozen=True)
class Estimate:
    """The probability of an event, and points of it with weights that add up to 1."""

    log_p: float
    relative_error: float  # half the width of the 95 % interval of p, over p
    u: Floats
    weights: Floats
    mean: Floats  # of u in the event
    # The probability that g is not a number, over p, and one such point.
    undefined: float = 0.0
    undefined_at: Floats | None = None
    # Every sample was on the side of the design points' planes that first-order theory foretold.
    planar: bool = False

    @property
    def beta(self) -> float:
        return index_of(self.log_p)

    @property
    def error(self) -> float:
        return index_error(self.log_p, self.relative_error)

    def resampled(self, count: int, rng: np.random.Generator) -> Floats:
        """Points of equal weight, by systematic resampling."""
        picks = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + rng.random()) / count)
        return self.u[:, np.minimum(picks, len(self.weights) - 1)]
