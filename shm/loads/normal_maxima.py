"""The hand formula for the maximum of many normal values."""

import math

from shm.reliability import Gumbel


def normal_maximum(mean: float, std: float, n: float) -> Gumbel:
    """The Gumbel approximation of Schnetgöke (2008), equations 4.20 and 4.21. Assessments use F^n itself."""
    if n <= 2 * math.pi:
        raise ValueError(f"The approximation holds for many values, not for {n:g}. Use `maximum_of` instead.")
    a = math.sqrt(2 * math.log(n / (2 * math.pi)))
    return Gumbel.from_location_scale(mean + std * a, std / a)
