"""The curvatures of g = 0 at a design point, and the second-order probabilities that follow from them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from shm.reliability.design_points import DesignPoint
from shm.reliability.event import Event
from shm.reliability.tails import Floats, hazard, index_of

_STEP = 0.01


@dataclass(frozen=True)
class Curvature:
    """The principal curvatures that are not zero, and their directions as columns. Positive makes the event smaller."""

    values: Floats
    axes: Floats

    @classmethod
    def of(cls, hessian: Floats, normal: Floats) -> "Curvature":
        """From the Hessian of g over the length of its gradient."""
        across = np.eye(len(normal)) - np.outer(normal, normal)
        values, axes = np.linalg.eigh(across @ (0.5 * (hessian + hessian.T)) @ across)
        return cls(values[np.abs(values) > 1e-6], axes[:, np.abs(values) > 1e-6])


def curvature_at(event: Event, point: DesignPoint) -> Curvature | None:
    """By central differences of the gradient. None at a corner, or where g is not a number beside the point."""
    if point.mode is None:
        return None
    problem, count = event.problem, event.problem.dimension
    steps = _STEP * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
    gradient = problem.independent(problem.value_and_gradient(point.u[:, np.newaxis] + steps, point.mode)[1])
    hessian = (gradient[:, 1 : count + 1] - gradient[:, count + 1 :]) / (2 * _STEP * np.linalg.norm(gradient[:, 0]))
    return Curvature.of(event.sign * hessian, point.normal) if np.isfinite(hessian).all() else None


def second_order(beta: float, curvatures: Floats) -> dict[str, float]:
    """The indices of Breitung (1984) and of Hohenbichler and Rackwitz (1988), each only where its formula holds."""
    # Both are for the side that does not hold the origin.
    side = 1.0 if beta >= 0 else -1.0
    indices = {}
    for name, factor in (("breitung", abs(beta)), ("hohenbichler", hazard(abs(beta)))):
        terms = 1 + factor * side * curvatures
        if (terms > 0.01).all() and (log_p := log_ndtr(-abs(beta)) - 0.5 * np.log(terms).sum()) < 0:
            indices[name] = side * index_of(log_p)
    return indices


def tilt(beta: float, curvatures: Floats) -> float:
    """The shift t along the normal that puts a tilted normal density's mean on the paraboloid.

    It solves t = beta + sum k / (1 + t k) / 2, the saddlepoint equation. Across the normal the variances
    are 1 / (1 + t k). Unlike the design point, this stays where the probability is when many curvatures add up.
    """
    highest = max(beta, 0.0) + 0.5 * min(curvatures.clip(min=0).sum(), len(curvatures) ** 0.5 * 10)
    if curvatures.size and curvatures.min() < 0:
        highest = min(highest, -0.98 / curvatures.min())
    t = np.linspace(0, highest, 100)
    excess = t - beta - 0.5 * (curvatures / (1 + np.outer(t, curvatures))).sum(axis=1)
    return float(np.interp(0.0, excess, t))
