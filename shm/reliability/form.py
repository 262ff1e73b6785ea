"""The search for the design point: the point of g = 0 that is nearest to the origin of standard normal space."""

from collections.abc import Sequence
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
def search(
    problem: Problem, start: Floats, g: Formula | None = None, most_steps: int = MOST_STEPS, within: float = 1e-4
) -> Searches:
    """Rackwitz and Fiessler's (1978) iteration, made safe by the merit function of Zhang and Der Kiureghian (1995).

    The point is found to `within` in standard space, and beta to about the square of that.
    """
    u = start
    value, by_z = problem.value_and_gradient(u, g)
    length, stiffness = np.ones(u.shape[1]), np.ones(u.shape[1])
    previous = None
    # Searches that have ended need no more calls, but parameter sets are tied to their columns.
    spare = problem.calls_model and u.shape[1] > 1 and problem.parameter_sets() == 1
    # An infinite slope, as at a pole or the end of a root, closes the gap without g getting small.
    small = 1e-4 * (np.abs(value) + np.sqrt(_dot(by_z, by_z)))
    for taken in range(most_steps + 1):
        gradient = problem.independent(by_z)
        norm = np.sqrt(_dot(gradient, gradient))
        normal, gap = gradient / norm, value / norm
        along = _dot(normal, u)
        across = u - along * normal
        beta = gap - along
        arrived = (np.abs(gap) < within / 100) & (_dot(across, across) < within**2)
        converged = arrived & (np.abs(value) <= small) & np.isfinite(norm)
        active = ~converged & np.isfinite(beta) & (length > 1e-9)
        if taken == most_steps or not active.any():
            break
        if previous is not None:
            # The plain iteration overshoots by 1 + beta * curvature, which the last step has measured.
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
        if spare and not active.all():
            trial_value, trial_by_z = value.copy(), by_z.copy()
            trial_value[active], trial_by_z[:, active] = problem.value_and_gradient(trial[:, active], g)
        else:
            trial_value, trial_by_z = problem.value_and_gradient(trial, g)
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


@np.errstate(all="ignore")
def joint_search(
    problem: Problem, modes: Sequence[Formula], start: Floats, sign: float
) -> tuple[Floats, Floats, Floats] | None:
    """The nearest point at which all modes fail, and the unit gradients (rows) and indices of those that bind there.

    With sign -1, at which all survive. Each step goes to the nearest point of the linearised modes.
    """
    u, share, last = start, 1.0, np.zeros_like(start)
    for _ in range(60):
        found = [problem.value_and_gradient(u[:, np.newaxis], mode) for mode in modes]
        gradients = problem.independent(np.hstack([gradient for _, gradient in found])).T
        norms = sign * np.linalg.norm(gradients, axis=1)
        normals = gradients / norms[:, np.newaxis]
        betas = np.hstack([value for value, _ in found]) / norms - normals @ u
        if not np.isfinite(betas).all():
            return None
        pulls = _least_distance(normals @ normals.T, betas)
        step = -pulls @ normals - u
        if (length := float(np.linalg.norm(step))) < 1e-4:
            binding = (pulls > 0) | (not pulls.any())
            return (u, normals[binding], betas[binding]) if (betas + normals @ u).max() < 1e-3 else None
        share = 0.5 * share if step @ last < 0 else min(1.0, 1.3 * share)
        u, last = u + step * share * min(1.0, 6 / length), step
    return None


def _least_distance(gram: Floats, betas: Floats) -> Floats:
    """The multipliers of min |u|^2 with betas + normals u <= 0, by the active sets of Lawson and Hanson (1974)."""
    pulls, active = np.zeros_like(betas), np.zeros(len(betas), bool)
    gram = gram + 1e-9 * np.eye(len(betas))
    for _ in range(3 * len(betas)):
        excess = np.where(active, 0.0, betas - gram @ pulls)
        if excess.max() < 1e-7:
            break
        active[excess.argmax()] = True
        while active.any():
            wanted = np.zeros_like(betas)
            wanted[active] = np.linalg.solve(gram[np.ix_(active, active)], betas[active])
            if not (wanted < 0).any():
                pulls = wanted
                break
            reach = np.where(wanted < 0, pulls / (pulls - wanted), np.inf)
            pulls = pulls + reach.min() * (wanted - pulls)
            active[reach.argmin()] = False
    return pulls
