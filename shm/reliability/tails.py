"""Arithmetic on logarithms of probabilities, which keeps its digits where 1 - p would lose them."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, ndtri_exp

Floats: TypeAlias = NDArray[np.float64]

LOG_HALF = math.log(0.5)
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Phi(-37.5) is about the smallest probability that a float holds.
FARTHEST = 37.5
# Below this logarithm, p and -ln(1 - p) agree to every digit.
_LOG_TINY = -40.0


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def log_phi(u: Any) -> Floats:
    """ln of the standard normal density."""
    return -0.5 * u * u - LOG_ROOT_TWO_PI


@np.errstate(all="ignore")
def log_complement(log_p: ArrayLike) -> Floats:
    """ln(1 - p) from ln p."""
    log_p = np.minimum(log_p, 0.0)
    return np.where(log_p > LOG_HALF, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


@np.errstate(all="ignore")
def log_complement_of_hazard(log_h: Floats) -> Floats:
    """ln(1 - exp(-h)) from ln h."""
    return np.where(log_h < _LOG_TINY, log_h, log_complement(-np.exp(log_h)))


def standard_from_logs(log_cdf: Floats, log_sf: Floats) -> Floats:
    """Phi^-1(F), taken from whichever tail is the smaller."""
    u = ndtri_exp(np.minimum(log_cdf, log_sf))
    return np.where(log_cdf < log_sf, u, -u)


def gumbel_from_standard(u: ArrayLike) -> Floats:
    """-ln(-ln Phi(u)): the standard Gumbel value with the probability of u."""
    u = floats(u)
    if not (u > FARTHEST).any():
        return -np.log(-log_ndtr(u))
    return np.where(u > FARTHEST, -log_ndtr(-u), -np.log(-log_ndtr(np.minimum(u, FARTHEST))))


@np.errstate(all="ignore")
def standard_from_gumbel(y: Floats) -> Floats:
    return standard_from_logs(-np.exp(-y), log_complement_of_hazard(-y))


def log_sum(log_terms: Floats, axis: int = 0) -> Floats:
    """ln of the sum of exp(log_terms); scipy's logsumexp is many times slower on small arrays."""
    top = np.max(log_terms, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(log_terms - top).sum(axis=axis)) + np.squeeze(top, axis)


def index_of(log_p: float) -> float:
    """-Phi^-1(p) from ln p. An estimate of p that reaches 1 is taken as just under it."""
    return -float(ndtri_exp(min(log_p, -1e-300)))


def index_error(log_p: float, relative: float) -> float:
    """How far the index moves at most if p is off by this share."""
    return index_of(log_p + math.log1p(-relative)) - index_of(log_p) if relative < 1 else math.inf


def hazard(beta: float) -> float:
    """phi(beta) / Phi(-beta): how fast ln pf falls with beta, and the mean of a standard normal variable beyond it."""
    return math.exp(log_phi(beta) - log_ndtr(-beta))
