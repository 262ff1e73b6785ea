"""Cornell's index, FORM and SORM on request. Nothing corrects them, so they warn where they are likely to be wrong."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from shm.reliability.design_points import DesignPoint, Survey, shares_of
from shm.reliability.event import Event
from shm.reliability.nataf import Correlations
from shm.reliability.problem import Problem
from shm.reliability.reporting import (
    ADVICE_ON_UNDEFINED,
    at_design_point,
    named,
    not_a_number,
    one_outcome,
    undetermined,
)
from shm.reliability.result import Reliability
from shm.reliability.sorm import curvature_at, second_order
from shm.reliability.tails import Floats

USE_AUTO = "Use the method auto."


def cornell(problem: Problem) -> Reliability:
    """The mean of g over its standard deviation, both from the tangent at the means (Cornell 1969)."""
    variables = list(problem.random.values())
    means, stds = np.array([[v.mean] for v in variables]), np.array([v.std for v in variables])
    if not np.isfinite(stds).all():
        name = problem.names[int(np.isfinite(stds).argmin())]
        return undetermined("cornell", f"Cornell's index needs a standard deviation, and {name} has none. {USE_AUTO}")
    z = np.array([v.to_standard(mean) for v, mean in zip(variables, means, strict=True)])
    value, by_z = problem.linearised(z, problem.g)
    slopes = np.array([v.slope(at, mean) * np.ones(1) for v, at, mean in zip(variables, z, means, strict=True)])
    terms = (by_z / slopes)[:, 0] * stds
    if not (np.isfinite(value[0]) and np.isfinite(terms).all()):
        return undetermined("cornell", f"g or its slope is not a number at the means. {ADVICE_ON_UNDEFINED}")
    matrix = _correlation_matrix(problem.names, problem.correlations or {})
    if not (variance := terms @ matrix @ terms) > 0:
        return undetermined("cornell", f"g is constant or level at the means, so it has no Cornell index. {USE_AUTO}")
    beta = float(value[0] / np.sqrt(variance))
    point = means[:, 0] - beta * stds * (matrix @ terms) / np.sqrt(variance)
    return Reliability(
        beta,
        "cornell",
        alpha=named(problem, terms),
        design_point=dict(zip(problem.names, point.tolist(), strict=True)),
        warnings=("Cornell's index ignores the shapes of the distributions, and changes with the way g is written.",),
        approximations={"cornell": beta},
    )


def _correlation_matrix(names: list[str], correlations: Correlations) -> Floats:
    return np.array([[correlations.get((a, b), correlations.get((b, a), float(a == b))) for a in names] for b in names])


def form_or_sorm(problem: Problem, method: str) -> Reliability:
    """At the nearest design point of a g that is no system. The seed is fixed: these methods have no scatter."""
    origin = np.zeros((problem.dimension, 1))
    event = Event(problem, -1.0 if problem.value(origin)[0] <= 0 else 1.0)
    survey = Survey(event, np.random.default_rng(0))
    survey.search_each_mode()
    wide = survey.wide_sample(512)
    strays = survey.unexplained(wide, 24)
    beside = survey.scattered(8, 1.5) + (survey.nearest.u[:, np.newaxis] if survey.nearest else origin)
    survey.search_from(np.hstack([strays, beside]), most_steps=60)
    point = survey.nearest
    if point is None and not wide.size:
        return one_outcome(problem, method)

    warnings = []
    # Where the medians fail, what is not a number lies outside the event.
    failed = wide if event.sign > 0 else survey.wide_sample(512, Event(problem))
    seen = np.hstack([origin, strays, failed[:, np.argsort((failed * failed).sum(axis=0))[:400]]])
    if (undefined := seen[:, np.isnan(problem.value(seen))]).size:
        u = undefined[:, (undefined * undefined).sum(axis=0).argmin()]
        if point is None or np.linalg.norm(u) < abs(point.beta) + 0.01:
            return undetermined(method, f"{not_a_number(problem, u)} {ADVICE_ON_UNDEFINED}")
        if np.linalg.norm(u) < point.beta + 2:
            warnings.append(f"{not_a_number(problem, u)} {method.upper()} takes no account of them. {USE_AUTO}")
    if point is None or point.beta < -1e-6:
        return undetermined(
            method, f"The search for the design point did not converge: g may have a kink or a jump there. {USE_AUTO}"
        )

    if (count := int((shares_of(survey.points) > 0.02).sum())) > 1:
        warnings.append(f"g has at least {count} design points, and {method.upper()} counts only one. {USE_AUTO}")
    elif strays.size and np.linalg.norm(strays, axis=0).min() < point.beta - 0.05:
        warnings.append(f"g changes its sign nearer to the medians than the design point lies. {USE_AUTO}")
    result = replace(at_design_point(event, point, method), warnings=tuple(warnings))
    return _curved(event, point, result)


def _curved(event: Event, point: DesignPoint, result: Reliability) -> Reliability:
    """Breitung's index for SORM; for FORM, a warning where that differs much."""
    curvature = curvature_at(event, point)
    indices = second_order(point.beta, curvature.values) if curvature else {}
    signed = {name: event.sign * index for name, index in indices.items()}
    result = replace(result, approximations=result.approximations | signed)
    if result.method == "sorm":
        if "breitung" not in indices:
            reason = f"g = 0 is curved too strongly at the design point for the second-order formulas. {USE_AUTO}"
            return replace(undetermined("sorm", *result.warnings, reason), approximations=result.approximations)
        result = replace(result, beta=signed["breitung"])
    assert result.beta is not None
    doubtful = abs(signed.get("hohenbichler", np.inf) - result.beta) > 0.1
    if not doubtful and not _belied(event.problem, result.beta):
        return result
    note = f"g = 0 is far from flat near the design point, so this beta may be off by more than 0.1. {USE_AUTO}"
    return replace(result, warnings=(*result.warnings, note))


def _belied(problem: Problem, beta: float, count: int = 512) -> bool:
    """Whether a small plain sample rules this index out."""
    failures = (problem.value(np.random.default_rng(0).standard_normal((problem.dimension, count))) <= 0).sum()
    return bool(abs(failures - count * ndtr(-beta)) > 4 * np.sqrt(count * ndtr(beta) * ndtr(-beta)) + 2)
