"""Signals: health, series for charts, every reading as CSV, and spans that are left out."""

from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Path, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from shm.monitor import exclusions, signal_views
from shm.monitor.export import export_csv
from shm.times import now
from shm.web.access import Editor, Reader, StructureId
from shm.web.api.bodies import gives
from shm.web.schemas.common import (
    Because,
    Body,
    From,
    Number,
    Page,
    Paged,
    Reason,
    TimeText,
    To,
    example,
    span_in,
    time_in,
)
from shm.web.schemas.signals import Exclusion, Series, SignalHealth

router = APIRouter(prefix="/structures/{structure_id}", tags=["Signals"])

SignalName = Annotated[str, Path(description="A sensor, or a computed signal.", examples=["w_mid"])]
Form = Annotated[
    Literal["measured", "compensated", "traffic"],
    Query(description="Calibrated; also compensated for temperature, where the file asks for it; or the traffic part."),
]


class ExclusionOrder(Body):
    model_config = example(to="2026-05-06T12:00:00Z", reason="Load test.", **{"from": "2026-05-06T08:00:00Z"})
    start: TimeText = Field(alias="from")
    to: TimeText
    reason: Reason
    sensors: list[str] = Field([], max_length=1000)
    """By default all."""


@router.get("/signals")
def list_signals(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[SignalHealth]:
    """Each sensor and computed signal, with its latest reading and its health."""
    applied, at = caller.structure(structure_id), now()
    names = [*applied.structure.sensors, *applied.structure.signals]
    shown = names[paging.offset : paging.offset + paging.limit]
    healths = [SignalHealth(**signal_views.signal_health(caller.installation, applied, name, at)) for name in shown]
    return paging.page(healths, len(names))


@router.get("/signals/{name}")
def signal_series(
    caller: Reader,
    structure_id: StructureId,
    name: SignalName,
    start: From = None,
    to: To = None,
    points: Annotated[int, Query(ge=2, le=100_000, description="The most that are returned.")] = 2000,
    form: Form = "compensated",
) -> Series:
    """A span of a signal, by default its whole record, thinned to minima and maxima so that no peak is lost."""
    applied = caller.structure(structure_id)
    span = span_in(applied, start, to)
    return Series.model_validate(signal_views.signal_series(caller.installation, applied, name, span, points, form))


@router.get("/signals/{name}/export", response_class=StreamingResponse, responses=gives("text/csv"))
def export_signal(
    caller: Reader,
    structure_id: StructureId,
    name: SignalName,
    start: From = None,
    to: To = None,
    form: Form = "compensated",
    raw: Annotated[bool, Query(description="As the sensor sent them.")] = False,
    flags: Annotated[bool, Query(description="Add a column that says why a reading is left out.")] = False,
) -> StreamingResponse:
    """Every reading as CSV, as `shm export` writes it."""
    applied = caller.structure(structure_id)
    pieces = export_csv(
        caller.installation, applied, name, span_in(applied, start, to), form=form, raw=raw, flags=flags
    )
    file = quote(f"{applied.id}-{name}{'-simulated' if applied.structure.simulated else ''}.csv", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{file}"}
    return StreamingResponse(pieces, media_type="text/csv", headers=headers)


@router.get("/exclusions")
def list_exclusions(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Exclusion]:
    """The spans that fits and spectra leave out, newest first, with those that were withdrawn."""
    found = exclusions.list_exclusions(caller.installation, caller.structure(structure_id).id)
    return paging.cut(Exclusion, sorted(found, key=lambda one: -one["id"]))


@router.post("/exclusions", status_code=201)
def add_exclusion(caller: Editor, structure_id: StructureId, order: ExclusionOrder) -> Exclusion:
    """Leave a span out of fits and spectra. Its readings stay, and still raise their alerts."""
    applied = caller.structure(structure_id)
    start, end = time_in(applied, order.start), time_in(applied, order.to)
    added = exclusions.exclude(
        caller.installation, structure_id, start, end, order.reason, sensors=order.sensors, by=caller.token.label
    )
    return Exclusion.model_validate(added)


@router.post("/exclusions/{number}/withdraw")
def withdraw_exclusion(caller: Editor, structure_id: StructureId, number: Number, because: Because) -> Exclusion:
    """Let the span count again."""
    caller.structure(structure_id)
    withdrawn = exclusions.withdraw_exclusion(
        caller.installation, structure_id, number, by=caller.token.label, reason=because.reason
    )
    return Exclusion.model_validate(withdrawn)
