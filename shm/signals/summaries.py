"""Summaries of a signal over windows or days. They merge exactly, so longer spans never need the readings again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from shm.signals.spacing import GAP, intervals
from shm.signals.trace import Flag, Mask, Times, Trace, Values
from shm.times import EARLIEST, LATEST, MINUTE

WINDOW = 10 * MINUTE

Counts = NDArray[np.int64]
Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Summaries:
    """Columns with one row for each span [start, end) that has readings, in the order of time.

    Only good readings count. A row that has none has count 0, NaN for its values and meaningless times.
    """

    start: Times
    end: Times
    count: Counts
    covered: Counts  # microseconds; a slow sensor's reading can cover more than its own window
    minimum: Values
    maximum: Values
    time_of_minimum: Times
    time_of_maximum: Times
    mean: Values
    first: Times
    last: Times
    gaps: Counts  # how many gaps begin here; the end of the record is one too
    # Of the readings that are left out, so that a chart can show them.
    flagged_minimum: Values
    flagged_maximum: Values
    time_of_flagged_minimum: Times
    time_of_flagged_maximum: Times
    left_out: Mapping[str, Counts] = field(default_factory=dict)  # readings, by the reason of their flag

    @classmethod
    def empty(cls) -> "Summaries":
        return summarise(Trace.empty())

    @classmethod
    def concatenate(cls, parts: Iterable["Summaries"]) -> "Summaries":
        parts = list(parts) or [cls.empty()]
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in COLUMNS},
            left_out={
                reason: np.concatenate([part.left_out.get(reason, np.zeros_like(part.count)) for part in parts])
                for reason in sorted({reason for part in parts for reason in part.left_out})
            },
        )

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Mask | Rows) -> "Summaries":
        left_out = {reason: counts[rows] for reason, counts in self.left_out.items()}
        return Summaries(
            **{name: getattr(self, name)[rows] for name in COLUMNS},
            left_out={reason: counts for reason, counts in left_out.items() if counts.any()},
        )

    def between(self, start: int, end: int) -> "Summaries":
        """The rows that start in a span."""
        first, stop = np.searchsorted(self.start, [start, end])
        return self[first:stop]

    def total_left_out(self) -> dict[str, int]:
        return {reason: int(counts.sum()) for reason, counts in self.left_out.items()}

    def merged(self, start: Times, end: Times) -> "Summaries":
        """Merge rows into longer spans; `start` and `end` give, for each row, the span that it belongs to."""
        heads = run_heads(start)
        count = np.add.reduceat(self.count, heads)
        has_values = self.count > 0
        flagged_minimum, lowest_flagged = extremes_of_runs(np.fmin, self.flagged_minimum, heads)
        flagged_maximum, highest_flagged = extremes_of_runs(np.fmax, self.flagged_maximum, heads)
        minimum, lowest = extremes_of_runs(np.fmin, self.minimum, heads)
        maximum, highest = extremes_of_runs(np.fmax, self.maximum, heads)
        total = np.add.reduceat(np.where(has_values, self.mean * self.count, 0.0), heads)
        return Summaries(
            start=start[heads],
            end=end[heads],
            count=count,
            covered=np.add.reduceat(self.covered, heads),
            minimum=minimum,
            maximum=maximum,
            time_of_minimum=self.time_of_minimum[lowest],
            time_of_maximum=self.time_of_maximum[highest],
            mean=_mean(total, count, minimum, maximum),
            first=np.minimum.reduceat(self.first, heads),
            last=np.maximum.reduceat(self.last, heads),
            gaps=np.add.reduceat(self.gaps, heads),
            flagged_minimum=flagged_minimum,
            flagged_maximum=flagged_maximum,
            time_of_flagged_minimum=self.time_of_flagged_minimum[lowest_flagged],
            time_of_flagged_maximum=self.time_of_flagged_maximum[highest_flagged],
            left_out={reason: np.add.reduceat(counts, heads) for reason, counts in self.left_out.items()},
        )


COLUMNS = tuple(column.name for column in fields(Summaries) if column.name != "left_out")


def summarise(trace: Trace, interval: int | None = None, length: int = WINDOW) -> Summaries:
    """Summarise a trace in windows of `length`, counted from 1970. `interval` is the declared one, if any.

    A good reading covers the time to the next reading, or one interval where a gap follows.
    """
    times, good = trace.times, trace.good
    heads = run_heads(times // length)
    start = times[heads] // length * length

    usual = intervals(times, interval)
    pause = np.diff(times, append=LATEST)
    before_gap = pause > GAP * usual
    np.copyto(pause, usual, where=before_gap)

    values, flagged = trace.values, np.full(len(heads), np.nan)
    flagged_minimum, lowest_flagged = flagged_maximum, highest_flagged = flagged, heads
    if clean := bool(good.all()):
        first, last = times[heads], times[np.append(heads, len(times))[1:] - 1]
    else:
        pause[~good] = 0
        values, flagged = np.where(good, values, np.nan), np.where(good | np.isinf(values), np.nan, values)
        first = np.minimum.reduceat(np.where(good, times, LATEST), heads)
        last = np.maximum.reduceat(np.where(good, times, EARLIEST), heads)
        flagged_minimum, lowest_flagged = extremes_of_runs(np.fmin, flagged, heads)
        flagged_maximum, highest_flagged = extremes_of_runs(np.fmax, flagged, heads)
    count = np.diff(heads, append=len(times)) if clean else _counts(good, heads)
    minimum, lowest = extremes_of_runs(np.fmin, values, heads)
    maximum, highest = extremes_of_runs(np.fmax, values, heads)
    return Summaries(
        start=start,
        end=start + length,
        count=count,
        covered=np.add.reduceat(pause, heads),
        minimum=minimum,
        maximum=maximum,
        time_of_minimum=times[lowest],
        time_of_maximum=times[highest],
        mean=_mean(np.add.reduceat(values if clean else np.where(good, values, 0.0), heads), count, minimum, maximum),
        first=first,
        last=last,
        gaps=_counts(before_gap, heads),
        flagged_minimum=flagged_minimum,
        flagged_maximum=flagged_maximum,
        time_of_flagged_minimum=times[lowest_flagged],
        time_of_flagged_maximum=times[highest_flagged],
        left_out={} if clean else _left_out(trace, heads),
    )


def run_heads(keys: Times) -> Rows:
    """Where each run of equal keys begins."""
    changes = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:])
    return np.flatnonzero(changes)


def _counts(where: Mask, heads: Rows) -> Counts:
    return np.add.reduceat(where, heads, dtype=np.int64)


def extremes_of_runs(pick: np.ufunc, values: Values, heads: Rows) -> tuple[Values, Rows]:
    """The extreme of each group, and the row at which it is first reached (the group's head, if all are NaN)."""
    extreme = pick.reduceat(values, heads)
    reached = np.flatnonzero(values == np.repeat(extreme, np.diff(heads, append=len(values))))
    rows = heads.copy()
    found = ~np.isnan(extreme)
    rows[found] = reached[np.searchsorted(reached, heads[found])]
    return extreme, rows


def _mean(total: Values, count: Counts, minimum: Values, maximum: Values) -> Values:
    # Clipping keeps the mean of a constant exact, and passes on the NaN of a row without values.
    return np.clip(total / np.maximum(count, 1), minimum, maximum)


def _left_out(trace: Trace, heads: Rows) -> dict[str, Counts]:
    present = Flag(int(np.bitwise_or.reduce(trace.flags)))
    if not present:
        return {}
    first_flag = trace.flags & -trace.flags
    counts = {flag.reason: _counts(first_flag == flag, heads) for flag in present}
    return {reason: column for reason, column in counts.items() if column.any()}
