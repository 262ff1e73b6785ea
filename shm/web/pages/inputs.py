"""What people and gateways bring to a structure: evidence, files and messages."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from pydantic import FiniteFloat

from shm.web.access import Editor, Reader, StructureId
from shm.web.api import evidence, imports, planning
from shm.web.charts.reliability import plan_figure
from shm.web.pages.frame import EVERYTHING, ROWS, BlankIsNone, OptionalText, fragment, structure_page
from shm.web.schemas.common import Offset, Paging

router = APIRouter(prefix="/structures/{structure_id}")


@router.get("/evidence")
def evidence_page(request: Request, caller: Reader, structure_id: StructureId) -> HTMLResponse:
    entries = evidence.list_evidence(caller, structure_id, EVERYTHING).items
    return structure_page(request, caller, structure_id, "evidence", entries=entries[::-1])


@router.get("/plan")
def plan_fragment(
    request: Request,
    caller: Reader,
    structure_id: StructureId,
    limit_state: str,
    variable: OptionalText = None,
    uncertainty: Annotated[FiniteFloat | None, BlankIsNone] = None,
) -> HTMLResponse:
    plan = planning.plan_measurement(caller, structure_id, limit_state, variable, uncertainty)
    return fragment(request, caller, structure_id, "plan", plan=plan, figure=plan_figure(plan))


@router.get("/data")
def data_page(request: Request, caller: Reader, structure_id: StructureId, offset: Offset = 0) -> HTMLResponse:
    return structure_page(
        request,
        caller,
        structure_id,
        "data",
        imports=imports.list_imports(caller, structure_id, Paging(ROWS, offset)),
        rejected=imports.list_rejections(caller, Paging(ROWS), structure_id),
        conflicts=imports.list_conflicts(caller, structure_id, Paging(ROWS)),
        raw_units={name: series.raw_unit for name, series in caller.structure(structure_id).series.items()},
    )


@router.post("/imports")
def upload_fragment(
    request: Request,
    caller: Editor,
    structure_id: StructureId,
    report: Annotated[imports.ImportReport, Depends(imports.upload_files)],
) -> HTMLResponse:
    return fragment(request, caller, structure_id, "import", report=report)
