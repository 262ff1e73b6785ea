"""What every readings store does alike.

It keeps layers: readings of one series, source and rank within one UTC day. The rank counts the readings that were
stored at the same time before, so it keeps the order of arrival, and no two readings share series, time and rank.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shm.signals.spans import Span
from shm.store.journal import Run
from shm.store.merging import Readings, Times, Values, compare, joined, merged, within
from shm.times import DAY, LATEST


@dataclass(frozen=True)
class Layer:
    source: int
    rank: int
    readings: Readings


@dataclass(frozen=True)
class Conflicts:
    """Readings that lost to another value at the same time."""

    series: int
    source: int
    times: Times
    kept: Values
    refused: Values


class ReadingsStore(Protocol):
    def write(self, runs: Iterable[Run], withdrawn: Collection[int]) -> list[Conflicts]:
        """Store one structure's runs in the given order. Writing one again, also after a failure, changes nothing."""

    def read(self, series: int, start: int, end: int, withdrawn: Collection[int]) -> Readings:
        """Those that count, sorted by time."""

    def stretch(self, series: int, start: int, end: int, readings: int, withdrawn: Collection[int]) -> int:
        """How far from `start` a read can go, up to `end`, and find about this many readings."""

    def beyond(self, series: int, time: int, limit: int, readings: int, withdrawn: Collection[int]) -> int:
        """A time on the way from `time` to `limit`, earlier or later, by which at least so many readings are passed."""

    def span(self, series: int, withdrawn: Collection[int]) -> tuple[int, int] | None:
        """The times of the first and the last reading."""

    def spans(self, series: int, source: int | None = None, before: int = LATEST) -> list[Span]:
        """Spans, each within a day, that hold all readings of one source or of all, as far as they start `before`."""

    def expire(self, structure: str, series: int, day: int, kept: Sequence[Span]) -> None:
        """Delete the readings of the UTC day that starts at `day`, except those in the given spans."""

    def check(self) -> None:
        """Raise unless the store can be used now."""

    def close(self) -> None: ...


def by_day(run: Run) -> Iterator[Readings]:
    """Sorted, with readings of the same time in the order of their arrival."""
    order = np.argsort(run.times, kind="stable")
    times, values = run.times[order], run.values[order]
    midnights = np.flatnonzero(np.diff(times // DAY)) + 1
    return zip(np.split(times, midnights), np.split(values, midnights), strict=True)


def counting(layers: Iterable[Layer], withdrawn: Collection[int]) -> Readings:
    return merged([one.readings for one in sorted(layers, key=lambda one: one.rank) if one.source not in withdrawn])


def placed(
    run: Run, incoming: Readings, stored: Sequence[Layer], withdrawn: Collection[int]
) -> tuple[list[Layer], Conflicts]:
    """What one day of a run adds to the layers that are stored around it."""
    times, values = incoming
    if not stored and (times[1:] > times[:-1]).all():
        return [Layer(run.source, 0, incoming)], Conflicts(run.series, run.source, times[:0], values[:0], values[:0])
    against_all = compare(counting(stored, withdrawn), incoming)
    # What another source holds already is stored all the same: that source may be withdrawn.
    against_own = compare(counting((one for one in stored if one.source == run.source), ()), incoming)
    repeated = ~against_own.new & ~against_own.conflict
    lost = against_all.conflict & ~repeated

    fresh = times[against_own.new], values[against_own.new]
    taken = np.sort(joined([one.readings for one in stored])[0])
    ranks = np.searchsorted(taken, fresh[0], "right") - np.searchsorted(taken, fresh[0], "left")
    added = [
        Layer(run.source, rank, (fresh[0][ranks == rank], fresh[1][ranks == rank]))
        for rank in np.flatnonzero(np.bincount(ranks)).tolist()
    ]
    return added, Conflicts(run.series, run.source, times[lost], against_all.standing[lost], values[lost])


def parts_within(layers: Iterable[Layer], spans: Sequence[Span]) -> list[Layer]:
    parts = (Layer(one.source, one.rank, within(one.readings, *span)) for one in layers for span in spans)
    return [part for part in parts if len(part.readings[0])]


def stretch_over(rows: Iterable[Sequence[int]], end: int, readings: int, withdrawn: Collection[int]) -> int:
    """`rows` give the first time, source and count of each stored piece that starts on the way, in order."""
    for first, source, count in rows:
        if readings <= 0:
            return first
        readings -= 0 if source in withdrawn else count
    return end


def beyond_over(rows: Iterable[Sequence[int]], time: int, limit: int, readings: int, withdrawn: Collection[int]) -> int:
    """`rows` give the far edge, source and count of each piece of rank 0 on the way, the nearest first."""
    farthest = time
    for edge, source, count in rows:
        farthest = edge if limit < time else min(max(farthest, edge), limit)
        readings -= 0 if source in withdrawn else count
        if readings <= 0:
            break
    return farthest if readings <= 0 else limit
