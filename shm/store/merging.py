"""Which of several readings at one time counts: the first that has a value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Readings = tuple[Times, Values]


def joined(parts: Sequence[Readings]) -> Readings:
    if not parts:
        return np.empty(0, np.int64), np.empty(0, np.float64)
    return np.concatenate([times for times, _ in parts]), np.concatenate([values for _, values in parts])


def within(readings: Readings, start: int, end: int) -> Readings:
    times, values = readings
    inside = (times >= start) & (times < end)
    return readings if inside.all() else (times[inside], values[inside])


def winners(times: Times, values: Values) -> NDArray[np.intp]:
    """Indices, in order of time, of the readings that count among these, which are given in order of arrival."""
    if (times[1:] > times[:-1]).all():
        return np.arange(len(times))
    order = np.lexsort((np.isnan(values), times))
    return order[np.concatenate(([True], np.diff(times[order]) > 0))]


def merged(parts: Sequence[Readings]) -> Readings:
    """One sorted series from parts given in order of arrival."""
    times, values = joined(parts)
    chosen = winners(times, values)
    return (
        (times, values)
        if len(chosen) == len(times) and (np.diff(chosen) > 0).all()
        else (times[chosen], values[chosen])
    )


@dataclass(frozen=True)
class Comparison:
    """For each incoming reading: does it count from now on, does it contradict the one that does, and what is that?"""

    new: Mask
    conflict: Mask
    standing: Values


def compare(known: Readings, incoming: Readings) -> Comparison:
    """What is neither new nor a conflict is a duplicate, or a missing value where there is a reading already."""
    times, values = joined([known, incoming])
    chosen = winners(times, values)
    new = np.zeros(len(times), dtype=bool)
    new[chosen] = True
    if new.all():
        return Comparison(new[len(known[0]) :], np.zeros(len(incoming[0]), dtype=bool), incoming[1])
    standing = values[chosen][np.searchsorted(times[chosen], incoming[0])]
    return Comparison(new[len(known[0]) :], (incoming[1] != standing) & ~np.isnan(incoming[1]), standing)
