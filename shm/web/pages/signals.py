"""A structure's signals."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse

from shm.monitor.signal_views import signal_health
from shm.times import DAY, SECOND, iso, now, parse_time
from shm.web.access import Reader, StructureId
from shm.web.api import signals
from shm.web.api.alerts import list_outages, show_alert
from shm.web.api.imports import list_rejections
from shm.web.charts.signals import signal_figure
from shm.web.pages.frame import EVERYTHING, ROWS, OptionalText, structure_page
from shm.web.schemas.common import From, Offset, OptionalNumber, Paging, To, span_in
from shm.web.schemas.signals import SignalHealth

router = APIRouter(prefix="/structures/{structure_id}/signals")


@router.get("")
def signals_page(
    request: Request,
    caller: Reader,
    structure_id: StructureId,
    signal: OptionalText = None,
    start: From = None,
    to: To = None,
    offset: Offset = 0,
) -> HTMLResponse:
    applied = caller.structure(structure_id)
    healths = signals.list_signals(caller, structure_id, Paging(ROWS, offset))
    watched = [one.signal for one in applied.structure.thresholds.values()]
    name = signal or next(iter([*watched, *applied.structure.sensors]), None)
    shown = next((one for one in healths.items if one.name == name), None)
    if name and not shown:
        shown = SignalHealth(**signal_health(caller.installation, applied, name, now()))
    recent = shown and shown.last_reading_at and now() - parse_time(shown.last_reading_at) < DAY
    return structure_page(
        request,
        caller,
        structure_id,
        "signals",
        healths=healths,
        shown=shown,
        span=[iso(edge) for edge in span_in(applied, start, to)] if start and to else None,
        last=DAY // SECOND if recent else 0,
        exclusions=signals.list_exclusions(caller, structure_id, Paging(ROWS)).items,
        outages=list_outages(caller, EVERYTHING, structure_id).items,
        rejected=list_rejections(caller, Paging(3), structure_id),
    )


@router.get("/{name}/chart")
def signal_chart(
    caller: Reader,
    structure_id: StructureId,
    name: str,
    start: From = None,
    to: To = None,
    last: Annotated[int, Query(ge=0, le=10**9, description="Seconds up to now, by the service's clock.")] = 0,
    form: signals.Form = "measured",
    alert: OptionalNumber = None,
) -> JSONResponse:
    if last:
        # A gateway's clock may be a little ahead.
        start, to = iso(now() - last * SECOND), iso(now() + last * SECOND // 50)
    series = signals.signal_series(caller, structure_id, name, start, to, 2400, form)
    structure, about = caller.structure(structure_id).structure, show_alert(caller, alert) if alert else None
    threshold = structure.thresholds.get(about.source) if about and about.kind == "threshold" else None
    figure = signal_figure(series, structure.timezone, about if threshold and not threshold.change_over else None)
    note = f"{series.readings:,} readings" if series.readings != 1 else "1 reading"
    note += ", shown by the lowest and highest of each stretch." if series.thinned else ", each of them shown."
    return JSONResponse(figure.to_dict() | {"note": note if series.readings else "No readings in this span."})
