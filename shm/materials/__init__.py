"""What is known of materials: priors, Bayesian updating, measurement uncertainty and test series."""

from shm.materials.library import Prior, prior, priors
from shm.materials.updating import NormalInverseGamma

__all__ = ["NormalInverseGamma", "Prior", "prior", "priors"]
