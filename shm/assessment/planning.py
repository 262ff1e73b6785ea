"""Is a variable worth measuring, and how well? Beta over its mean and its scatter, before anything is paid for.

A method is validated where its coefficient of variation is no larger than the permitted one: the smaller of the
present one, and the first at which one percentage point changes beta by 5 % of its value there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.assessment.inputs import Monitoring
from shm.assessment.limit_states import Governing, governing, target_of
from shm.assessment.model import Model
from shm.assessment.model_warnings import all_warnings
from shm.assessment.problem import Problem
from shm.assessment.results import Json, plain
from shm.assessment.roots import Root, falling_root
from shm.expressions import parse
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.limit_states import LimitState
from shm.structure.problems import suggestion

# The share of beta for each unit of the coefficient of variation: 5 % for one percentage point.
_STEEPEST = 0.05 / 0.01
_SHARES_OF_COV = (0.02, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5)
_STDS_FROM_MEAN = np.linspace(-2, 2, 9)


@dataclass(frozen=True)
class _Varied:
    """A limit state with one variable given another mean and std."""

    problem: Problem
    name: str
    mean: float
    std: float
    seed: int

    def beta(self, mean: float, std: float) -> float:
        """NaN where it is undetermined, or where the variable's family has no such member."""
        name, problem = self.name, self.problem
        if std == 0:
            problem = problem.changed(name, mean)
        elif problem.conditioning.bears_on([name]):
            problem = problem.changed(name, parse(f"{mean!r} + {std / self.std!r} * ({name} - {self.mean!r})"))
        else:
            try:
                other = problem.variables[name].with_moments(mean, std)
            except ValueError:
                return math.nan
            problem = replace(problem, variables={**problem.variables, name: other})
        beta = problem.analyse("auto", self.seed).beta if problem.is_random else None
        return math.nan if beta is None else beta

    def at_cov(self, cov: float) -> float:
        return self.beta(self.mean, cov * abs(self.mean))


def plan(
    structure: Structure,
    limit_state: str,
    variable: str | None = None,
    *,
    uncertainty: float | None = None,
    value: float | None = None,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
    seed: int = 0,
) -> Json:
    """Rank a limit state's variables and, for one of them, judge a method with this standard `uncertainty`.

    `value` is the result that the method gave or is expected to give; by default, the present mean.
    """
    state = _limit_state(structure, limit_state, variable)
    if uncertainty is not None and not 0 < uncertainty < math.inf:
        raise ValueError("A standard uncertainty must be above zero.")
    model = Model.of(structure, evidence, monitoring, at)
    found = governing(model, state.g, state.reference_period, "auto", seed)
    beta, alpha = found.reliability.beta, found.reliability.alpha
    if beta is None:
        raise ValueError(f"The beta of {limit_state} is undetermined. {' '.join(found.reliability.warnings)}")
    varied = {name: _varied(found, state, name, seed) for name in found.model.used_by(state.g)}
    ranking = [
        {
            "variable": name,
            "alpha": alpha.get(name, 0.0),
            "share": alpha.get(name, 0.0) ** 2,
            "beta_if_known": one.beta(one.mean, 0.0),
            "varies_in_time": structure.variables[name].period is not None,
        }
        for name, one in sorted(varied.items(), key=lambda item: -abs(alpha.get(item[0], 0.0)))
    ]
    target = target_of(structure, state)
    warnings = all_warnings(found.reliability, state, found.model, target)
    result = {
        "structure": structure.id,
        "limit_state": limit_state,
        "beta": beta,
        "target_beta": target,
        "ranking": ranking,
        "warnings": list(warnings),
    }
    if variable is not None:
        result |= _for_one(varied[variable], uncertainty, value) | {"unit": structure.variables[variable].unit}
        if structure.variables[variable].period is not None:
            note = f"{variable} is a new maximum in each period. No single measurement narrows it; monitoring can."
            result["warnings"] = [*warnings, note]
    return plain(result)


def _limit_state(structure: Structure, name: str, variable: str | None) -> LimitState:
    if name not in structure.limit_states:
        raise ValueError(f"There is no limit state '{name}'. {suggestion(name, structure.limit_states)}")
    state = structure.limit_states[name]
    used = sorted(state.g.names & structure.variables.keys())
    if variable is not None and variable not in used:
        raise ValueError(f"The limit state '{name}' does not depend on '{variable}'. It has {', '.join(used)}.")
    return state


def _varied(found: Governing, state: LimitState, name: str, seed: int) -> _Varied:
    problem = found.model.problem(state.g, state.reference_period)
    mean, std = found.model.estimates[name].moments or (problem.variables[name].mean, problem.variables[name].std)
    return _Varied(problem, name, float(mean), float(std), seed)


def _for_one(varied: _Varied, uncertainty: float | None, value: float | None) -> Json:
    mean, std = varied.mean, varied.std
    if not (math.isfinite(std) and abs(mean) > 1e-6 * std) or value == 0:
        raise ValueError(f"{varied.name} has no coefficient of variation: its mean is zero, or its std is not finite.")
    covs = [share * std / abs(mean) for share in _SHARES_OF_COV]
    means = (mean + std * _STDS_FROM_MEAN).tolist()
    permitted = _permitted_cov(varied)
    result = {
        "variable": varied.name,
        "mean": mean,
        "std": std,
        "cov": std / abs(mean),
        "over_mean": {"mean": means, "beta": [varied.beta(one, std) for one in means]},
        "over_cov": {"cov": covs, "beta": [varied.at_cov(cov) for cov in covs]},
        "permitted_cov": permitted,
        "permitted_uncertainty": permitted * abs(mean),
        "uncertainty": uncertainty,
        "achieved_cov": None,
        "validated": None,
        "beta_after": None,
    }
    if uncertainty is None:
        return result
    value, weight = mean if value is None else value, std**2 / (std**2 + uncertainty**2)
    after = {
        "replace": varied.beta(value, uncertainty),
        "combine": varied.beta(mean + weight * (value - mean), uncertainty * math.sqrt(weight)),
    }
    achieved = uncertainty / abs(value)
    return result | {"achieved_cov": achieved, "validated": achieved <= permitted, "beta_after": after}


def _permitted_cov(varied: _Varied) -> float:
    present = varied.std / abs(varied.mean)

    def margin(share: float) -> float:
        """Positive while beta is less sensitive than the criterion allows."""
        cov, step = share * present, min(0.002, share * present / 2)
        lower, upper = varied.at_cov(cov - step), varied.at_cov(cov + step)
        return 1 - abs(upper - lower) / (2 * step) / (_STEEPEST * max(abs(upper + lower) / 2, 1e-9))

    # The sensitivity rises and then falls again, so the first crossing is found by a scan.
    before = 0.0
    for share in (share for share in _SHARES_OF_COV if share <= 1):
        if not (left := margin(share)) > 0:
            start = Root(share, -1 / share)
            root = None if math.isnan(left) else falling_root(margin, start, before or share / 20, share, 0.002)
            return present * (root.x if root else before or share / 20)
        before = share
    return present
