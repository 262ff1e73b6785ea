"""Scenarios and the forecast of a stored structure, with its evidence and readings. Nothing is stored."""

from typing import Any

from shm.assessment import assess_scenarios, forecast
from shm.monitor.evidence import active_evidence
from shm.monitor.installation import Installation
from shm.monitor.summaries import gather_with_history
from shm.monitor.work import summarise
from shm.monitor.workers import run_isolated
from shm.times import now

Json = dict[str, Any]


def scenarios_of(installation: Installation, structure_id: str, method: str = "auto", seed: int = 0) -> Json:
    """The summaries are brought up to date, and a worker does the rest under the time limit."""
    summarise(installation, structure_id)
    return run_isolated(installation, _scenarios, structure_id, method, seed)


def forecast_of(
    installation: Installation, structure_id: str, years: int | None = None, method: str = "auto", seed: int = 0
) -> Json:
    """Like `scenarios_of`. Without `years`, for as many as the structure file says."""
    summarise(installation, structure_id)
    return run_isolated(installation, _forecast, structure_id, years, method, seed)


def _scenarios(installation: Installation, structure_id: str, method: str, seed: int) -> Json:
    applied, at = installation.structure(structure_id), now()
    evidence, monitoring = active_evidence(installation, applied), gather_with_history(installation, applied, at)
    structure = applied.structure
    result = assess_scenarios(structure, evidence=evidence, monitoring=monitoring, at=at, method=method, seed=seed)
    return result | {"revision": applied.revision}


def _forecast(installation: Installation, structure_id: str, years: int | None, method: str, seed: int) -> Json:
    applied, at = installation.structure(structure_id), now()
    evidence, monitoring = active_evidence(installation, applied), gather_with_history(installation, applied, at)
    structure = applied.structure
    result = forecast(structure, years, evidence=evidence, monitoring=monitoring, at=at, method=method, seed=seed)
    return result | {"revision": applied.revision}
