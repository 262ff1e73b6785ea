"""The slow path for one structure, from its journal to a stored assessment. The caller holds the lease."""

from dataclasses import dataclass
from typing import Any

from shm.assessment import assess
from shm.assessment.assessment import undetermined
from shm.monitor.active_evidence import active_evidence
from shm.monitor.alerting import alert_on_assessment, alert_on_levels
from shm.monitor.alerting.lagging import alert_on_lagging
from shm.monitor.installation import Applied, Installation
from shm.monitor.lease import LeaseHolder, LeaseLost
from shm.monitor.liveness import verify_last_values
from shm.monitor.solvers import with_solvers
from shm.monitor.summaries import gather_monitoring, update_summaries
from shm.store.tables import assessments, thresholds
from shm.times import iso, now


@dataclass(frozen=True)
class Computed:
    revision: int
    at: int
    result: dict[str, Any]


def bring_up_to_date(installation: Installation, structure_id: str) -> None:
    """Summarise every reading that has been accepted so far."""
    _summarised(installation, structure_id)


def compute(installation: Installation, structure_id: str, method: str = "auto", seed: int = 0) -> Computed:
    """All the costly work, which the service gives to a worker."""
    applied = _summarised(installation, structure_id)
    verify_last_values(installation, applied)
    return assess_summarised(installation, applied, method, seed)


def assess_summarised(installation: Installation, applied: Applied, method: str = "auto", seed: int = 0) -> Computed:
    """From the summaries as they stand."""
    at = now()
    assessment = assess(
        with_solvers(installation, applied.structure),
        evidence=active_evidence(installation, applied),
        monitoring=gather_monitoring(installation, applied, at),
        at=at,
        method=method,
        seed=seed,
    )
    return _computed(applied, at, assessment.to_dict())


def failed(installation: Installation, structure_id: str, reason: str) -> Computed:
    """What stands in for an assessment that could not be made: every beta is unknown, and the thresholds stay."""
    applied = installation.structure(structure_id)
    with installation.store.state.read() as connection:
        levels = thresholds.levels(connection, structure_id) or {}
    return _computed(applied, now(), undetermined(applied.structure, reason) | {"thresholds": levels})


def record(
    installation: Installation,
    structure_id: str,
    computed: Computed,
    holder: LeaseHolder | None = None,
    by: str | None = None,
) -> int:
    """Store the result, its thresholds and its alerts together, and return its id.

    `by` is who asked for this assessment, for the audit log. A scheduled one has no entry there.
    """
    with installation.change(by or "", structure_id) as change:
        connection, applied = change.connection, change.applied
        if holder and not holder.still_holds(connection, structure_id):
            raise LeaseLost
        number = assessments.add(connection, structure_id, computed.revision, computed.at, computed.result)
        # A result of an earlier revision is history: it sets no level and clears no alert.
        if computed.revision == applied.revision and not applied.retired:
            in_force = thresholds.levels(connection, structure_id, computed.revision) or {}
            # A threshold whose levels could not be derived this time would otherwise let every overload pass.
            levels = {
                name: in_force.get(name, new) if new["warning"] is None and new["alarm"] is None else new
                for name, new in computed.result["thresholds"].items()
            }
            thresholds.replace(connection, structure_id, computed.revision, computed.at, levels)
            alert_on_assessment(connection, applied, computed.result, computed.at)
            alert_on_levels(connection, applied.structure, levels, computed.at)
            alert_on_lagging(connection, applied, change.at)
        if by is not None:
            method = computed.result["grounds"]["method"]
            change.audit("assessment.run", f"Assessment {number}, by the method {method}.")
    return number


def _summarised(installation: Installation, structure_id: str) -> Applied:
    """The revision that the summaries now follow."""
    installation.store.pass_on(structure_id)
    applied = installation.structure(structure_id)
    update_summaries(installation, applied)
    return applied


def _computed(applied: Applied, at: int, result: dict[str, Any]) -> Computed:
    return Computed(applied.revision, at, result | {"revision": applied.revision, "assessed_at": iso(at)})
