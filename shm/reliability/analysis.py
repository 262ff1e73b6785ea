"""The entry points: one limit state, or many parameter sets of one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shm.reliability.form import search
from shm.reliability.nataf import Correlations, Variables
from shm.reliability.problem import LimitState, Problem, formula_of
from shm.reliability.result import Reliability
from shm.reliability.tails import Floats

METHODS = ("auto", "form", "sorm", "mc", "ais", "subset", "cornell", "response-surface")


@dataclass(frozen=True)
class FormBatch:
    """FORM for each parameter set. Every value is NaN where the search did not converge."""

    beta: Floats
    converged: NDArray[np.bool_]
    alpha: dict[str, Floats]
    design_point: dict[str, Floats]


@np.errstate(all="ignore")
def form_batch(g: LimitState, variables: Variables, *, correlations: Correlations | None = None) -> FormBatch:
    problem = Problem(formula_of(g, variables), variables, correlations)
    found = search(problem, np.zeros((problem.dimension, problem.parameter_sets())))
    mask = np.where(found.converged, 1.0, np.nan)
    alpha = mask * found.gradient / np.linalg.norm(found.gradient, axis=0)
    point = {name: mask * x for name, x in problem.physical(problem.correlated(found.u)).items()}
    return FormBatch(mask * found.beta, found.converged, dict(zip(problem.names, alpha, strict=True)), point)


def analyse(
    g: LimitState,
    variables: Variables,
    *,
    correlations: Correlations | None = None,
    method: str = "auto",
    seed: int = 0,
) -> Reliability:
    if method not in METHODS:
        raise ValueError(f"The method '{method}' is unknown. Choose from {', '.join(METHODS)}.")
    batch = form_batch(g, variables, correlations=correlations)
    if not batch.converged[0]:
        return Reliability(None, "form", warnings=("The search for the design point did not converge.",))
    return Reliability(
        float(batch.beta[0]),
        "form",
        alpha={name: float(value[0]) for name, value in batch.alpha.items()},
        design_point={name: float(value[0]) for name, value in batch.design_point.items()},
    )
