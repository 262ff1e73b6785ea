"""Tests of what a Gumbel fit assumes: its shape, its tail, a steady load and independent blocks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from shm.reliability.estimation import anderson_darling

Array = NDArray[np.float64]
Verdict = Literal["passed", "warning", "rejected"]

# The tests run every day, so a result at 5 % only warns.
_WARN, _REJECT = 0.05, 0.01
_ANDERSON_DARLING_WARN, _ANDERSON_DARLING_REJECT = 0.757, 1.038


@dataclass(frozen=True)
class Diagnostic:
    name: str
    statistic: float
    p_value: float | None
    """One-sided. None where the statistic is compared with a table."""
    verdict: Verdict
    finding: str
    """What it means if the test is not passed, as a clause."""


def diagnose(reduced: Array) -> tuple[Diagnostic, ...]:
    """All four tests, on maxima in the order of time, less their fitted location and over their fitted scale."""
    ranks = centred_ranks(reduced)
    return _shape(reduced), _heavier_tail(reduced), _rising_trend(ranks), _serial_correlation(ranks)


def _shape(reduced: Array) -> Diagnostic:
    """A^2, with the critical values of Stephens (1977) for a location and a scale that were both estimated."""
    count, ordered = len(reduced), np.sort(reduced)
    log_cdf = -np.exp(-ordered)
    log_sf = np.log(special.exprel(log_cdf)) - ordered
    statistic = anderson_darling(log_cdf, log_sf)
    modified = statistic * (1 + 0.2 / np.sqrt(count))
    verdict = _verdict(modified > _ANDERSON_DARLING_WARN, modified > _ANDERSON_DARLING_REJECT)
    finding = f"they do not follow a Gumbel distribution (Anderson-Darling A² = {statistic:.2f})"
    return Diagnostic("anderson_darling", statistic, None, verdict, finding)


def _heavier_tail(maxima: Array) -> Diagnostic:
    """The GEV shape from probability-weighted moments (Hosking, Wallis and Wood 1985); positive is heavier.

    It needs no search that could fail, and for Gumbel data it is close to normal with the variance 0.5633 / N.
    """
    count, ordered = len(maxima), np.sort(maxima)
    below = np.arange(count)
    b0 = ordered.mean()
    b1 = ordered @ below / (count * (count - 1))
    b2 = ordered @ (below * (below - 1.0)) / (count * (count - 1) * (count - 2))
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    shape = float(-7.8590 * c - 2.9554 * c**2)
    p_value = float(special.ndtr(-shape * np.sqrt(count / 0.5633)))
    return _by_p_value("heavier_tail", shape, p_value, f"their tail is heavier than Gumbel's (GEV shape {shape:.2f})")


def _rising_trend(ranks: Array) -> Diagnostic:
    """Spearman's correlation with time, whose square follows a beta distribution closely."""
    count = len(ranks)
    order = np.arange(count) - (count - 1) / 2
    rho = float(np.clip(ranks @ order / np.sqrt((ranks @ ranks) * (order @ order)), -1, 1))
    p_value = max(float(special.betainc(count / 2 - 1, count / 2 - 1, (1 - rho) / 2)), _chance_of_one_order(count))
    return _by_p_value("trend", rho, p_value, f"they grow more extreme with time (rank correlation {rho:.2f})")


def _serial_correlation(ranks: Array) -> Diagnostic:
    """The rank von Neumann ratio of Bartels (1982), given as the correlation of neighbours, 1 - ratio / 2."""
    count = len(ranks)
    ratio = float(np.sum(np.diff(ranks) ** 2) / (ranks @ ranks))
    shape = 5 * count * (count + 1) * (count - 1) ** 2 / (2 * (count - 2) * (5 * count**2 - 2 * count - 9)) - 0.5
    p_value = max(float(special.betainc(shape, shape, ratio / 4)), 2 * _chance_of_one_order(count))
    correlation = 1 - ratio / 2
    finding = f"each depends on the one before (serial correlation {correlation:.2f})"
    return _by_p_value("serial_correlation", correlation, p_value, finding)


def _chance_of_one_order(count: int) -> float:
    """1 / N!, which bounds a rank test's p-value where N is too small for its approximation."""
    return float(special.rgamma(count + 1))


def centred_ranks(values: Array) -> Array:
    """Ranks less their mean. Equal values share their mean rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[inverse] - len(values) / 2


def _by_p_value(name: str, statistic: float, p_value: float, finding: str) -> Diagnostic:
    return Diagnostic(name, statistic, p_value, _verdict(p_value < _WARN, p_value < _REJECT), finding)


def _verdict(warns: bool, rejects: bool) -> Verdict:
    return "rejected" if rejects else "warning" if warns else "passed"
