"""How many trials are run, with which seeds, and how their shares are reported."""

import gc
import multiprocessing
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

from benchmarks.harness import Row


@dataclass(frozen=True)
class Trials:
    count: int | None = None
    """Of each group. None leaves it to the part."""
    seed: int = 0
    jobs: int = 2
    every: int = 10
    """Days between the assessments that look for false `change` alerts."""

    def seeds(self, default: int, groups: int = 1) -> range:
        return range(self.seed, self.seed + groups * (self.count or default))

    def map(self, trial: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(self.jobs, context, initializer=gc.set_threshold, initargs=(50_000,)) as pool:
            return list(pool.map(trial, *arguments))


def share_row(work: str, hits: Sequence[bool], remark: str = "", **target: float) -> Row:
    """An empty group has no share, and so misses any target."""
    share = 100 * sum(hits) / len(hits) if hits else float("nan")
    return Row(work, share, "%", detail="; ".join(filter(None, [f"{sum(hits)} of {len(hits)}", remark])), **target)
