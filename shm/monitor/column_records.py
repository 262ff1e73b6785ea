"""What the readings of a file's column show about its sensor: its pace, its codes, and how long it stands still."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ingest.batches import Times, Values
from ingest.files import Column
from shm.signals.summaries import run_heads

# A longer pause in the readings, in steps, ends a run of equal values.
_PAUSE = 10


@dataclass
class ColumnRecord:
    """One column, over all the files that have it."""

    column: Column
    processes: set[str] = field(default_factory=set)
    steps: Counter[int] = field(default_factory=Counter)
    codes: set[float] = field(default_factory=set)
    cells: int = 0  # With a number, or with none.
    numbers: int = 0
    words: int = 0
    changes: int = 0  # From one number to the next.
    rises: int = 0
    counts: int = 0  # Rises by exactly one.
    ticks: int = 0  # Rises by the time that has passed, in seconds or milliseconds.
    _longest: list[int] = field(default_factory=list)  # The longest runs of equal values that have ended.
    _run: tuple[int, int, float] | None = None  # The latest one: its first and last time, and its value.

    def add(self, times: Times, values: Values, sparse: bool, codes: tuple[float, ...]) -> None:
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
        present = ~np.isnan(values)
        steps = np.diff(times[present] if sparse else times)[:10_000]
        self.steps.update(steps[steps > 0].tolist())
        self.codes.update(np.intersect1d(values, codes).tolist())
        self.cells, self.numbers = self.cells + len(values), self.numbers + int(present.sum())
        if (present := present & ~np.isin(values, codes)).any():
            self._follow(times[present], values[present])

    def _follow(self, times: Times, values: Values) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            rises, passed = np.diff(values), np.diff(times) / 1e6
            self.ticks += int(np.count_nonzero((rises > 0) & np.isclose(rises, [passed, 1000 * passed], 0.01).any(0)))
        self.changes, self.rises = self.changes + len(rises), self.rises + int(np.count_nonzero(rises > 0))
        self.counts += int(np.count_nonzero(rises == 1))
        first = int(times[0])
        if self._run:
            first, last, value = self._run
            times, values = np.append(last, times), np.append(value, values)
        steps = np.diff(times)
        breaks = (values[1:] != values[:-1]) | (steps < 0) | (steps > _PAUSE * (self.step or np.inf))
        heads = run_heads(np.cumsum(np.append(0, breaks)))
        starts, ends = times[heads], times[np.append(heads[1:], len(times)) - 1]
        starts[0] = first
        self._longest = sorted([*self._longest, *np.sort((ends - starts)[:-1])[-2:].tolist()])[-2:]
        self._run = int(starts[-1]), int(ends[-1]), float(values[-1])

    @property
    def process(self) -> str:
        """How the logger made the values. Empty unless every file says the same."""
        return next(iter(self.processes)) if len(self.processes) == 1 else ""

    @property
    def step(self) -> float | None:
        """The median step, which neither gaps nor jitter move."""
        if not self.steps:
            return None
        sizes, counts = np.array(sorted(self.steps.items())).T
        middle = sizes[np.searchsorted(counts.cumsum(), counts.sum() // 2, "right")]
        # Times are rounded to microseconds, so at 256 Hz the steps are of two lengths.
        return float(np.average(sizes, weights=counts * (np.abs(sizes - middle) <= 1)))

    @property
    def standstills(self) -> list[int]:
        """The two longest times for which the value stayed the same, the longer one first. One if it never changed."""
        return sorted([*self._longest, *([self._run[1] - self._run[0]] if self._run else [])], reverse=True)[:2]
