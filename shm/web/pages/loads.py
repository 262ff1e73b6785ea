"""A structure's loads."""

from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from pydantic import FiniteFloat

from shm.web import load_views
from shm.web.access import Reader, StructureId
from shm.web.pages.frame import BlankIsNone, fragment, structure_page

router = APIRouter(prefix="/structures/{structure_id}/loads")


@router.get("")
def loads_page(request: Request, caller: Reader, structure_id: StructureId) -> HTMLResponse:
    variables = load_views.with_extremes(caller.structure(structure_id).structure)
    return structure_page(request, caller, structure_id, "loads", variables=variables)


@router.get("/variables/{name}")
def extremes_fragment(
    request: Request,
    caller: Reader,
    structure_id: StructureId,
    name: str,
    code_value: Annotated[FiniteFloat | None, BlankIsNone] = None,
) -> HTMLResponse:
    view = load_views.extremes_view(caller, structure_id, name, code_value)
    return fragment(request, caller, structure_id, "extremes", view=view, code_value=code_value)


@router.get("/spectra/{name}")
def spectrum_fragment(request: Request, caller: Reader, structure_id: StructureId, name: str) -> HTMLResponse:
    view = load_views.spectrum_view(caller, structure_id, name)
    return fragment(request, caller, structure_id, "spectrum", view=view)
