"""How often steady traffic raises a `change` alert, and how soon a real change does."""

from functools import cache
from itertools import pairwise, repeat

import numpy as np

from benchmarks.harness import Row
from benchmarks.truth.days import after, draw_days, structure_of, summaries_of
from benchmarks.truth.trials import Trials
from shm.assessment.model import Model
from tests.trust.truth import DAYS_A_YEAR, Section, Traffic

COUNT = 20
YEARS = 3
# By the seasons' amplitude: how many false alerts a year are allowed.
SEASONS = {0.05: 0.1, 0.1: None}
# The factor on the readings, by the days since the change began.
CHANGES = {
    "a rise of 15 %": lambda days: np.where(days >= 0, 1.15, 1),
    "a fall of 30 %": lambda days: np.where(days >= 0, 0.7, 1),
    "a fade of 20 % a year": lambda days: 1 - 0.2 * np.maximum(days, 0) / DAYS_A_YEAR,
}
LONGEST_WAIT = 365


@cache
def _structure():
    return structure_of(Section(700, 0.04, 270, 10), 190)


def _record(rng, season, count):
    days = draw_days(rng, count)
    return days, Traffic(100, rng.uniform(6, 14), weekend=rng.uniform(0.5, 0.9), season=season).draw(rng, days)[0]


def _alerted(summaries, count):
    return Model.of(_structure(), **after(summaries, count)).estimates["P"].change is not None


def false_alerts(season: float, seed: int, every: int) -> int:
    """An alert stays for 90 days after its last hit, so assessments that are some days apart see each one."""
    summaries = summaries_of(*_record(np.random.default_rng(seed), season, round(YEARS * DAYS_A_YEAR)))
    active = [_alerted(summaries, count) for count in range(len(summaries), 0, -every)[::-1]]
    return sum(now and not before for before, now in pairwise([False, *active]))


def delay(change: str, seed: int) -> float:
    """Days until it is told: infinite if not within a year, and NaN if a false alert was active already."""
    rng = np.random.default_rng(seed)
    onset = int(rng.integers(120, 730))
    days, maxima = _record(rng, 0.05, onset + LONGEST_WAIT)
    summaries = summaries_of(days, maxima * CHANGES[change](days - days[onset]))
    if _alerted(summaries, onset):
        return np.nan
    for waited in range(5, LONGEST_WAIT + 1, 10):
        if _alerted(summaries, onset + waited):
            return next(day for day in range(max(waited - 9, 1), waited + 1) if _alerted(summaries, onset + day))
    return np.inf


def run(trials: Trials) -> list[Row]:
    seeds, rows = trials.seeds(COUNT), []
    for season, most in SEASONS.items():
        alerts, years = sum(trials.map(false_alerts, repeat(season), seeds, repeat(trials.every))), YEARS * len(seeds)
        work = f"False change alerts, quiet weekends and seasons of {100 * season:g} %"
        detail = f"{alerts} in {years} years, assessed every {trials.every} days"
        rows.append(Row(work, alerts / years, "a year", at_most=most, detail=detail))
    for change in CHANGES:
        delays = np.array(trials.map(delay, repeat(change), seeds))
        delays = delays[~np.isnan(delays)]
        low, median, high = np.quantile(delays, [0.1, 0.5, 0.9], method="nearest")
        detail = f"{low:g} to {high:g} for eight in ten; {np.isinf(delays).sum()} of {len(delays)} not within a year"
        rows.append(Row(f"Median delay until {change} is told", float(median), "days", detail=detail))
    return rows
