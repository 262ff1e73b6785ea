"""Structural reliability: distributions, the index beta of a limit state or a system, and its targets."""

from shm.reliability.analysis import METHODS, FormBatch, analyse, form_batch
from shm.reliability.distributions.base import Distribution
from shm.reliability.distributions.extreme import GEV, Gumbel, GumbelMinimum, Weibull
from shm.reliability.distributions.named import distribution
from shm.reliability.distributions.normal import Lognormal, Normal, NormalMixture, TruncatedNormal
from shm.reliability.distributions.simple import Exponential, Gamma, Uniform
from shm.reliability.distributions.student import LogStudent, Student
from shm.reliability.result import Reliability
from shm.reliability.targets import beta_over, target_beta

__all__ = [
    "GEV",
    "METHODS",
    "Distribution",
    "Exponential",
    "FormBatch",
    "Gamma",
    "Gumbel",
    "GumbelMinimum",
    "LogStudent",
    "Lognormal",
    "Normal",
    "NormalMixture",
    "Reliability",
    "Student",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "analyse",
    "beta_over",
    "distribution",
    "form_batch",
    "target_beta",
]
