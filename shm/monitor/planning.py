"""What is worth measuring on a stored structure, with its evidence and readings. Nothing is stored."""

from typing import Any

from shm.assessment.planning import plan
from shm.monitor.evidence import active_evidence
from shm.monitor.installation import Installation
from shm.monitor.solvers import with_solvers
from shm.monitor.summaries import gather_monitoring
from shm.monitor.work import summarise
from shm.monitor.workers import run_isolated
from shm.times import now


def plan_of(
    installation: Installation,
    structure_id: str,
    limit_state: str,
    variable: str | None = None,
    uncertainty: float | None = None,
    value: float | None = None,
) -> dict[str, Any]:
    summarise(installation, structure_id)
    return run_isolated(installation, _plan, structure_id, limit_state, variable, uncertainty, value)


def _plan(
    installation: Installation,
    structure_id: str,
    limit_state: str,
    variable: str | None,
    uncertainty: float | None,
    value: float | None,
) -> dict[str, Any]:
    applied, at = installation.structure(structure_id), now()
    evidence, monitoring = active_evidence(installation, applied), gather_monitoring(installation, applied, at)
    return plan(
        with_solvers(installation, applied.structure),
        limit_state,
        variable,
        uncertainty=uncertainty,
        value=value,
        evidence=evidence,
        monitoring=monitoring,
        at=at,
    )
