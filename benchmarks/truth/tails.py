"""`cautious_beta` beside a true beta of 4.7, under tails that are not Gumbel's."""

from functools import cache

import numpy as np

from benchmarks.harness import Row
from benchmarks.truth.days import after, draw_days, structure_of, summaries_of
from benchmarks.truth.trials import Trials, share_row
from shm.assessment import assess
from tests.trust.truth import Section, Traffic

COUNT = 60
TRUE_BETA = 4.7
# By the days of readings: how far the median may lie under the truth.
COSTS = {100: 1.6, 365: 1.0, 1000: 0.75}
TAILS = {f"shape {shape:g}": Traffic(100, 8, shape) for shape in (-0.2, -0.1, 0, 0.05, 0.1)}
TAILS["mixture"] = Traffic(100, 8, -0.1, abnormal=2)


@cache
def _structure(traffic):
    """The assumption is far too low, so that only the readings can keep beta down."""
    section = Section(1, 0.05, 200, 12, model_cov=0).with_beta(TRUE_BETA, traffic)
    return structure_of(section, 0.8 * traffic.yearly_median())


def trial(tail: str, seed: int) -> list[float]:
    """The error of `cautious_beta` after each number of days."""
    traffic, rng = TAILS[tail], np.random.default_rng([seed, list(TAILS).index(tail)])
    days = draw_days(rng, max(COSTS))
    summaries = summaries_of(days, traffic.draw(rng, days)[0])
    results = (assess(_structure(traffic), **after(summaries, count)).to_dict() for count in COSTS)
    return [result["limit_states"]["bending"]["cautious_beta"] - TRUE_BETA for result in results]


def run(trials: Trials) -> list[Row]:
    seeds = trials.seeds(COUNT)
    found = trials.map(trial, [tail for tail in TAILS for _ in seeds], [*seeds] * len(TAILS))
    rows = []
    for tail, by_days in zip(TAILS, np.reshape(found, (len(TAILS), len(seeds), -1)), strict=True):
        mixed = tail == "mixture"
        for (count, cost), errors in zip(COSTS.items(), by_days.T, strict=True):
            work = f"cautious_beta, {tail}, {count:,} days"
            rows += [
                share_row(f"{work}: over 0.3 too high", (errors > 0.3).tolist(), at_most=15 if mixed else 10),
                Row(f"{work}: median cost", -float(np.median(errors)), "", at_most=None if mixed else cost),
            ]
    return rows
