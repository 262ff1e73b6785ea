"""Scenarios, forecast, plan and models of a stored structure, with evidence and readings. Nothing is stored."""

from collections.abc import Callable
from typing import Any

from shm.assessment import assess_scenarios, forecast
from shm.assessment.model_views import describe_models
from shm.assessment.planning import plan
from shm.monitor.active_evidence import active_evidence
from shm.monitor.installation import Installation
from shm.monitor.solvers import with_solvers
from shm.monitor.summaries import gather_with_history
from shm.monitor.work import summarise
from shm.monitor.workers import run_analysis
from shm.times import now

Json = dict[str, Any]


def scenarios_of(installation: Installation, structure_id: str, method: str = "auto", seed: int = 0) -> Json:
    """The summaries are brought up to date, and a worker does the rest under the time limit."""
    return _analysed(installation, assess_scenarios, structure_id, {"method": method, "seed": seed})


def forecast_of(
    installation: Installation, structure_id: str, years: int | None = None, method: str = "auto", seed: int = 0
) -> Json:
    """Like `scenarios_of`. Without `years`, for as many as the structure file says."""
    return _analysed(installation, forecast, structure_id, {"years": years, "method": method, "seed": seed})


def plan_of(
    installation: Installation,
    structure_id: str,
    limit_state: str,
    variable: str | None = None,
    uncertainty: float | None = None,
    value: float | None = None,
) -> Json:
    """Like `scenarios_of`: what is worth measuring."""
    options = {"limit_state": limit_state, "variable": variable, "uncertainty": uncertainty, "value": value}
    return _analysed(installation, plan, structure_id, options)


def models_of(installation: Installation, structure_id: str, name: str | None = None) -> Json:
    """Like `scenarios_of`: the outputs and curves of one model or of all, at the means of the variables."""
    return _analysed(installation, describe_models, structure_id, {"name": name})


def _analysed(installation: Installation, compute: Callable[..., Json], structure_id: str, options: Json) -> Json:
    summarise(installation, structure_id)
    return run_analysis(installation, with_stored, compute, structure_id, options)


def with_stored(installation: Installation, compute: Callable[..., Json], structure_id: str, options: Json) -> Json:
    """Computed in this process, from the summaries as they stand."""
    applied, at = installation.structure(structure_id), now()
    evidence, monitoring = active_evidence(installation, applied), gather_with_history(installation, applied, at)
    structure = with_solvers(installation, applied.structure)
    result = compute(structure, evidence=evidence, monitoring=monitoring, at=at, **options)
    return result | {"revision": applied.revision}
