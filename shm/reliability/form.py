"""The search for the design point: the point of g = 0 that is nearest to the origin of standard normal space."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shm.reliability.problem import Formula, Problem
from shm.reliability.tails import Floats

MOST_STEPS = 200


@dataclass(frozen=True)
class Searches:
    """Searches that ran side by side, one in each column. Values mean nothing where `converged` is false."""

    u: Floats
    beta: Floats  # signed
    normal: Floats  # the unit gradient with respect to u; it points to safety
    gradient: Floats  # with respect to z
    converged: NDArray[np.bool_]


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=0)


@np.errstate(all="ignore")
def search(problem: Problem, start: Floats, g: Formula | None = None, most_steps: int = MOST_STEPS) -> Searches:
    """Rackwitz and Fiessler's (1978) iteration, made safe by the merit function of Zhang and Der Kiureghian (1995)."""

    def evaluate(u: Floats) -> tuple[Floats, Floats]:
        return problem.value_and_gradient(u, g)

    u = start
    value, by_z = evaluate(u)
    length, stiffness = np.ones(u.shape[1]), np.ones(u.shape[1])
    previous = None
    for _ in range(most_steps + 1):
        gradient = problem.independent(by_z)
        norm = np.sqrt(_dot(gradient, gradient))
        normal, gap = gradient / norm, value / norm
        along = _dot(normal, u)
        across = u - along * normal
        beta = gap - along
        converged = (np.abs(gap) < 1e-6) & (_dot(across, across) < 1e-8) & np.isfinite(norm)
        active = ~converged & np.isfinite(beta) & (length > 1e-9)
        if not active.any():
            break
        if previous is not None:
            moved = u - previous[0]
            moved -= _dot(moved, normal) * normal
            squared = _dot(moved, moved)
            measured = 1 + beta * _dot(moved, normal - previous[1]) / squared
            stiffness = np.where(
                squared > 1e-3 * _dot(u - previous[0], u - previous[0]), np.clip(measured, 0.2, 1e4), stiffness
            )
        step = -gap * normal - across / stiffness
        radius = np.sqrt(_dot(u, u))
        step *= length * np.minimum(1, np.maximum(8, radius) / np.sqrt(_dot(step, step)))
        trial = np.where(active, u + step, u)
        trial_value, trial_by_z = evaluate(trial)
        penalty = 2 * np.maximum(radius, np.abs(beta)) + 1
        gain = 0.5 * (radius**2 - _dot(trial, trial)) + penalty * (np.abs(value) - np.abs(trial_value)) / norm
        accepted = active & (gain > -1e-3 * length**2) & np.isfinite(trial_by_z).all(axis=0) & trial_by_z.any(axis=0)
        previous = (u, normal)
        u, value, by_z = (
            np.where(accepted, trial, u),
            np.where(accepted, trial_value, value),
            np.where(accepted, trial_by_z, by_z),
        )
        length = np.where(accepted, np.minimum(1, 3 * length), 0.4 * length)
    return Searches(u, beta, normal, by_z, converged)
