"""What damage would do to beta, and what time will."""

from typing import Annotated

from fastapi import APIRouter, Query

from shm.monitor import outlook
from shm.web.access import Reader, StructureId
from shm.web.schemas.assessments import LimitStateResult, Result
from shm.web.schemas.common import Answer, Time

router = APIRouter(prefix="/structures/{structure_id}", tags=["Outlook"])

Years = Annotated[int | None, Query(ge=1, le=200, description="By default as the structure file says, or 30.")]


class ChangedResult(LimitStateResult):
    beta_change: float | None
    """Against the intact structure."""


class Sighting(Answer):
    installed: bool
    unit: str
    shift: float | None
    shift_at_rest: float | None
    """Without traffic; null where the response cannot show it."""
    noise: float | None
    visible: bool | None
    """Whether the shift stands out from the noise; null where that is not known."""
    note: str | None
    """What the response cannot show by its definition."""


class Scenario(Answer):
    description: str
    set: dict[str, str]
    limit_states: dict[str, ChangedResult]
    sensors: dict[str, Sighting]
    seen_by: list[str]
    would_be_seen_by: list[str]
    """Sensors that are only thought of."""


class Scenarios(Answer):
    assessed_at: Time
    intact: Result
    scenarios: dict[str, Scenario]
    sensors_without_response: list[str]


class Course(Answer):
    target_beta: float
    dates: list[str]
    beta: list[float | None]
    """For one reference period from each date."""
    cumulative_beta: list[float | None]
    """Of failing at any time from today to a year after each date."""
    cumulative_target: list[float | None]
    below_target_on: str | None
    undetermined_from: str | None
    changes_with: list[str]
    warnings: list[str]


class Forecast(Answer):
    assessed_at: Time
    years: int
    inspect_by: str | None
    inspect_for: str | None
    limit_states: dict[str, Course]
    warnings: list[str]


@router.get("/scenarios")
def assess_scenarios(caller: Reader, structure_id: StructureId) -> Scenarios:
    """Beta under each scenario of the structure file, and which sensors would show it."""
    with caller.computations.slot(caller.token.id):
        return Scenarios(**outlook.scenarios_of(caller.installation, caller.structure(structure_id).id))


@router.get("/forecast")
def forecast_beta(caller: Reader, structure_id: StructureId, years: Years = None) -> Forecast:
    """Beta in the years to come, and when it falls under its target."""
    with caller.computations.slot(caller.token.id):
        return Forecast(**outlook.forecast_of(caller.installation, caller.structure(structure_id).id, years))
