"""Readings of one signal, each with the reasons, if any, why it must not feed a fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Flags = NDArray[np.uint16]
Mask = NDArray[np.bool_]


class Flag(IntFlag):
    """Why a reading is left out. One with several flags is counted under the first."""

    EXCLUDED = 1  # by an operator
    MISSING = 2  # no value, or one of the logger's codes for that
    UNCALIBRATED = 4  # no calibration was valid yet, and the raw unit does not convert
    OUT_OF_RANGE = 8
    SPIKE = 16
    STUCK = 32
    NO_TEMPERATURE = 64  # compensation had no temperature for this time
    UNALIGNED = 128  # another sensor of the formula had no reading for this time
    UNDEFINED = 256  # the formula has no finite value here
    NO_BASELINE = 512  # too few readings lie around it to tell the traffic part

    @property
    def reason(self) -> str:
        return str(self.name).lower()


@dataclass(frozen=True, eq=False)
class Trace:
    """Times rise strictly. A flagged reading keeps its value, if it has one; NaN is always flagged."""

    times: Times
    values: Values
    flags: Flags

    @classmethod
    def of(cls, times: ArrayLike, values: ArrayLike) -> "Trace":
        """A trace in which only the values that are not finite are flagged, as missing."""
        values = np.asarray(values, dtype=np.float64)
        return cls(np.asarray(times, dtype=np.int64), values, flags_where(~np.isfinite(values), Flag.MISSING))

    @classmethod
    def empty(cls) -> "Trace":
        return cls.of([], [])

    @classmethod
    def concatenate(cls, traces: Iterable["Trace"]) -> "Trace":
        parts = list(traces) or [cls.empty()]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.flags for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Mask | NDArray[np.intp]) -> "Trace":
        return Trace(self.times[rows], self.values[rows], self.flags[rows])

    @property
    def good(self) -> Mask:
        return self.flags == 0

    def has(self, flags: Flag) -> Mask:
        """Which readings carry any of these flags."""
        return (self.flags & np.uint16(flags)) != 0

    def between(self, start: int, end: int) -> "Trace":
        first, stop = np.searchsorted(self.times, [start, end])
        return self[first:stop]

    def flagged(self, where: Mask, flag: Flag) -> "Trace":
        return Trace(self.times, self.values, self.flags | flags_where(where, flag))

    def without_faults(self) -> "Trace":
        return self[self.good] if self.flags.any() else self


def flags_where(where: Mask, flag: Flag) -> Flags:
    return where * np.uint16(flag)
