"""A structure's forecast and scenarios."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from shm.web.access import Reader, StructureId
from shm.web.api import outlook
from shm.web.api.structures import structure_standing
from shm.web.charts.reliability import forecast_figure
from shm.web.pages.frame import fragment, structure_page

router = APIRouter(prefix="/structures/{structure_id}/outlook")


@router.get("")
def outlook_page(request: Request, caller: Reader, structure_id: StructureId) -> HTMLResponse:
    return structure_page(request, caller, structure_id, "outlook")


@router.get("/forecast")
def forecast_fragment(
    request: Request, caller: Reader, structure_id: StructureId, years: outlook.Years = None
) -> HTMLResponse:
    forecast = outlook.forecast_beta(caller, structure_id, years)
    by_urgency = sorted(forecast.limit_states.items(), key=lambda item: item[1].below_target_on or "never")
    figures = {
        name: forecast_figure(name, one.dates, one.beta, one.target_beta, one.cumulative_beta, one.cumulative_target)
        for name, one in by_urgency
    }
    return fragment(request, caller, structure_id, "forecast", forecast=forecast, figures=figures)


@router.get("/scenarios")
def scenarios_fragment(request: Request, caller: Reader, structure_id: StructureId) -> HTMLResponse:
    found, standing = outlook.assess_scenarios(caller, structure_id), structure_standing(caller, structure_id)
    return fragment(request, caller, structure_id, "scenarios", found=found, s=standing)
