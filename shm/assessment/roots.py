"""Where a falling function that is costly, and not defined everywhere, passes zero."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_MOST_CALLS = 60


@dataclass(frozen=True)
class Root:
    x: float
    slope: float


def falling_root(
    f: Callable[[float], float], start: Root, lowest: float, highest: float, tolerance: float, jump: float = 1e-9
) -> Root | None:
    """Secant steps from a guess of root and slope, kept inside a bracket once there is one.

    f may be infinite where only its sign is known, and NaN where not even that is. None if there is no root in range.
    Where f drops from infinity, the place is found to within `jump`, and the answer lies before it.
    """
    left, right = -math.inf, math.inf  # f is positive at `left` and negative at `right`
    x, slope, stride = min(max(start.x, lowest), highest), start.slope, 1.0
    known: tuple[float, float] | None = None
    from_infinity = False
    for _ in range(_MOST_CALLS):
        value = f(x)
        if math.isnan(value):
            if known is None or abs(x - known[0]) < 1e-3:
                return None
            lowest, highest = (lowest, x) if x > known[0] else (x, highest)
            x = (x + known[0]) / 2
            continue
        secant = (value - known[1]) / (x - known[0]) if known and x != known[0] else math.nan
        slope = secant if -math.inf < secant < 0 else slope
        if abs(value) <= tolerance or (known and secant == slope and _closing_in(known[1], value, tolerance)):
            return Root(x - value / slope, slope)
        left, right, from_infinity = (x, right, value == math.inf) if value > 0 else (left, x, from_infinity)
        if from_infinity and right - left < jump:
            return Root(left, slope)
        if right - left < 1e-9:
            return Root(x, slope)
        if x == (highest if value > 0 else lowest):
            return None
        stalled = known is not None and not abs(value) < 0.7 * abs(known[1])
        known, step = (x, value), -value / slope
        if math.isfinite(right - left):
            x = x + step if left < x + step < right and not stalled else (left + right) / 2
        else:
            stride *= 2
            length = stride if stalled and not secant < 0 else min(abs(step), 4 * stride)
            x = min(max(x + math.copysign(length, value), lowest), highest)
    return None


def _closing_in(before: float, value: float, tolerance: float) -> bool:
    """Whether the next secant step needs no check. It misses by the product of these two, times f'' / 2 f'^2."""
    return abs(value) <= min(5 * tolerance, abs(before) / 4) and abs(before * value) <= tolerance / 2
