"""A pulse process from a record: its runs above a level, and their peaks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm.loads.pulses import PulseProcess
from shm.reliability import Distribution, Exponential
from shm.reliability.distributions.base import TransformedNormal
from shm.reliability.estimation import anderson_darling
from shm.reliability.tails import Floats, floats, log_complement, standard_from_logs
from shm.times import DAY, YEAR

# Anderson and Darling's A^2 (1 + 0.6 / n) for an exponential distribution of unknown scale, at 1 % (Stephens 1974).
_CRITICAL = 1.957
# Storms and snow come in clusters, and many splits are tried, so a shift must be both large and far beyond chance.
_SHIFT_ERRORS, _SHIFT_OF_RATE, _SHIFT_OF_EXCESS = 4.0, 1.5, 1.2


@dataclass(frozen=True)
class Pulses:
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    peak: Floats


def find_pulses(start: ArrayLike, end: ArrayLike, maximum: ArrayLike, level: float, gap: int = 0) -> Pulses:
    """From the maxima of spans in the order of time. Spans above the level that are at most `gap` apart are one."""
    above = floats(maximum) > level
    first, last, peaks = np.asarray(start, np.int64)[above], np.asarray(end, np.int64)[above], floats(maximum)[above]
    if not above.any():
        return Pulses(first, last, peaks)
    heads = np.flatnonzero(np.append(True, first[1:] - np.maximum.accumulate(last)[:-1] > gap))
    return Pulses(first[heads], np.maximum.reduceat(last, heads), np.maximum.reduceat(peaks, heads))


@dataclass(frozen=True)
class PredictiveExcess(TransformedNormal):
    """The next of n exponential excesses over a level, whose scale has the prior 1 / scale: Lomax's distribution."""

    level: float
    total: float
    n: int

    def to_standard(self, x: ArrayLike) -> Floats:
        log_sf = -self.n * np.log1p(np.maximum(floats(x) - self.level, 0.0) / self.total)
        return standard_from_logs(log_complement(log_sf), log_sf)

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.level + self.total * np.expm1(_UNIT.from_standard(u) / self.n)

    def slope(self, u: Floats, x: Floats) -> Floats:
        return (self.total + x - self.level) / self.n * _UNIT.slope(u, _UNIT.from_standard(u))


_UNIT: Distribution = Exponential(1.0)


@dataclass(frozen=True)
class PulseFit:
    """Peaks exceed the level by exponential amounts, which makes their maxima Gumbel's."""

    process: PulseProcess
    """With the predictive intensity, which holds the uncertainty of the scale."""
    point: PulseProcess
    """If the scale were known."""
    pulses: int
    anderson_darling: float

    @property
    def accepted(self) -> bool:
        return self.anderson_darling <= _CRITICAL


def fit_pulses(peaks: ArrayLike, durations: ArrayLike, years: float, level: float, base: float = 0.0) -> PulseFit:
    """Of the pulses seen in `years` of readings, with their durations in years."""
    excess = np.sort(floats(peaks)) - level
    if (n := len(excess)) < 3 or not excess[0] > 0 or not years > 0:
        raise ValueError("A fit needs three pulses or more, each above the level, and the time that was observed.")
    rate, mean = n / years, float(excess.mean())
    duration = min(float(np.mean(floats(durations))), 1 / rate)
    log_sf = -excess / mean
    statistic = anderson_darling(log_complement(log_sf), log_sf)
    return PulseFit(
        PulseProcess(rate, duration, PredictiveExcess(level, n * mean, n), base),
        PulseProcess(rate, duration, Exponential(mean).shifted(level), base),
        n,
        statistic * (1 + 0.6 / n),
    )


@dataclass(frozen=True)
class PulseShift:
    """From `time` on, the pulses' rate and their mean excess are these multiples of what they were."""

    time: int
    rate: float
    excess: float
    rise: bool


def find_shift(
    times: NDArray[np.int64], excesses: Floats, days: NDArray[np.int64], covered: NDArray[np.int64]
) -> PulseShift | None:
    """Find the clearest lasting change of pulses at `times`. `covered` is the time observed on each of the `days`.

    Pulses follow the seasons, so whole years before and after each quarter are compared.
    """
    if not len(days):
        return None
    first, end = int(days[0]), int(days[-1]) + DAY
    best, clearest = None, _SHIFT_ERRORS
    for split in range(first + YEAR, end - YEAR + 1, YEAR // 4):
        edges = [split - (split - first) // YEAR * YEAR, split, split + (end - split) // YEAR * YEAR]
        (before, after), (earlier, later) = np.histogram(times, edges)[0], np.histogram(days, edges, weights=covered)[0]
        if not (earlier > 0 and later > 0 and before + after):
            continue
        # The square root of a Poisson count has the variance 1/4, and the log of a mean of n exponentials 1/n.
        scores = [
            2 * (math.sqrt(after / later) - math.sqrt(before / earlier)) / math.sqrt(1 / earlier + 1 / later),
            0.0,
        ]
        rate, excess = float(max(after, 0.5) / later / (max(before, 0.5) / earlier)), 1.0
        if min(before, after) >= 3:
            sums = np.histogram(times, edges, weights=excesses)[0]
            excess = float(sums[1] / after / (sums[0] / before))
            scores[1] = math.log(excess) / math.sqrt(1 / before + 1 / after)
        for score, ratio, least in zip(scores, (rate, excess), (_SHIFT_OF_RATE, _SHIFT_OF_EXCESS), strict=True):
            if abs(score) > clearest and max(ratio, 1 / ratio) > least:
                best, clearest = PulseShift(split, rate, excess, score > 0), abs(score)
    return best
