"""A structure's overview."""

from contextlib import suppress
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, JSONResponse

from shm.monitor.errors import NotFound
from shm.times import DAY, YEAR, iso, parse_time
from shm.web.access import Reader, StructureId
from shm.web.api import assessments
from shm.web.api.alerts import list_alerts, list_outages
from shm.web.charts.reliability import beta_figure, distribution_figure
from shm.web.pages.frame import EVERYTHING, OptionalText, structure_page
from shm.web.schemas.common import OptionalNumber, Paging

router = APIRouter(prefix="/structures/{structure_id}")

Since = Literal["day", "week", "month", "year", "first"]
_BACK: dict[Since, int] = {"day": DAY, "week": 7 * DAY, "month": 30 * DAY, "year": YEAR, "first": 200 * YEAR}


@router.get("")
def overview_page(
    request: Request,
    caller: Reader,
    structure_id: StructureId,
    limit_state: OptionalText = None,
    assessment: OptionalNumber = None,
    earlier: OptionalNumber = None,
    since: Since = "month",
) -> HTMLResponse:
    caller.structure(structure_id)
    result = assessments.one_assessment(caller, structure_id, assessment) if assessment else None
    with suppress(NotFound):
        result = result or assessments.latest_assessment(caller, structure_id)
    shown: dict[str, Any] = {}
    if result:
        then = iso(parse_time(result.assessed_at) - _BACK[since])
        shown = {
            "comparison": assessments.why_it_changed(caller, structure_id, result.id, earlier, then),
            "distributions": {name: distribution_figure(name, one) for name, one in result.variables.items()},
        }
    return structure_page(
        request,
        caller,
        structure_id,
        "overview",
        result=result,
        past=assessment is not None,
        wanted=limit_state,
        since=None if earlier else since,
        alerts=list_alerts(caller, Paging(4), structure_id),
        outages=list_outages(caller, EVERYTHING, structure_id).items,
        **shown,
    )


@router.get("/history/{name}/chart")
def beta_chart(caller: Reader, structure_id: StructureId, name: str) -> JSONResponse:
    history = assessments.beta_over_time(caller, structure_id)
    if name not in history.limit_states:
        raise NotFound(f"No assessment has a limit state {name!r:.80}.")
    return JSONResponse(beta_figure(name, history, caller.structure(structure_id).structure.timezone).to_dict())
