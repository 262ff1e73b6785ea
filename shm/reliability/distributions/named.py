"""Distributions by the names and keys of the structure file."""

import math
from collections.abc import Callable
from difflib import get_close_matches
from numbers import Real
from typing import Any

from shm.reliability.distributions.base import Distribution, require_finite, require_positive
from shm.reliability.distributions.extreme import GEV, Gumbel, GumbelMinimum, Weibull
from shm.reliability.distributions.normal import Lognormal, Normal, NormalMixture, TruncatedNormal
from shm.reliability.distributions.simple import Exponential, Gamma, Uniform
from shm.reliability.distributions.student import LogStudent, Student

_Forms = dict[tuple[str, ...], Callable[..., Distribution]]
_MOMENTS = ("mean", "std")


def _uniform(mean: float, std: float) -> Distribution:
    return Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)


def _gev(mean: float, std: float, shape: float) -> Distribution:
    reduced = GEV(0.0, 1.0, shape)
    if shape >= 0.5:
        raise ValueError("With a `shape` of 0.5 or more there is no standard deviation: give `location` and `scale`.")
    return GEV(mean - reduced.mean * std / reduced.std, std / reduced.std, shape)


def _student(mean: float, std: float, dof: float) -> Distribution:
    if not dof > 2:
        raise ValueError("With a `dof` of 2 or less there is no standard deviation: give `location` and `scale`.")
    return Student(mean, std * math.sqrt((dof - 2) / dof), dof)


def _log_student(mean: float, std: float, dof: float) -> Distribution:
    return LogStudent(0.0, 1.0, dof).with_moments(mean, std)


def _truncated(mean: float, std: float, lower: float = -math.inf, upper: float = math.inf) -> Distribution:
    """The truncated normal distribution whose own moments, after the cut, are these."""
    from scipy.optimize import root

    if not lower < mean < upper:
        raise ValueError(f"`mean` ({mean:g}) must lie between `lower` and `upper`.")

    def candidate(p: Any) -> Distribution:
        return TruncatedNormal(mean + std * float(p[0]), std * math.exp(min(max(p[1], -5), 5)), lower, upper)

    def misfit(p: Any) -> list[float]:
        cut = candidate(p)
        return [(cut.mean - mean) / std, cut.std / std - 1]

    solution = root(misfit, [0.0, 0.0])
    if not max(map(abs, misfit(solution.x))) < 1e-6:
        raise ValueError(
            f"`std` ({std:g}) is more than a truncated normal variable with this mean and these bounds can have. "
            "To give the normal distribution before the cut, use `location` and `scale`."
        )
    return candidate(solution.x)


_FORMS: dict[str, _Forms] = {
    "normal": {_MOMENTS: Normal},
    "lognormal": {_MOMENTS: Lognormal},
    "gumbel": {_MOMENTS: Gumbel, ("location", "scale"): Gumbel.from_location_scale},
    "gumbel-minimum": {_MOMENTS: GumbelMinimum},
    "gev": {(*_MOMENTS, "shape"): _gev, ("location", "scale", "shape"): GEV},
    "weibull": {_MOMENTS: Weibull, ("shape", "scale"): Weibull.from_shape_scale},
    "gamma": {_MOMENTS: Gamma},
    "exponential": {("mean",): Exponential, _MOMENTS: Exponential},
    "uniform": {("lower", "upper"): Uniform, _MOMENTS: _uniform},
    "student": {(*_MOMENTS, "dof"): _student, ("location", "scale", "dof"): Student},
    "log-student": {(*_MOMENTS, "dof"): _log_student, ("location", "scale", "dof"): LogStudent},
    "truncated-normal": {
        (*keys, *bounds): make
        for keys, make in ((_MOMENTS, _truncated), (("location", "scale"), TruncatedNormal))
        for bounds in (("lower",), ("upper",), ("lower", "upper"))
    },
    "normal-mixture": {("weights", "means", "stds"): NormalMixture},
}

# Every key that each distribution knows.
_KEYS: dict[str, tuple[str, ...]] = {
    name: tuple(dict.fromkeys(k for keys in forms for key in keys for k in ((key, "cov") if key == "std" else (key,))))
    for name, forms in _FORMS.items()
}


def family_of(name: str) -> str:
    """As it is spelled here, whatever its case and however its words are joined."""
    return name.strip().lower().replace("_", "-").replace(" ", "-")


def distribution(name: str, /, **parameters: Any) -> Distribution:
    """For example distribution("gumbel", mean=140, cov=0.25). `mean` and `std` are always the variable's own."""
    kind = family_of(name)
    if kind not in _FORMS:
        near = get_close_matches(kind, _FORMS, n=1)
        advice = f"Did you mean '{near[0]}'?" if near else f"Choose from {', '.join(_FORMS)}."
        raise ValueError(f"The distribution '{name}' is unknown. {advice}")
    ways = "; or ".join(", ".join(f"`{key}`" for key in keys) for keys in _FORMS[kind])
    ways = ways.replace("`std`", "`std` (or `cov`)")
    for key, value in parameters.items():
        if key not in _KEYS[kind]:
            raise ValueError(f"`{key}` is no parameter of the {kind} distribution. Give {ways}.")
        if kind != "normal-mixture":
            if isinstance(value, bool) or not isinstance(value, Real):
                raise ValueError(f"`{key}` must be a number, not {value!r}.")
            parameters[key] = float(value)
    if "cov" in parameters and "mean" in parameters:
        parameters["std"] = _std_from_cov(parameters)
        del parameters["cov"]
    require_finite(**{key: parameters[key] for key in _MOMENTS if key in parameters})
    if "std" in parameters:
        require_positive(std=parameters["std"])
    for keys, make in _FORMS[kind].items():
        if set(keys) == set(parameters):
            return make(**parameters)
    given = ", ".join(f"`{key}`" for key in parameters) or "none"
    raise ValueError(f"The {kind} distribution needs {ways}. Given: {given}.")


def _std_from_cov(parameters: dict[str, Any]) -> float:
    if "std" in parameters:
        raise ValueError("Give `std` or `cov`, not both.")
    require_positive(cov=parameters["cov"])
    if parameters["mean"] == 0:
        raise ValueError("`cov` gives no scatter where `mean` is zero. Give `std`.")
    return parameters["cov"] * abs(parameters["mean"])
