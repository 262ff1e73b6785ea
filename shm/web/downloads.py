"""The route of the report, apart from the others because the report is made from them."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from shm.web.access import Reader, StructureId
from shm.web.report import report_of

router = APIRouter(tags=["Assessments"])


@router.get("/structures/{structure_id}/report", response_class=HTMLResponse)
def download_report(caller: Reader, structure_id: StructureId) -> HTMLResponse:
    """The latest assessment as one printable page, with model, data, evidence, results and plots."""
    file = f"{caller.structure(structure_id).id}-report.html"
    return HTMLResponse(
        report_of(caller, structure_id), headers={"Content-Disposition": f'attachment; filename="{file}"'}
    )
