"""Alerts, and what people do with them."""

from datetime import UTC
from typing import Annotated, Any, Self

from fastapi import APIRouter, Query
from pydantic import Field, model_validator

from shm.expressions.units import parse_duration
from shm.monitor.alerting import actions
from shm.monitor.errors import NotFound
from shm.structure import Structure
from shm.structure.notify import AlertKind
from shm.times import now
from shm.web.access import Caller, Reader, Responder, StructureId
from shm.web.schemas.alerts import Alert, AlertInFull, Outage, Severity
from shm.web.schemas.common import Because, Body, Note, Number, Page, Paged, Reason, TimeText, example, time_from

router = APIRouter(tags=["Alerts"])


class Remark(Body):
    model_config = example(reason="Inspection ordered.")
    reason: Note = ""


class Comment(Body):
    model_config = example(text="The site team is on its way.")
    text: Reason


class ForSomeTime(Remark):
    until: TimeText | None = None
    duration: str | None = Field(None, max_length=40)
    """In place of `until`, such as "8 h"."""

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.until is not None and self.duration is not None:
            raise ValueError("Give either 'until' or 'duration'.")
        return self

    def end(self, caller: Caller, structure_id: str | None) -> int | None:
        # An empty text is a slip, and must not silence alerts until further notice.
        if self.until is not None:
            return time_from(self.until, caller.structure(structure_id).structure.timezone if structure_id else UTC)
        return None if self.duration is None else now() + parse_duration(self.duration)


class Shelving(ForSomeTime):
    model_config = example(duration="8 h", reason="Load test in progress.")


class OutageOrder(ForSomeTime):
    model_config = example(source="w_mid", duration="2 days", reason="The sensor is being replaced.")
    source: str | None = Field(None, max_length=200)
    """A sensor, threshold or limit state; null for the whole structure."""


class Return(Remark):
    model_config = example(source="w_mid", reason="Replaced and calibrated.")
    source: str | None = Field(None, max_length=200)


@router.get("/alerts")
def list_alerts(
    caller: Reader,
    paging: Paged,
    structure: str | None = None,
    everything: Annotated[bool, Query(alias="all", description="Also those that are over and acknowledged.")] = False,
    kind: AlertKind | None = None,
    severity: Severity | None = None,
) -> Page[Alert]:
    """The alerts that are active or unacknowledged, newest first."""
    only = caller.narrowed(structure)
    if only is not None and caller.installation.find(only) is None:
        # A token may be made before its structure.
        return paging.page([], 0)
    chosen: dict[str, Any] = {"everything": everything, "kind": kind, "severity": severity}
    found = actions.list_alerts(caller.installation, only, limit=paging.limit, offset=paging.offset, **chosen)
    return paging.page([Alert(**one) for one in found], actions.count_alerts(caller.installation, only, **chosen))


@router.get("/alerts/{number}")
def show_alert(caller: Reader, number: Number) -> AlertInFull:
    """An alert with its history, and who has been told."""
    try:
        alert = actions.show_alert(caller.installation, number)
    except NotFound:
        alert = None
    # The same answer whether or not it belongs to another structure.
    if alert is None or not caller.reaches(alert["structure"]):
        raise NotFound(f"There is no alert {number}.")
    signal = None
    if alert["structure"]:
        signal = signal_of(caller.structure(alert["structure"]).structure, alert["kind"], alert["source"])
    return AlertInFull(**alert, signal=signal)


@router.post("/alerts/{number}/ack")
def acknowledge_alert(caller: Responder, number: Number, remark: Remark | None = None) -> Alert:
    """Say that someone has seen it, which stops its reminders. It stays open while its cause lasts."""
    show_alert(caller, number)
    reason = remark.reason if remark else ""
    return Alert(**actions.acknowledge(caller.installation, [number], by=caller.token.label, reason=reason)[0])


@router.post("/alerts/{number}/shelve")
def shelve_alert(caller: Responder, number: Number, order: Shelving | None = None) -> Alert:
    """Send nothing about it for a time: by default 8 hours, and at most a year."""
    order = order or Shelving()
    until = order.end(caller, show_alert(caller, number).structure)
    if until is None:
        until = now() + actions.DEFAULT_SHELF
    return Alert(**actions.shelve(caller.installation, number, until, by=caller.token.label, reason=order.reason))


@router.post("/alerts/{number}/unshelve")
def unshelve_alert(caller: Responder, number: Number, remark: Remark | None = None) -> Alert:
    """End its shelving early."""
    show_alert(caller, number)
    reason = remark.reason if remark else ""
    return Alert(**actions.unshelve(caller.installation, number, by=caller.token.label, reason=reason))


@router.post("/alerts/{number}/comment")
def comment_on_alert(caller: Responder, number: Number, comment: Comment) -> Alert:
    """Add a comment to its history."""
    show_alert(caller, number)
    return Alert(**actions.comment(caller.installation, number, comment.text, by=caller.token.label))


@router.post("/alerts/{number}/close")
def close_alert(caller: Responder, number: Number, because: Because) -> Alert:
    """End an alert whose rule has left the structure file, so that nothing can clear it any more."""
    show_alert(caller, number)
    return Alert(**actions.close(caller.installation, number, by=caller.token.label, reason=because.reason))


@router.get("/outages")
def list_outages(caller: Reader, paging: Paged, structure: str | None = None) -> Page[Outage]:
    """What is out of service, so that nobody is told of its alerts."""
    return paging.cut(Outage, actions.list_out_of_service(caller.installation, caller.narrowed(structure)))


@router.post("/structures/{structure_id}/out-of-service", status_code=204)
def take_out_of_service(caller: Responder, structure_id: StructureId, order: OutageOrder) -> None:
    """Send nothing about a sensor, a threshold, a limit state or the whole structure."""
    until, by = order.end(caller, caller.structure(structure_id).id), caller.token.label
    actions.take_out_of_service(
        caller.installation, structure_id, order.source, until=until, by=by, reason=order.reason
    )


@router.post("/structures/{structure_id}/in-service", status_code=204)
def return_to_service(caller: Responder, structure_id: StructureId, order: Return) -> None:
    """End an outage."""
    caller.structure(structure_id)
    by = caller.token.label
    actions.return_to_service(caller.installation, structure_id, order.source, by=by, reason=order.reason)


def signal_of(structure: Structure, kind: str, source: str) -> str | None:
    """The signal that an alert is about, as long as the structure file still has its source."""
    if kind == "sensor" and source in structure.sensors:
        return source
    if kind in ("threshold", "sensor") and source in structure.thresholds:
        return structure.thresholds[source].signal
    if kind == "load" and source in structure.variables and (monitor := structure.variables[source].monitor):
        return monitor.signal
    return None
