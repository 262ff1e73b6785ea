"""Load models: extremes, fatigue, safety factors from measurements, and simulated traffic."""

from shm.loads.factors import LoadFactors, load_factors
from shm.loads.gev import fit_gev
from shm.loads.gumbel import GumbelFit, Interval, fit_gumbel
from shm.loads.normal_maxima import normal_maximum
from shm.loads.pulses import PulseProcess, coincidence
from shm.loads.sn_curves import SNCurve
from shm.reliability.estimation import FitError

__all__ = [
    "FitError",
    "GumbelFit",
    "Interval",
    "LoadFactors",
    "PulseProcess",
    "SNCurve",
    "coincidence",
    "fit_gev",
    "fit_gumbel",
    "load_factors",
    "normal_maximum",
]
