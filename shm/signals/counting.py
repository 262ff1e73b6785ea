"""Rainflow counting by the four-point rule (Amzallag et al. 1994), which gives the counts of ASTM E1049."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from shm.signals.trace import Values

# Under this length, plain Python has finished before numba is imported.
_WORTH_COMPILING = 20_000
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Cycles:
    """One row for each cycle, with count 1, or half cycle, with count 0.5."""

    ranges: Values
    means: Values
    counts: Values


def rainflow(values: ArrayLike) -> Cycles:
    """The closed cycles of a series, followed by its residue as half cycles. Nothing is binned."""
    ranges, means, residue = closed_cycles(values)
    halves = half_cycles(residue)
    closed, total = len(ranges), len(ranges) + len(halves.ranges)
    counts = np.ones(total)
    counts[closed:] = 0.5
    # The counter's arrays have room for these, which saves copying millions of cycles.
    assert ranges.base is not None
    assert means.base is not None
    ranges.base[closed:total], means.base[closed:total] = halves.ranges, halves.means
    return Cycles(ranges.base[:total], means.base[:total], counts)


def half_cycles(residue: Values) -> Cycles:
    return Cycles(np.abs(np.diff(residue)), (residue[1:] + residue[:-1]) / 2, np.full(max(len(residue) - 1, 0), 0.5))


def closed_cycles(values: ArrayLike) -> tuple[Values, Values, Values]:
    """Ranges and means of the cycles that close, and the residue. Joined residues give the cycles between two parts."""
    series = np.ascontiguousarray(values, dtype=np.float64)
    if np.ndim(values) != 1:
        raise ValueError(f"Rainflow counts one series, not an array of shape {np.shape(values)}.")
    ranges, means, stack = (np.empty(len(series)) for _ in range(3))
    kernel = _compiled() if len(series) >= _WORTH_COMPILING else _count
    closed, depth = kernel(series, ranges, means, stack) if len(series) else (0, 0)
    if closed < 0:
        position = int(np.argmin(np.isfinite(series)))
        raise ValueError(
            f"Value {position} is {series[position]}. Remove what is missing, or count each stretch by itself."
        )
    return ranges[:closed], means[:closed], stack[:depth].copy()


@cache
def _compiled() -> Callable[[Values, Values, Values, Values], tuple[int, int]]:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(_count)
    except RuntimeError:  # Nowhere to keep the cache, as in a container with a read-only file system.
        return numba.njit(nogil=True)(_count)


def _count(values: Values, ranges: Values, means: Values, stack: Values) -> tuple[int, int]:
    """Fill the arrays, and return the number of cycles (-1 if a value is not finite) and the residue's length."""
    turns = np.empty(_BLOCK + 1)
    closed, depth, direction, last = 0, 0, 0, values[0]
    for start in range(0, len(values), _BLOCK):
        # Without branches, since noise makes them unpredictable: every value is written, and only a turn is kept.
        found, finite = 0, True
        for value in values[start : start + _BLOCK]:
            finite &= abs(value) < np.inf
            sign = int(value > last) - int(value < last)
            turns[found] = last
            found += (sign != 0) & (sign != direction)
            direction = sign if sign != 0 else direction
            last = value
        if not finite:
            return -1, 0
        if start + _BLOCK >= len(values):
            turns[found] = last
            found += 1
        for turn in turns[:found]:
            while depth >= 3:
                first, second, third = stack[depth - 3], stack[depth - 2], stack[depth - 1]
                # Compared without subtracting, so that rounding cannot make the count depend on the batching.
                if (min(second, third) < min(first, turn)) | (max(second, third) > max(first, turn)):
                    break
                ranges[closed], means[closed] = abs(third - second), (second + third) / 2
                closed += 1
                depth -= 2
            stack[depth] = turn
            depth += 1
    return closed, depth
