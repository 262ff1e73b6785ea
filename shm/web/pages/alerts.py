"""The lists of alerts, and one alert."""

from typing import Annotated, Any, get_args

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from shm.store.tables import headings
from shm.structure import Structure
from shm.structure.notify import AlertKind
from shm.times import SECOND, iso, parse_time
from shm.web.access import Caller, Reader, StructureId
from shm.web.api.alerts import list_alerts, show_alert
from shm.web.pages.frame import ROWS, BlankIsNone, page, structure_page
from shm.web.schemas.alerts import AlertInFull, Severity
from shm.web.schemas.common import Number, Offset, Paging

router = APIRouter()

_READINGS_EACH_SIDE = 150


def _chosen(
    everything: Annotated[bool, Query(alias="all")] = False,
    kind: Annotated[AlertKind | None, BlankIsNone] = None,
    severity: Annotated[Severity | None, BlankIsNone] = None,
    offset: Offset = 0,
) -> dict[str, Any]:
    return {"paging": Paging(ROWS, offset), "everything": everything, "kind": kind, "severity": severity}


Chosen = Annotated[dict[str, Any], Depends(_chosen)]


@router.get("/alerts")
def alerts_page(request: Request, caller: Reader, chosen: Chosen) -> HTMLResponse:
    return page(request, caller, "alerts.html", **_listed(caller, None, chosen))


@router.get("/structures/{structure_id}/alerts")
def own_alerts_page(request: Request, caller: Reader, structure_id: StructureId, chosen: Chosen) -> HTMLResponse:
    return structure_page(request, caller, structure_id, "alerts", **_listed(caller, structure_id, chosen))


@router.get("/alerts/{number}")
def alert_page(request: Request, caller: Reader, number: Number) -> HTMLResponse:
    alert = show_alert(caller, number)
    structure = caller.structure(alert.structure).structure if alert.structure else None
    span = _around(alert, structure) if structure else None
    zone = structure.timezone if structure else "UTC"
    return page(request, caller, "alert.html", alert=alert, structure=structure, zone=zone, span=span)


def _listed(caller: Caller, structure_id: str | None, chosen: dict[str, Any]) -> dict[str, Any]:
    alerts = list_alerts(caller, structure=structure_id, **chosen)
    # From the headings: a list of alerts must not load the file of each structure in it.
    with caller.installation.store.state.read() as connection:
        named = {alert.structure for alert in alerts.items if alert.structure}
        found = [heading for own in named for heading in headings.present(connection, own)]
    zones = {None: "UTC"} | {heading.id: heading.timezone for heading in found}
    return {"alerts": alerts, "zones": zones, "chosen": chosen, "kinds": get_args(AlertKind)}


def _around(alert: AlertInFull, structure: Structure) -> tuple[str, str] | None:
    if alert.signal is None:
        return None
    intervals = [structure.sensors[name].interval or SECOND for name in structure.sensors_of(alert.signal)]
    reach, at = max(60 * SECOND, _READINGS_EACH_SIDE * round(min(intervals))), parse_time(alert.raised_at)
    return iso(at - reach), iso(at + reach // 2)
