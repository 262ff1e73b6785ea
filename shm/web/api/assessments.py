"""Assessments: the latest, earlier ones, a new one, and how they differ."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from shm.monitor import history
from shm.monitor.evidence import list_evidence
from shm.monitor.portfolio import TREND_OVER
from shm.monitor.revisions import list_revisions
from shm.monitor.work import assess_stored
from shm.store.tables import beta_history
from shm.times import iso, now, parse_time
from shm.web.access import Caller, Reader, Responder, StructureId
from shm.web.schemas.assessments import Assessment, Comparison, Event, History, Outline
from shm.web.schemas.common import Body, From, Number, Page, Paged, TimeText, To, example, span_in, time_in

router = APIRouter(prefix="/structures/{structure_id}", tags=["Assessments"])


class AssessmentOrder(Body):
    model_config = example(method="auto", seed=0)
    method: Literal["auto", "form", "sorm", "mc", "ais", "subset", "cornell", "response-surface"] = "auto"
    seed: int = Field(0, ge=0, lt=2**31)


@router.get("/assessment")
def latest_assessment(caller: Reader, structure_id: StructureId) -> Assessment:
    """The latest assessment, with all that it rests on."""
    return Assessment(**history.stored_assessment(caller.installation, caller.structure(structure_id).id))


@router.get("/assessments")
def list_assessments(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Outline]:
    """Every assessment in outline, newest first."""
    caller.structure(structure_id)
    with caller.installation.store.state.read() as connection:
        outlines, total = beta_history.page(connection, structure_id, paging.limit, paging.offset)
    return paging.page([Outline(**vars(one) | {"assessed_at": iso(one.assessed_at)}) for one in outlines], total)


@router.post("/assessments", status_code=201)
def assess_now(caller: Responder, structure_id: StructureId, order: AssessmentOrder | None = None) -> Assessment:
    """Bring the summaries up to date, assess, and answer once the result and its alerts are stored."""
    caller.structure(structure_id)
    order = order or AssessmentOrder()
    # The service's own worker computes it; this only waits.
    with caller.computations.slot(caller.token.id):
        result = assess_stored(caller.installation, structure_id, order.method, order.seed, by=caller.token.label)
    return Assessment(**result)


@router.get("/assessments/{number}")
def one_assessment(caller: Reader, structure_id: StructureId, number: Number) -> Assessment:
    """An assessment as it was stored."""
    return Assessment(**history.stored_assessment(caller.installation, caller.structure(structure_id).id, number))


@router.get("/assessments/{number}/changes")
def why_it_changed(
    caller: Reader,
    structure_id: StructureId,
    number: Number,
    earlier: Annotated[int | None, Query(ge=1, lt=2**31, description="The assessment to compare with.")] = None,
    since: Annotated[TimeText | None, Query()] = None,
) -> Comparison:
    """The change of each beta, variable by variable.

    It is compared with the assessment `earlier`, or with the one that stood at the time `since`: by default, 30 days
    ago.
    """
    installation, applied = caller.installation, caller.structure(structure_id)
    after = history.stored_assessment(installation, structure_id, number)
    if earlier is not None:
        before = history.stored_assessment(installation, structure_id, earlier)
    else:
        at = time_in(applied, since) if since else now() - TREND_OVER
        before = history.assessment_standing_at(installation, structure_id, at)
    formulas = [state.g for state in applied.structure.limit_states.values()]
    ageing = after["revision"] != applied.revision or any("age" in g.names for g in formulas)
    explained = history.explain_change(before, after, ageing)
    outlines = {"before": _outline(before), "after": _outline(after)}
    return Comparison.model_validate(outlines | {"limit_states": explained})


@router.get("/history")
def beta_over_time(
    caller: Reader,
    structure_id: StructureId,
    start: From = None,
    to: To = None,
    points: Annotated[int, Query(ge=8, le=20_000)] = 1000,
) -> History:
    """Each limit state's beta over time, thinned so that no extreme is lost, with revisions and evidence."""
    span = span_in(caller.structure(structure_id), start, to)
    lines = history.beta_over_time(caller.installation, structure_id, span, points)
    events = [one for one in _events(caller, structure_id) if span[0] <= parse_time(one.at) < span[1]]
    return History.model_validate({"limit_states": lines, "events": sorted(events, key=lambda one: parse_time(one.at))})


def _events(caller: Caller, structure_id: str) -> list[Event]:
    events = [
        Event(at=one["applied_at"], kind="revision", text=f"Revision {one['revision']}")
        for one in list_revisions(caller.installation, structure_id)
    ]
    for one in list_evidence(caller.installation, structure_id):
        if one["recorded_at"]:
            what = f"Evidence {one['id']} on {one['about']}"
            events.append(Event(at=one["recorded_at"], kind="evidence", text=f"{what}: {one['result']}"))
            if one["withdrawn"]:
                events.append(Event(at=one["withdrawn"]["at"], kind="evidence", text=f"{what} withdrawn"))
    return events


def _outline(result: history.Json) -> history.Json:
    verdicts = {
        name: {key: state[key] for key in ("beta", "target_beta", "status")}
        for name, state in result["limit_states"].items()
    }
    return {key: result[key] for key in ("id", "revision", "assessed_at")} | {"limit_states": verdicts}
