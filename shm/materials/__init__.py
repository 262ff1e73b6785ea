"""What is known of materials: priors, Bayesian updating, measurement uncertainty and test series."""

from shm.materials.gum import Input, Measurement, measure
from shm.materials.library import Prior, prior, priors
from shm.materials.specimens import ResistanceModel, Series, evaluate_series
from shm.materials.updating import NormalInverseGamma

__all__ = [
    "Input",
    "Measurement",
    "NormalInverseGamma",
    "Prior",
    "ResistanceModel",
    "Series",
    "evaluate_series",
    "measure",
    "prior",
    "priors",
]
