"""Load models: extremes, fatigue, safety factors from measurements, and simulated traffic."""

from shm.loads.blocks import block_maxima
from shm.loads.calendar import Calendar
from shm.loads.factors import LoadFactors, load_factors
from shm.loads.fatigue import DamageHistory, FatigueResistance
from shm.loads.gev import fit_gev
from shm.loads.gumbel import GumbelFit, Interval, fit_gumbel
from shm.loads.influence import InfluenceLine
from shm.loads.normal_maxima import normal_maximum
from shm.loads.pulse_fit import find_pulses, fit_pulses
from shm.loads.pulses import PulseProcess, coincidence
from shm.loads.sn_curves import SNCurve
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow, Population, road_mix
from shm.loads.weibull_spectrum import fatigue_factor, fit_weibull_spectrum
from shm.reliability.estimation import FitError

__all__ = [
    "Calendar",
    "DamageHistory",
    "FatigueResistance",
    "FitError",
    "Flow",
    "GumbelFit",
    "InfluenceLine",
    "Interval",
    "Lane",
    "LoadFactors",
    "Population",
    "PulseProcess",
    "SNCurve",
    "Traffic",
    "block_maxima",
    "coincidence",
    "fatigue_factor",
    "find_pulses",
    "fit_gev",
    "fit_gumbel",
    "fit_pulses",
    "fit_weibull_spectrum",
    "load_factors",
    "normal_maximum",
    "road_mix",
]
