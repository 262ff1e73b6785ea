"""The editor of a structure file, and its revisions."""

from importlib.resources import files

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from shm.monitor.revisions import changed_lines
from shm.web.access import Editor, Reader, StructureId
from shm.web.api import definitions
from shm.web.api.bodies import TextBody
from shm.web.pages.frame import ROWS, fragment, page, structure_page
from shm.web.rendering import render
from shm.web.schemas.common import Offset, OptionalNumber, Paging

router = APIRouter()

_OWN = "/structures/{structure_id}"


@router.get("/new")
def new_structure_page(request: Request, caller: Editor) -> HTMLResponse:
    template = (files("shm.examples") / "template.toml").read_text(encoding="utf-8")
    return page(request, caller, "new_structure.html", text=template)


@router.get(f"{_OWN}/definition")
def definition_page(request: Request, caller: Reader, structure_id: StructureId) -> HTMLResponse:
    return structure_page(request, caller, structure_id, "definition", applied=caller.structure(structure_id))


@router.get(f"{_OWN}/revisions")
def revisions_page(
    request: Request,
    caller: Reader,
    structure_id: StructureId,
    earlier: OptionalNumber = None,
    later: OptionalNumber = None,
    offset: Offset = 0,
) -> HTMLResponse:
    later = later or caller.structure(structure_id).revision
    return structure_page(
        request,
        caller,
        structure_id,
        "revisions",
        revisions=definitions.list_revisions(caller, structure_id, Paging(ROWS, offset)),
        difference=definitions.compare_revisions(caller, structure_id, later, earlier),
    )


@router.post(f"{_OWN}/draft/assessment")
def preview_fragment(request: Request, caller: Editor, structure_id: StructureId, text: TextBody) -> HTMLResponse:
    preview, present = definitions.preview_draft(caller, structure_id, text), caller.installation.find(structure_id)
    lines = changed_lines(present.text, text) if present else []
    return render(request, "fragments/preview.html", preview=preview, lines=lines)


@router.post(f"{_OWN}/draft/backtest")
def backtest_fragment(request: Request, caller: Editor, structure_id: StructureId, text: TextBody) -> HTMLResponse:
    backtest = definitions.backtest_draft(caller, structure_id, text)
    return fragment(request, caller, structure_id, "backtest", backtest=backtest)
