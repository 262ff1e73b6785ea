"""Times held against their neighbours, to find the rows that a damaged digit or a jumping clock has misplaced.

Rows that are merely out of order are true readings. A short run is rejected only on evidence: it leaves a gap of just
its size in the sequence, and takes other rows' times or lies well outside all of them; or it is years from the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.batches import Times
from ingest.files.cells import Integers
from ingest.instants import DAY, END_OF_TIME, iso

Passes = Callable[[], Iterator[tuple[str, Times, Integers]]]
"""Starts a pass over a table, which gives pieces of each series: its name, its times and their lines."""

_YEAR = 365 * DAY
_LONGEST_RUN = 200
_NEAR = 6  # The steps between so many rows on either side of a run give the pace.
_CONTEXT = _LONGEST_RUN + _NEAR + 1
_MOST_RUNS = 20_000
_LONG_PAUSE = 100  # In steps.


class Steps:
    """Whether times move one way without a long pause. Then no row is misplaced, and no further pass is needed."""

    def __init__(self) -> None:
        self._last: NDArray[np.float64] | Times = np.zeros(0, np.int64)
        self._least, self._greatest, self._usual = np.inf, -np.inf, 0.0

    def observe(self, times: NDArray[np.float64] | Times) -> None:
        steps = np.diff(times, prepend=self._last)
        self._last = times[-1:].copy() if len(times) else self._last
        if len(steps):
            self._least, self._greatest = min(self._least, steps.min()), max(self._greatest, steps.max())
            self._usual = self._usual or _usual_step(steps[:1000])

    @property
    def steady(self) -> bool:
        longest = _LONG_PAUSE * self._usual
        return bool((self._least > 0 and self._greatest <= longest) or (self._greatest < 0 and -self._least <= longest))


@dataclass
class Strays:
    """The reason for each line that is rejected, and warnings on those that are stored in spite of a doubt."""

    reasons: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class _Row(NamedTuple):
    time: int
    line: int

    def __str__(self) -> str:
        return f"{iso(self.time)} in line {self.line}"


@dataclass
class _Series:
    first: _Row
    last: _Row
    rows: int = 0
    forward: int = 0
    back: int = 0
    ends: list[_Row] = field(default_factory=list)  # The two earliest rows and the two latest.
    longest: tuple[int, _Row, _Row] | None = None  # The longest step, and the rows on either side.

    def add(self, times: Times, lines: Integers) -> None:
        steps = np.diff(times, prepend=self.last.time)
        self.rows += len(times)
        self.forward, self.back = self.forward + int((steps > 0).sum()), self.back + int((steps < 0).sum())
        at = int(np.abs(steps).argmax())
        if self.longest is None or abs(steps[at]) > self.longest[0]:
            self.longest = abs(int(steps[at])), _row(times, lines, at - 1) if at else self.last, _row(times, lines, at)
        order = np.argsort(times, kind="stable")
        ends = sorted({*self.ends, *(_row(times, lines, at) for at in (*order[:2], *order[-2:]))})
        self.ends, self.last = sorted({*ends[:2], *ends[-2:]}), _row(times, lines, -1)

    @property
    def sign(self) -> int:
        return 1 if (self.forward, self.last.time) >= (self.back, self.first.time) else -1

    @property
    def disturbed(self) -> bool:
        """In order but for a few rows. In a file of no order, the neighbours say nothing."""
        return 0 < self.rows - 1 - max(self.forward, self.back) <= max(3, self.rows // 4)

    @property
    def doubt(self) -> str | None:
        if self.rows < 3 or self.longest is None:
            return None
        earliest, second, *_ = self.ends
        *_, last_but_one, latest = self.ends
        for lone, next_, other in ((earliest, second, latest), (latest, last_but_one, earliest)):
            pace = abs(other.time - next_.time) / (self.rows - 2)
            if pace and abs(next_.time - lone.time) > max(DAY, _LONG_PAUSE * pace):
                return f"The time {lone} is far from all others; the nearest is {next_}."
        step, before, after = self.longest
        if step > max(_YEAR, 10 * (latest.time - earliest.time - step)):
            return f"The time jumps from {before} to {after}."
        return None


@dataclass
class _Run:
    """Rows that are out of order, between the rows `before` and `after`."""

    times: Times
    lines: Integers
    before: _Row | None
    after: _Row | None
    step: float  # The pace around it; 0 where it is unknown.

    @property
    def leaves_gap(self) -> bool:
        if not self.before or not self.after:
            return False
        return abs(abs(self.after.time - self.before.time) - (len(self.times) + 1) * self.step) < self.step / 2

    @property
    def among(self) -> str:
        return " and ".join(str(row) for row in (self.before, self.after) if row)


def find_strays(passes: Passes) -> Strays:
    series: dict[str, _Series] = {}
    for name, times, lines in passes():
        series.setdefault(name, _Series(_row(times, lines, 0), _row(times, lines, 0))).add(times, lines)
    signs = {name: one.sign for name, one in series.items() if one.disturbed}
    runs, turns = _find_runs(passes, signs) if signs else ({}, {})
    strays = Strays()
    doubts = [f"The time turns from {before} to {after}." for before, after in turns.values()]
    for name, run, taken, (earliest, latest) in _compared_with_the_rest(passes, runs) if runs else ():
        distance = int(np.maximum(earliest - run.times, run.times - latest).min())
        misplaced = run.leaves_gap and (taken or distance > 10 * run.step)
        first_row_misplaced = run.before is None and len(run.times) == 1 and taken
        far = distance > max(_YEAR, 2 * (latest - earliest)) and len(run.times) <= max(3, series[name].rows // 10)
        if misplaced or first_row_misplaced or far:
            for time, line in zip(run.times.tolist(), run.lines.tolist(), strict=True):
                strays.reasons[line] = (
                    f"The time {iso(time)} does not fit beside {run.among}. Check the logger's clock."
                )
        elif run.before is None or run.after is None or run.after.time not in run.times:
            doubts.append(f"The time {_row(run.times, run.lines, 0)} is out of order, beside {run.among}.")
    for one in series.values():
        if not any(row.line in strays.reasons for row in one.ends):
            doubts += filter(None, [one.doubt])
    strays.warnings = [f"{doubt} It is read as it stands; check the logger's clock." for doubt in doubts[:3]]
    return strays


def _find_runs(passes: Passes, signs: dict[str, int]) -> tuple[dict[str, list[_Run]], dict[str, tuple[_Row, _Row]]]:
    """The short runs that are out of order, and each series' first turn that no such run explains."""
    runs: dict[str, list[_Run]] = {}
    turns: dict[str, tuple[_Row, _Row]] = {}
    count = 0
    for name, times, lines, places in _windows(passes, signs):
        rising = signs[name] * times
        for at in np.flatnonzero(np.diff(rising) <= 0).tolist():
            known = runs.get(name)
            if at not in places or count >= _MOST_RUNS or (known and lines[at] <= known[-1].lines[-1]):
                continue
            if run := _run_at(at, rising, times, lines):
                runs.setdefault(name, []).append(run)
                count += 1
            elif rising[at + 1] < rising[at]:
                turns.setdefault(name, (_row(times, lines, at), _row(times, lines, at + 1)))
    return runs, turns


def _windows(passes: Passes, signs: dict[str, int]) -> Iterator[tuple[str, Times, Integers, range]]:
    """Overlapping pieces of each series, with the places in each that have their whole context there."""
    held: dict[str, tuple[Times, Integers, int]] = {}
    for name, times, lines in passes():
        if name in signs:
            old_times, old_lines, start = held.get(name, (times[:0], lines[:0], 0))
            times, lines = np.append(old_times, times), np.append(old_lines, lines)
            end = max(len(times) - _CONTEXT - 1, start)
            yield name, times, lines, range(start, end)
            cut = max(end - _CONTEXT, 0)
            held[name] = times[cut:].copy(), lines[cut:].copy(), end - cut
    for name, (times, lines, start) in held.items():
        yield name, times, lines, range(start, len(times))


def _run_at(at: int, rising: Times, times: Times, lines: Integers) -> _Run | None:
    """Where time fails to advance after a row, either the rows up to it ran ahead, or those after it fell behind."""

    def run(start: int, end: int) -> _Run:
        around = np.append(np.diff(rising[max(start - _NEAR, 0) : start]), np.diff(rising[end : end + _NEAR]))
        before, after = (_row(times, lines, row) if 0 <= row < len(times) else None for row in (start - 1, end))
        return _Run(times[start:end].copy(), lines[start:end].copy(), before, after, _usual_step(around))

    if rising[at] == rising[at + 1]:
        # The second of two equal times loses its conflict in any case.
        return lone if (lone := run(at, at + 1)).leaves_gap else None
    first = max(at - _LONGEST_RUN, 0)
    earlier = np.flatnonzero(rising[first : at + 1] < rising[at + 1])
    later = np.flatnonzero(rising[at + 1 : at + 2 + _LONGEST_RUN] > rising[at])
    choices = []
    if len(later) or len(times) - at - 1 <= _LONGEST_RUN:
        choices.append(run(at + 1, at + 1 + int(later[0]) if len(later) else len(times)))
    if len(earlier) or at < _LONGEST_RUN:
        choices.append(run(first + int(earlier[-1]) + 1 if len(earlier) else 0, at + 1))
    return min(choices, key=lambda one: (not one.leaves_gap, len(one.times), not one.before), default=None)


def _compared_with_the_rest(
    passes: Passes, runs: dict[str, list[_Run]]
) -> Iterator[tuple[str, _Run, bool, tuple[int, int]]]:
    """Each run, whether other rows have all its times, and the earliest and latest time of the rows in no run."""
    own = {name: np.concatenate([(run.times, run.lines) for run in found], axis=1) for name, found in runs.items()}
    taken: dict[str, set[int]] = {name: set() for name in runs}
    spans = dict.fromkeys(runs, (END_OF_TIME, -END_OF_TIME))
    for name, times, lines in passes():
        if name in runs:
            others = times[~np.isin(lines, own[name][1])]
            taken[name].update(np.intersect1d(others, own[name][0]).tolist())
            spans[name] = int(others.min(initial=spans[name][0])), int(others.max(initial=spans[name][1]))
    for name, found in runs.items():
        for run in found if spans[name][0] <= spans[name][1] else ():
            yield name, run, taken[name].issuperset(run.times.tolist()), spans[name]


def _row(times: Times, lines: Integers, at: int) -> _Row:
    return _Row(int(times[at]), int(lines[at]))


def _usual_step(steps: NDArray[np.float64] | Times) -> float:
    """The lower median, so that of two steps the one across a jump does not count."""
    sizes = np.sort(np.abs(steps[steps != 0]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 0.0
