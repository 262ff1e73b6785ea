"""Series and parallel systems: bounds from their modes, and the system of the modes' tangent planes."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from shm.expressions import parse
from shm.reliability.auto import auto
from shm.reliability.design_points import Survey
from shm.reliability.distributions.normal import Normal
from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.reporting import WORST_ERROR, named, undetermined
from shm.reliability.result import Reliability
from shm.reliability.sensitivity import Deferred, sensitivities
from shm.reliability.tails import Floats, index_of, log_phi, log_sum
from shm.wording import beta_text

Modes = Mapping[str, Reliability]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def _index(mode: Reliability) -> float:
    """NaN where it is unknown."""
    return (
        mode.beta if mode.beta is not None else {"safe": math.inf, "failed": -math.inf}.get(mode.always or "", math.nan)
    )


def _normal(problem: Problem, mode: Reliability) -> Floats:
    normal = problem.independent(np.array([[mode.alpha.get(name, 0.0)] for name in problem.names]))[:, 0]
    return normal / np.linalg.norm(normal)


def _log_both(a: Floats, b: Floats, rho: Floats) -> Floats:
    """ln P(X > a, Y > b) of two standard normal variables, by Sheppard's integral over the correlation."""
    span = np.arcsin(np.clip(rho, -1, 1))[..., np.newaxis]
    angle = 0.5 * span * (_NODES + 1)
    x, y = a[..., np.newaxis], b[..., np.newaxis]
    scale = np.minimum(log_ndtr(-a), log_ndtr(-b))
    density = np.exp(log_phi(x) + log_phi((y - x * np.sin(angle)) / np.cos(angle)) - scale[..., np.newaxis])
    both = np.exp(log_ndtr(-a) + log_ndtr(-b) - scale) + 0.5 * (span * density) @ _WEIGHTS
    return scale + np.log(np.clip(both, 0, 1))


def _ditlevsen(betas: Floats, correlation: Floats) -> tuple[float, float]:
    """Ditlevsen's (1979) bounds on the index of a series system of planes, weakest first."""
    log_p = log_ndtr(-betas)
    single = np.exp(log_p - log_p[0])
    both = np.tril(np.exp(_log_both(betas[:, np.newaxis], betas, correlation) - log_p[0]), -1)
    most, least = (single - both.max(axis=1)).sum(), np.maximum(single - both.sum(axis=1), 0).sum()
    return index_of(log_p[0] + math.log(most)), index_of(log_p[0] + math.log(least))


def bounds_of(problem: Problem, kind: str, modes: Modes) -> tuple[float, float] | None:
    """Ditlevsen's where the modes are known to be planes, and otherwise those that hold for any dependence."""
    idle = math.inf if kind == "min" else -math.inf
    found = sorted((mode for mode in modes.values() if _index(mode) != idle), key=_index)
    betas = np.array([_index(mode) for mode in found])
    if not found or not np.isfinite(betas).all():
        return None
    normals = np.array([_normal(problem, mode) for mode in found])
    flat = all(mode.method == "form" for mode in found)
    if kind == "min":
        lower, upper = index_of(float(log_sum(log_ndtr(-betas)))), float(betas[0])
        if flat:
            lower, upper = _ditlevsen(betas, normals @ normals.T)
        return (min(lower, upper) if lower > -30 else -math.inf), upper
    if flat and (normals @ normals.T > -1e-9).all():
        return float(betas[-1]), max(float(betas[-1]), index_of(log_ndtr(-betas).sum()))
    survival = float(log_sum(log_ndtr(betas)))
    return float(betas[-1]), max(float(betas[-1]), -index_of(survival)) if survival < 0 else math.inf


def with_modes(problem: Problem, kind: str, modes: Modes, whole: Reliability, verified: bool) -> Reliability:
    """Add the modes and bounds to a system's result. A verified beta must keep to the bounds."""
    bounds = bounds_of(problem, kind, modes)
    whole = replace(whole, modes=dict(modes), bounds=bounds)
    if not verified or whole.beta is None:
        return whole
    known = [_index(mode) for mode in modes.values() if not math.isnan(_index(mode))]
    lower, upper = bounds or (
        (-math.inf, min(known, default=math.inf)) if kind == "min" else (max(known, default=-math.inf), math.inf)
    )
    beta = min(max(whole.beta, lower), upper)
    if beta == whole.beta:
        return whole
    error = max((mode.error or 0.0 for mode in modes.values() if abs(_index(mode) - beta) < 1), default=0.0)
    if abs(beta - whole.beta) > WORST_ERROR + error:
        own, by_modes = beta_text(whole.beta), beta_text(beta)
        reason = f"The system's beta ({own}) contradicts those of its modes, which put it at {by_modes}."
        return replace(undetermined(whole.method, reason), modes=dict(modes), bounds=bounds)
    return replace(whole, beta=beta, error=whole.error and max(whole.error, error))


def of_planes(problem: Problem, kind: str, modes: Modes, method: str, corner: bool = False) -> Reliability:
    """The system in which each mode is the plane with its beta and alphas (Hohenbichler and Rackwitz 1983).

    With `corner`, a parallel system's modes are linearised where they meet, not each at its own design point.
    """
    idle = math.inf if kind == "min" else -math.inf
    for name, mode in modes.items():
        if math.isnan(_index(mode)) or _index(mode) == -idle:
            return undetermined(method, *(f"In the mode {name}: {text}" for text in mode.warnings), always=mode.always)
    found = [mode for mode in modes.values() if mode.beta is not None]
    if not found:
        return replace(next(iter(modes.values())), modes={}, bounds=None)
    normals, betas = np.array([_normal(problem, mode) for mode in found]), np.array([_index(mode) for mode in found])
    if corner and kind == "max":
        survey = Survey(Event(problem), np.random.default_rng(0))
        survey.search_each_mode()
        if len(survey.cut_sets) == 1 and (point := survey.nearest) and point.planes and point.beta > 1e-3:
            normals, betas = point.planes

    # The planes span no more dimensions than there are of them.
    basis = np.linalg.qr(normals.T)[0]
    names = [f"u{i:04}" for i in range(basis.shape[1])]
    planes = [
        " + ".join([repr(beta), *(f"({c!r}) * {name}" for c, name in zip(row, names, strict=True))])
        for beta, row in zip(betas.tolist(), (normals @ basis).tolist(), strict=True)
    ]
    flat = auto(Problem(parse(f"{kind}({', '.join([*planes, planes[0]])})"), dict.fromkeys(names, Normal(0, 1))), 0)
    if flat.beta is None:
        return undetermined(method, "The linearised modes give the system no beta. Use the method auto.")
    pull, u = (basis @ [values[name] for name in names] for values in (flat.alpha, flat.design_point))
    errors = [mode.error for mode in found if mode.error is not None]
    return Reliability(
        flat.beta,
        method,
        max(errors) + (flat.error or 0.0) if len(errors) == len(found) else None,
        alpha=named(problem, problem.by_variable(pull)),
        design_point=problem.point(u),
        warnings=tuple(
            f"In the mode {name}: {text}"
            for name, mode in modes.items()
            if mode.beta is not None
            for text in mode.warnings
        ),
        sensitivities=Deferred(
            lambda: sensitivities(
                problem, -_index(flat) * pull[:, np.newaxis], problem.by_variable(pull)[:, np.newaxis]
            )
        ),
    )
