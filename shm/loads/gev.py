"""The generalised extreme-value fit, to see how far a tail departs from Gumbel's."""

import numpy as np
from numpy.typing import ArrayLike

from shm.loads.gumbel import fit_gumbel
from shm.loads.posterior import Array
from shm.reliability import GEV
from shm.reliability.estimation import FitError


def fit_gev(maxima: ArrayLike) -> GEV:
    """By maximum likelihood, from the Gumbel fit. A positive shape is a heavier tail, as in Coles (2001)."""
    from scipy.optimize import minimize

    start = fit_gumbel(maxima)
    reduced = (start.maxima - start.location) / start.scale

    @np.errstate(all="ignore")
    def deviance(parameters: Array) -> float:
        location, log_scale, shape = parameters
        z = (reduced - location) / np.exp(log_scale)
        if abs(shape) >= 1 or (shape * z <= -1).any():
            return np.inf
        y = np.log1p(shape * z) / shape if shape else z
        return float(log_scale + np.mean((1 + shape) * y + np.exp(-y)))

    options = {"initial_simplex": 0.1 * np.eye(4, 3), "xatol": 1e-8, "fatol": 1e-13, "maxfev": 3000, "maxiter": 3000}
    found = minimize(deviance, np.zeros(3), method="Nelder-Mead", options=options)
    location, log_scale, shape = map(float, found.x)
    # At a shape of -1 the likelihood is unbounded, and at 1 the mean is.
    if not found.success or abs(shape) > 0.99:
        raise FitError("The GEV likelihood of these maxima has no peak at a shape between -1 and 1.")
    return GEV(start.location + start.scale * location, start.scale * float(np.exp(log_scale)), shape)
