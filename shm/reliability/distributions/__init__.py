"""Probability distributions, each accurate far into both tails."""

from shm.reliability.distributions.base import Distribution
from shm.reliability.distributions.derived import MaximumOf, MinimumOf
from shm.reliability.distributions.extreme import GEV, Gumbel, GumbelMinimum, Weibull
from shm.reliability.distributions.named import DISTRIBUTION_KEYS, distribution
from shm.reliability.distributions.normal import Lognormal, Normal, NormalMixture, TruncatedNormal
from shm.reliability.distributions.simple import Exponential, Gamma, Uniform
from shm.reliability.distributions.student import LogStudent, Student

__all__ = [
    "DISTRIBUTION_KEYS",
    "GEV",
    "Distribution",
    "Exponential",
    "Gamma",
    "Gumbel",
    "GumbelMinimum",
    "LogStudent",
    "Lognormal",
    "MaximumOf",
    "MinimumOf",
    "Normal",
    "NormalMixture",
    "Student",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "distribution",
]
