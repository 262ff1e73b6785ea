"""Beta from the quadratic at the design point, checked against further calls of g."""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm.reliability.design_points import DesignPoint
from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.reporting import WORST_ERROR, at_design_point, place, undetermined
from shm.reliability.result import Reliability
from shm.reliability.sorm import Curvature, second_order
from shm.reliability.surface.design import Calls, Doubt, Star, settled_star, straightened
from shm.reliability.surface.quadratic import Quadratic
from shm.reliability.tails import FARTHEST, Floats
from shm.wording import beta_text

METHOD = "response-surface"
# Checks lie just on the safe side, where a solver that gives no answer beyond failure still gives one.
_LIFTS = (0.1, 0.47)
_DEPTH = 0.7
# Checks along the surface lie this many times as far from the design point as failures typically do.
_WIDTH = 1.2


@dataclass(frozen=True)
class _Fit:
    surface: Quadratic
    straighten: float
    u: Floats
    normal: Floats
    curvature: Curvature


def response_surface(problem: Problem) -> Reliability:
    try:
        return _result(Calls(problem))
    except Doubt as doubt:
        return undetermined(METHOD, f"The response surface cannot be vouched for: {doubt}")


def _fits(star: Star) -> list[_Fit]:
    """Of g itself, and of g rewritten so that it bends less along its gradient."""
    plain = star.surface()
    bend = float(plain.gradient @ plain.hessian @ plain.gradient / (plain.gradient @ plain.gradient) ** 2)
    fits = []
    for straighten in (0.0, 0.5 * bend, bend):
        surface = star.surface(straighten)
        u = surface.design_point() if np.isfinite(surface.hessian).all() else None
        if u is not None and np.linalg.norm(u - star.centre) < 2:
            slope = surface.slopes(u[:, np.newaxis])[:, 0]
            norm = np.linalg.norm(slope)
            fits.append(_Fit(surface, straighten, u, slope / norm, Curvature.of(surface.hessian / norm, slope / norm)))
    if not fits:
        raise Doubt("the search for the design point did not converge, as g is far from quadratic.")
    return fits


def _check(call: Calls, fit: _Fit) -> tuple[Floats, Floats]:
    """Points and values of g: two at the design point, then opposite pairs along g = 0."""
    count, normal, curvature = len(fit.u), fit.normal, fit.curvature
    pairs = 0 if count == 1 else min(max((call.spare - 2 * count - 6) // 2, 2), max(count, 4))
    steps = np.random.default_rng(0).standard_normal((count, pairs))
    steps -= np.outer(normal, normal @ steps)
    steps *= _WIDTH * math.sqrt(count - 1) / np.linalg.norm(steps, axis=0)
    steps = np.hstack([steps, -steps])
    lifts = _LIFTS[0] - 0.5 * curvature.values @ (curvature.axes.T @ steps) ** 2
    beyond = -_DEPTH * math.copysign(1.0, -normal @ fit.u)
    u = fit.u[:, np.newaxis] + np.hstack([np.outer(normal, [beyond, *_LIFTS]), steps + np.outer(normal, lifts)])
    values = call(u)
    if (values[0] > 0) != (beyond > 0):
        raise Doubt(f"g changes its sign again just beyond the design point.{call.gaps()}")
    if np.isnan(values[1:]).any():
        raise Doubt(f"g gives no answer near the design point.{call.gaps()}")
    return u[:, 1:], values[1:]


def _judged(fit: _Fit, u: Floats, values: Floats) -> tuple[float, float, dict[str, float]]:
    """The error of beta, beta, and the indices on the way: the fit, corrected by how far g = 0 lies beyond it."""
    misses = (straightened(values, fit.straighten) - fit.surface.at(u)) / (fit.normal @ fit.surface.slopes(u))
    first_order = float(misses[0] - fit.normal @ fit.u)
    indices = second_order(first_order, fit.curvature.values)
    if len(indices) < 2 or not np.isfinite(misses).all():
        return math.inf, first_order, {}
    beta = indices["hohenbichler"]
    # The asymptotic formula loses digits with the size of its correction.
    error = 0.002 + abs(indices["breitung"] - beta) + 0.1 * abs(beta - first_order)
    error += 0.5 * abs(misses[0]) + abs(misses[1] - misses[0])
    if len(misses) > 2:
        one, other = (misses[2:] - misses[0]).reshape(2, -1) / _WIDTH**2
        # What opposite points share moves the surface; the rest tilts it, which counts only in the second order.
        even, odd = 0.5 * (one + other), 0.5 * (one - other)
        beta += even.mean()
        error += 0.5 * abs(even.mean()) + 2 * math.sqrt((even**2).mean() / len(even))
        error += 0.1 * np.abs(odd).mean() + (1 + abs(first_order)) * (odd**2).mean()
    return float(error), float(beta), {"form": first_order, **indices}


def _result(call: Calls) -> Reliability:
    fits = _fits(settled_star(call))
    u, values = _check(call, fits[0])
    (error, beta, indices), fit = min(((_judged(fit, u, values), fit) for fit in fits), key=lambda pair: pair[0][0])
    if not indices:
        raise Doubt("g = 0 is curved too strongly at the design point.")
    if error > 2 * WORST_ERROR:
        rough = beta_text(beta, decimals=1)
        raise Doubt(f"g departs from it near the design point, by {error:.2g} in a beta of roughly {rough}.")
    first_order, normal = indices["form"], fit.normal
    _probe(call, first_order, normal)

    point = DesignPoint(-first_order * normal, first_order, normal, call.problem.by_variable(normal), None)
    warnings = []
    if error > WORST_ERROR:
        warnings.append(f"The response surface fits g only to within {error:.2g} of beta.")
    if gaps := call.gaps():
        warnings.append(f"{gaps.strip()} These lie in the failure region, or too far out to count.")
    result = at_design_point(Event(call.problem), point, METHOD)
    return replace(result, beta=beta, error=error, warnings=tuple(warnings), approximations=indices)


def _probe(call: Calls, beta: float, normal: Floats) -> None:
    """Look for a second way to fail: along each axis, and where the falls that the plane does not explain add up."""
    count, side = len(normal), math.copysign(1.0, beta)
    beta, normal = abs(beta), side * normal
    near, far = beta + 1, min(1.4 * beta + 1, FARTHEST)
    axes = np.hstack([np.eye(count), -np.eye(count)])
    values = side * call(far * axes)
    suspects = list(axes.T[~(values > 0) & (beta + near * normal @ axes > 0.3)])
    foretold = side * call.values[0] * np.minimum(1 + far * normal @ axes / max(beta, 0.1), 1)
    up, down = np.nan_to_num(np.maximum(foretold - values, 0)).reshape(2, count)
    if (up + down).any() and call.spare > len(suspects):
        worst = np.where(up > down, up, -down)
        suspects.append(worst / np.linalg.norm(worst))
    if suspects:
        call(near * np.array(suspects).T)

    radii, along = np.linalg.norm(call.u, axis=0), normal @ call.u
    # The surface may curve away from its plane, the more so the farther from the design point.
    clear = beta + along > 0.3 + 0.15 * np.sqrt(np.maximum(radii**2 - along**2, 0))
    if (wrong := ~(side * call.values > 0) & clear & (radii < near + 0.01)).any():
        i = int(np.where(wrong, radii, np.inf).argmin())
        where = place(call.problem, call.u[:, i])
        if np.isnan(call.values[i]):
            raise Doubt(f"g is not a number at {where}, away from the failure that was found. Make it answer there.")
        raise Doubt(f"g changes its sign in a second region, at {where}. Give each way to fail its own limit state.")
