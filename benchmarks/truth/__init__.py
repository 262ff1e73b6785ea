"""The proving ground: how often a simulated bridge with a known beta is told something false."""

from benchmarks.harness import Row
from benchmarks.truth import changes, ground, tails
from benchmarks.truth.trials import Trials

PARTS = {"ground": ground.run, "tails": tails.run, "changes": changes.run}


def run() -> list[Row]:
    return [row for part in PARTS.values() for row in part(Trials())]
