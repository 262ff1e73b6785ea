"""The rainflow count of a span in a form that merges: closed cycles in classes, and the residue as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from shm.signals.counting import Cycles, closed_cycles, half_cycles
from shm.signals.trace import Values

Keys = NDArray[np.int64]

# The leading bits of a float are a logarithmic scale: these leave 256, 4 and 16 classes between powers of two.
_FINE_RANGE, _COARSE_RANGE, _MEAN = 44, 50, 48
_EXPONENT = 0x7FF << 52


@dataclass(frozen=True, eq=False)
class Classes:
    """Each class keeps its sums, so it stands at the mean of its own cycles, and a class of one is exact."""

    keys: Keys
    counts: Values
    range_sums: Values
    mean_sums: Values

    @classmethod
    def of(cls, keys: Keys, counts: Values, range_sums: Values, mean_sums: Values) -> "Classes":
        if not len(keys):
            return cls(keys, counts, range_sums, mean_sums)
        lowest = keys.min()
        if keys.max() - lowest < 8 * len(keys):
            rows = keys - lowest
            used = np.flatnonzero(np.bincount(rows))
            distinct = used + lowest
        else:
            distinct, rows = np.unique(keys, return_inverse=True)
            used = np.arange(len(distinct))
        return cls(
            distinct, *(np.asarray(np.bincount(rows, sums)[used], float) for sums in (counts, range_sums, mean_sums))
        )

    @classmethod
    def merged(cls, parts: Sequence["Classes"]) -> "Classes":
        columns = ((part.keys, part.counts, part.range_sums, part.mean_sums) for part in parts)
        return cls.of(*(np.concatenate(column) for column in zip(*columns, strict=True)))

    def cycles(self) -> Cycles:
        return Cycles(self.range_sums / self.counts, self.mean_sums / self.counts, self.counts)


@dataclass(frozen=True, eq=False)
class Tally:
    # At most 0.4 % wide. With their sums, that gives the damage on a slope of 10 within 0.02 %.
    by_range: Classes
    by_range_and_mean: Classes
    max_range: float
    # One for each calibration that the span has seen, with the time at which that began. No cycle spans two.
    residues: tuple[tuple[int, Values], ...]

    @classmethod
    def of(cls, stretches: Iterable[tuple[int, Values]]) -> "Tally":
        """Count stretches of good values, each given with the start of its calibration."""
        counted = [(since, *closed_cycles(values)) for since, values in stretches if len(values)]
        ranges, means = (np.concatenate([np.empty(0), *(part[column] for part in counted)]) for column in (1, 2))
        residues = tuple((since, residue) for since, _, _, residue in counted)
        return _classed(Cycles(ranges, means, np.ones(len(ranges))), residues)

    @classmethod
    def merged(cls, parts: Sequence["Tally"]) -> "Tally":
        """The count of consecutive spans, which equals that of all their values at once."""
        if len(parts) == 1:
            return parts[0]
        residues = groupby((residue for part in parts for residue in part.residues), key=lambda residue: residue[0])
        between = cls.of((since, np.concatenate([values for _, values in group])) for since, group in residues)
        return _sum([*parts, between], between.residues)

    def closed_off(self) -> "Tally":
        """With the residues counted as half cycles."""
        return _sum([self, *(_classed(half_cycles(residue), ()) for _, residue in self.residues)], ())


def _sum(parts: Sequence[Tally], residues: tuple[tuple[int, Values], ...]) -> Tally:
    return Tally(
        Classes.merged([part.by_range for part in parts]),
        Classes.merged([part.by_range_and_mean for part in parts]),
        max(part.max_range for part in parts),
        residues,
    )


def _classed(cycles: Cycles, residues: tuple[tuple[int, Values], ...]) -> Tally:
    bits = cycles.ranges.view(np.int64)
    # A mean needs no finer class than half its cycle's range.
    width = np.maximum((bits & _EXPONENT).view(np.float64) / 2, 1e-200)
    means = (np.rint(cycles.means / width) * width + 0.0).view(np.int64) >> _MEAN & 0xFFFF
    sums = cycles.counts, cycles.counts * cycles.ranges, cycles.counts * cycles.means
    return Tally(
        Classes.of(bits >> _FINE_RANGE, *sums),
        Classes.of(bits >> _COARSE_RANGE << 16 | means, *sums),
        float(cycles.ranges.max(initial=0.0)),
        residues,
    )
