"""How beta changes with each mean and standard deviation, and partial factors."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.tails import Floats, hazard

T = TypeVar("T")

_STEP = 1e-5


class Deferred(Mapping[str, T]):
    """A mapping that is worked out when first read, since most callers never do. It is copied as a plain dict."""

    def __init__(self, compute: Callable[[], dict[str, T]]) -> None:
        self._compute = compute

    @cached_property
    def _values(self) -> dict[str, T]:
        with np.errstate(all="ignore"):
            return self._compute()

    def __getitem__(self, name: str) -> T:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._values,)


def sensitivities(problem: Problem, u: Floats, pulls: Floats) -> dict[str, dict[str, float]]:
    """From points u of g = 0 and the derivatives of beta by a shift of z at each (Hohenbichler and Rackwitz 1986).

    A change of a distribution shifts the z of a given x. The correlations of z are held as they are.
    """
    found = {}
    for (name, x), pull in zip(problem.physical(problem.correlated(u)).items(), pulls, strict=True):
        variable = problem.random[name]
        mean, std = variable.mean, variable.std
        if not math.isfinite(std):
            continue
        step = _STEP * min(std, abs(mean) or std) if abs(mean) > 1e-3 * std else _STEP * std
        by = {}
        for key, (a, b) in {"mean": (step, 0.0), "std": (0.0, step)}.items():
            above, below = (variable.with_moments(mean + s * a, std + s * b).to_standard(x) for s in (1, -1))
            shift = (below - above) / (2 * step)
            # At the very end of a bounded variable's range, z is infinite; there the change of x tells as much.
            if not (finite := np.isfinite(shift)).all():
                z = variable.to_standard(x)
                moved = (a + b * (x - mean) / std) / step
                shift = np.where(finite, shift, np.nan_to_num(moved / variable.slope(z, x), posinf=0, neginf=0))
            by[key] = float(pull @ shift)
        found[name] = by
    return found


def expected_pull(event: Event, found: Estimate) -> Floats:
    """The gradient of beta by a shift of u, which the mean of the event gives whatever its shape."""
    return -event.sign * found.mean / hazard(found.beta)


def sampled_sensitivities(event: Event, found: Estimate) -> dict[str, dict[str, float]]:
    """From the gradients in a thin layer of the event at g = 0. Empty if they do not tell the whole, as at a jump."""
    problem = event.problem
    u = found.resampled(8000, np.random.default_rng(0))
    depth = -event.margin(u)
    thickness = np.quantile(depth, 0.1, method="lower")
    u = u[:, depth <= thickness]
    if not 0 < thickness < math.inf:
        return {}
    gradients = [problem.value_and_gradient(part)[1] for part in np.array_split(u, 8, axis=1)]
    pulls = np.hstack(gradients) / (len(depth) * thickness * hazard(found.beta))
    miss = problem.independent(pulls).sum(axis=1) - expected_pull(event, found)
    return sensitivities(problem, u, pulls) if np.linalg.norm(miss) < 0.3 * np.linalg.norm(pulls, axis=0).sum() else {}


def partial_factors(
    problem: Problem, alpha: Mapping[str, float], design_point: Mapping[str, float], given: Mapping[str, float]
) -> dict[str, float]:
    """The factor from the characteristic to the design value, above 1 where the design value is the less favourable."""
    factors = {}
    for name, design in design_point.items():
        usual = (
            given[name] if name in given else float(problem.random[name].quantile(0.05 if alpha[name] > 0 else 0.95))
        )
        if usual * design > 0 and alpha[name] != 0:
            factors[name] = usual / design if alpha[name] * usual > 0 else design / usual
    return factors
