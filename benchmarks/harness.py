"""What every benchmark shares."""

import json
import multiprocessing
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any

RESULTS = Path(__file__).with_name("results")


@dataclass(frozen=True)
class Row:
    """One figure against its target. `detail` gives the two measurements behind a ratio."""

    work: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    @property
    def target(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return ", ".join(f"{word} {bound:.3g}" for word, bound in bounds.items() if bound is not None)


def report(name: str, rows: Sequence[Row]) -> None:
    """Print a benchmark's figures, and write them to results/NAME.json."""
    # Imported here, so that the processes of peers do not load the product.
    from shm.cli.output import print_table

    lines = [
        [
            row.work,
            f"{row.value:.3g} {row.unit}",
            row.target,
            row.target and ("met" if row.met else "MISSED"),
            row.detail,
        ]
        for row in rows
    ]
    print_table(["Work", "Measured", "Target", "", "From"], lines, title=f"\n{name}")
    RESULTS.mkdir(exist_ok=True)
    figures = [asdict(row) | {"met": bool(row.met)} for row in rows]
    (RESULTS / f"{name}.json").write_text(json.dumps(figures, indent=2))


def ratio_row(
    work: str, above: Sequence[float], below: Sequence[float], unit: str = "s", **target: float | None
) -> Row:
    """The ratio of the medians of two sets of runs, with the spread between their extremes."""
    spread = f"{min(above) / max(below):.3g} to {max(above) / min(below):.3g}"
    detail = f"{median(above):.3g} / {median(below):.3g} {unit}; spread {spread}"
    return Row(work, median(above) / median(below), "times", detail=detail, **target)


def timed(
    work: Callable[[], Any], rounds: int, *, calls: int = 1, warm_up: Callable[[], Any] | None = None
) -> tuple[list[float], Any]:
    """The seconds for one call in each round, and the last answer. One call of `warm_up`, or of `work`, comes first."""
    answer, seconds = (warm_up or work)(), []
    for _ in range(rounds):
        started = time.perf_counter()
        for _ in range(calls):
            answer = work()
        seconds.append((time.perf_counter() - started) / calls)
    return seconds, answer


def in_process(function: Callable[..., Any], *arguments: object) -> Any:
    """Call a module-level function in a fresh interpreter, so that one side cannot warm or crowd the other."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
