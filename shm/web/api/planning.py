"""What is worth measuring, and what may be assumed without measuring."""

from typing import Annotated

from fastapi import APIRouter, Query

from shm.materials import priors
from shm.monitor.outlook import plan_of
from shm.web.access import Reader, StructureId
from shm.web.schemas.assessments import Plan
from shm.web.schemas.common import Answer, Page, Paged

router = APIRouter(tags=["Evidence"])


class Prior(Answer):
    name: str
    quantity: str
    unit: str | None
    source: str
    family: str
    mean: float | None
    std: float | None
    cov: float | None


@router.get("/structures/{structure_id}/plan")
def plan_measurement(
    caller: Reader,
    structure_id: StructureId,
    limit_state: Annotated[str, Query(max_length=200, examples=["bending"])],
    variable: Annotated[str | None, Query(max_length=200)] = None,
    uncertainty: Annotated[float | None, Query(allow_inf_nan=False, description="Of the method, standard.")] = None,
    value: Annotated[float | None, Query(allow_inf_nan=False, description="Expected; by default the mean.")] = None,
) -> Plan:
    """Rank a limit state's variables by what knowing them would give, and judge a method, as `shm plan` does."""
    caller.structure(structure_id)
    with caller.computations.slot(caller.token.id):
        return Plan(**plan_of(caller.installation, structure_id, limit_state, variable, uncertainty, value))


@router.get("/priors")
def list_priors(caller: Reader, paging: Paged) -> Page[Prior]:
    """The library of priors that a variable can name, with their sources."""
    return paging.cut(Prior, [one.to_dict() for one in priors()])
