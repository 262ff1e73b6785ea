"""Signals computed from sensors that differ in rate and in the times of their readings.

The formula is evaluated at the readings of its fastest sensor, and of every sensor with no declared rate. Each other
sensor gives its latest reading at or before that time, unless that reading is overdue for renewal. Nothing is
interpolated and nothing later is used, so live readings and stored ones give the same values.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from shm.signals.spacing import GAP, NEIGHBOURS, intervals
from shm.signals.trace import Flag, Times, Trace, Values, flags_where

# So many readings of each sensor, up to a time, decide the computed value at that time.
HISTORY = NEIGHBOURS + 1


class Formula(Protocol):
    def evaluate(self, values: Mapping[str, ArrayLike]) -> Values: ...


def computed(formula: Formula, traces: Mapping[str, Trace], declared: Mapping[str, int | None]) -> Trace:
    """Evaluate a formula of the sensors in `traces`, whose declared intervals are given. Their flags carry over."""
    times = reduce(_union, (traces[name].times for name in leading({name: declared[name] for name in traces})))
    aligned = {name: held(trace, declared[name], times) for name, trace in traces.items()}
    values = formula.evaluate({name: trace.values for name, trace in aligned.items()})
    values = np.broadcast_to(np.asarray(values, dtype=np.float64), times.shape)
    flags = reduce(np.bitwise_or, (trace.flags for trace in aligned.values()))
    finite = np.isfinite(values)
    return Trace(times, np.where(finite, values, np.nan), flags | flags_where(~finite & (flags == 0), Flag.UNDEFINED))


def leading(declared: Mapping[str, int | None]) -> list[str]:
    """The sensors at whose readings a formula is evaluated. Of equally fast ones, the first by name leads."""
    rated = sorted((interval, name) for name, interval in declared.items() if interval is not None)
    return [name for _, name in rated[:1]] + sorted(name for name, interval in declared.items() if interval is None)


def held(trace: Trace, declared: int | None, times: Times) -> Trace:
    """The sensor's latest reading at each of `times`, or NaN flagged as unaligned where that would bridge a gap."""
    if np.array_equal(trace.times, times):
        return trace
    if not len(trace):
        return Trace(times, np.full(len(times), np.nan), flags_where(np.ones(len(times), bool), Flag.UNALIGNED))
    latest = np.maximum(np.searchsorted(trace.times, times, side="right") - 1, 0)
    age = times - trace.times[latest]
    interval = intervals(trace.times, declared, causal=True)[latest]
    # At an age of just one interval the sensors share a clock, and the reading of this very instant is absent.
    fresh = (age == 0) | ((age > 0) & (age < GAP * interval) & (np.abs(age - interval) > 1))
    return Trace(
        times,
        np.where(fresh, trace.values[latest], np.nan),
        np.where(fresh, trace.flags[latest], np.uint16(Flag.UNALIGNED)),
    )


def _union(first: Times, second: Times) -> Times:
    return first if np.array_equal(first, second) else np.union1d(first, second)
