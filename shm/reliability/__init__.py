"""Structural reliability: distributions, the index beta of a limit state or a system, and its targets."""

from shm.reliability.analysis import METHODS, FormBatch, analyse, form_batch
from shm.reliability.distributions import (
    GEV,
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    GumbelMinimum,
    Lognormal,
    LogStudent,
    MaximumOf,
    MinimumOf,
    Normal,
    NormalMixture,
    Student,
    TruncatedNormal,
    Uniform,
    Weibull,
    distribution,
)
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
    "MaximumOf",
    "MinimumOf",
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
