"""From design points and estimates to a result, or to the reason why there is none."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from shm.reliability.design_points import DesignPoint, shares_of
from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.result import Reliability
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.sensitivity import Deferred, expected_pull, sampled_sensitivities, sensitivities
from shm.reliability.tails import Floats, hazard, index_error, index_of, log_sum
from shm.wording import beta_text

# No result is vouched for with a greater error of beta than this.
WORST_ERROR = 0.05
# This far out, a model that has no answer for absurd values need not leave a sound structure undetermined.
_BEYOND_ANY_TARGET = 8.0


def undetermined(method: str, *reasons: str, always: str | None = None) -> Reliability:
    return Reliability(None, method, warnings=reasons, always=always)


def place(problem: Problem, u: Floats) -> str:
    """The variables that are farthest from their medians at a point, in words."""
    values = list(problem.point(u).items())
    farthest = sorted(np.argsort(-np.abs(problem.correlated(u[:, np.newaxis])[:, 0]))[:6])
    return ", ".join(f"{values[i][0]} = {values[i][1]:.4g}" for i in farthest)


def not_a_number(problem: Problem, u: Floats) -> str:
    return f"g is not a number at some values, such as {place(problem, u)}."


ADVICE_ON_UNDEFINED = (
    "Look for a root or logarithm of a negative value, or a model that gives no answer, "
    "and use a distribution that excludes such values or say what g is there."
)


def one_outcome(problem: Problem, method: str) -> Reliability:
    """For a g that was never seen to change its sign."""
    u = np.random.default_rng(0).standard_normal((problem.dimension, 200)) * np.linspace(0, 3, 200)
    values = problem.value(u)
    if np.isnan(values).any():
        where = not_a_number(problem, u[:, np.isnan(values).argmax()]) if problem.names else "g is not a number."
        return undetermined(method, f"{where} {ADVICE_ON_UNDEFINED}")
    always = "safe" if values[0] > 0 else "failed"
    if (values == values[0]).all():
        cause = f"g is constant ({values[0]:g}): no random variable changes it, so it"
    else:
        cause = "Wherever it was tried, far into the tails of its variables, g"
    verdict = "never fails" if always == "safe" else "always fails"
    return undetermined(
        method, f"{cause} {verdict} and beta has no finite value. Check g and its units.", always=always
    )


def named(problem: Problem, direction: Floats) -> dict[str, float]:
    return dict(zip(problem.names, (direction / np.linalg.norm(direction) + 0.0).tolist(), strict=True))


def at_design_point(event: Event, point: DesignPoint, method: str) -> Reliability:
    """The first-order result."""
    problem, gradient = event.problem, event.sign * point.gradient
    return Reliability(
        event.sign * point.beta + 0.0,
        method,
        alpha=named(problem, gradient),
        design_point=problem.point(point.u),
        approximations={"form": event.sign * point.beta + 0.0},
        sensitivities=Deferred(lambda: sensitivities(problem, point.u[:, np.newaxis], gradient[:, np.newaxis])),
    )


def from_estimate(event: Event, found: Estimate, method: str, points: Sequence[DesignPoint] = ()) -> Reliability:
    problem, sign = event.problem, event.sign
    beta, error, warnings = sign * found.beta, found.error, []
    if found.undefined_at is not None:
        where, doubt = not_a_number(problem, found.undefined_at), index_error(found.log_p, found.undefined)
        if doubt > WORST_ERROR / 2 and beta >= _BEYOND_ANY_TARGET:
            warnings.append(f"Beta is a lower bound. {where} They count as failure.")
            doubt = 0.0
        elif doubt > WORST_ERROR / 2:
            counted = f"If all of them count as failure, beta is {beta_text(beta)}."
            return undetermined(method, f"{where} {counted} {ADVICE_ON_UNDEFINED}")
        error += doubt
        if doubt > 1e-4:
            warnings.append(f"{where} They count as failure, which lowers beta by {doubt:.1g} at most.")
    if not math.isfinite(error):
        return undetermined(method, f"Sampling did not converge; beta may be {beta_text(beta, decimals=1)}.")

    pull = expected_pull(event, found)
    points = [point for point in points if point.beta > -1]
    u, direction = -beta * pull / np.linalg.norm(pull), problem.by_variable(pull)
    slopes = Deferred(lambda: sampled_sensitivities(event, found))
    if points:
        shares = shares_of(points)
        nearest = points[int(np.argmax(shares > 0.999 * shares.max()))]
        rates = np.array([hazard(point.beta) for point in points])
        weights = sign * shares * rates / hazard(index_of(float(log_sum(log_ndtr([-p.beta for p in points])))))
        first_order = weights @ np.array([point.normal for point in points])
        smooth = all(point.mode is not None for point, share in zip(points, shares, strict=True) if share > 0.01)
        if smooth and np.linalg.norm(first_order - pull) < 0.2 and abs(nearest.beta - found.beta) < 0.5:
            surface = np.array([point.u for point in points]).T
            pulls = weights * np.array([point.gradient for point in points]).T
            slopes = Deferred(lambda: sensitivities(problem, surface, pulls))
        if nearest.beta < found.beta + 1:
            u = nearest.u
            alone = shares.max() > 0.999 and sign * nearest.normal @ pull > 0.97 * np.linalg.norm(pull)
            # Where modes lie on opposite sides, the mean of the event has no direction to speak of.
            if alone or np.linalg.norm(pull) < 0.3:
                direction = sign * nearest.gradient
    return Reliability(
        beta,
        method,
        error,
        alpha=named(problem, direction),
        design_point=problem.point(u),
        warnings=tuple(warnings),
        sensitivities=slopes,
    )
