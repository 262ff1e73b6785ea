"""Plain Monte Carlo."""

import math

import numpy as np

from shm.reliability.event import Event
from shm.reliability.sampling.estimate import Estimate

_FEWEST_HITS = 10


def monte_carlo(event: Event, rng: np.random.Generator, target: float, most: int) -> Estimate | None:
    """None if `most` points hold too few of the event to count on."""
    dimension = event.problem.dimension
    block = min(100_000, 2_000_000 // dimension)
    count, hits, undefined, undefined_at = 0, 0, 0, None
    total, kept, found = np.zeros(dimension), np.zeros((dimension, 0)), None
    while count < most and (found is None or found.error > target):
        u = rng.standard_normal((dimension, block))
        values = event.problem.value(u)
        inside = u[:, event.margin_of(values) <= 0]
        count, hits, total = count + block, hits + inside.shape[1], total + inside.sum(axis=1)
        kept = np.hstack([kept, inside[:, : 10_000 - kept.shape[1]]])
        if (missing := np.isnan(values)).any():
            undefined, undefined_at = undefined + int(missing.sum()), u[:, missing.argmax()].copy()
        if hits >= _FEWEST_HITS:
            relative = 2.1 * math.sqrt((1 - hits / count) / hits)
            weights = np.full(kept.shape[1], 1 / kept.shape[1])
            found = Estimate(
                math.log(hits / count), relative, kept, weights, total / hits, undefined / hits, undefined_at
            )
    return found
