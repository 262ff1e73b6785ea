"""What the pages share: the bar at the top, and the heading of a structure."""

from typing import Annotated, Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from pydantic import BeforeValidator

from shm.web.access import Caller
from shm.web.api.alerts import list_alerts
from shm.web.api.structures import structure_standing
from shm.web.rendering import render
from shm.web.schemas.common import Paging

ROWS = 50
EVERYTHING = Paging(limit=2**31)

# A form sends a field that is left open as an empty text.
BlankIsNone = BeforeValidator(lambda text: text or None)
OptionalText = Annotated[str | None, BlankIsNone]


def page(request: Request, caller: Caller, name: str, **values: Any) -> HTMLResponse:
    troubled = any(request.app.state.health().values())
    return render(request, name, open_alerts=list_alerts(caller, Paging(1)).total, troubled=troubled, **values)


def structure_page(request: Request, caller: Caller, structure_id: str, tab: str, **values: Any) -> HTMLResponse:
    standing = structure_standing(caller, structure_id)
    return page(request, caller, f"structure/{tab}.html", tab=tab, s=standing, **about(caller, structure_id), **values)


def fragment(request: Request, caller: Caller, structure_id: str, name: str, **values: Any) -> HTMLResponse:
    return render(request, f"fragments/{name}.html", **about(caller, structure_id), **values)


def about(caller: Caller, structure_id: str) -> dict[str, Any]:
    structure = caller.structure(structure_id).structure
    return {"structure": structure, "zone": structure.timezone, "own": f"/structures/{structure.id}"}
