"""The portfolio, and one structure's standing."""

from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from shm.monitor import retirement
from shm.monitor.portfolio import BY_URGENCY, Status, portfolio
from shm.web.access import Editor, Reader, StructureId
from shm.web.schemas.common import Because, Page, Paged
from shm.web.schemas.structures import Standing

router = APIRouter(tags=["Structures"])

Search = Annotated[str, Query(max_length=200, description="Words that the name or the id must all hold.")]


class Portfolio(Page[Standing]):
    by_status: dict[Status, int] = Field(description="How many match the search, before the filter by status.")
    below_target_in_alarm: int = Field(
        description="Those of them that count under `alarm`, and are below a target as well."
    )


@router.get("/structures")
def list_structures(caller: Reader, paging: Paged, search: Search = "", status: Status | None = None) -> Portfolio:
    """The portfolio, the most urgent structure first."""
    words = search.casefold().split()
    found = [
        one
        for one in portfolio(caller.installation, caller.token.structure)
        if all(word in f"{one['name']} {one['id']}".casefold() for word in words)
    ]
    counts = Counter(one["status"] for one in found)
    page = paging.cut(Standing, [one for one in found if status in (None, one["status"])])
    alarms = [one["limit_states"].values() for one in found if one["status"] == "alarm"]
    both = sum(any(state["status"] == "below_target" for state in states) for states in alarms)
    return Portfolio(**dict(page), by_status={one: counts[one] for one in BY_URGENCY}, below_target_in_alarm=both)


@router.get("/structures/{structure_id}")
def structure_standing(caller: Reader, structure_id: StructureId) -> Standing:
    """One structure's status, and why."""
    return Standing.model_validate(portfolio(caller.installation, caller.structure(structure_id).id)[0])


@router.post("/structures/{structure_id}/retire", status_code=204)
def retire_structure(caller: Editor, structure_id: StructureId, order: Because) -> None:
    """End its assessments and silence alerts. Its data stays."""
    retirement.retire(
        caller.installation, caller.structure(structure_id).id, by=caller.token.label, reason=order.reason
    )


@router.post("/structures/{structure_id}/reinstate", status_code=204)
def reinstate_structure(caller: Editor, structure_id: StructureId) -> None:
    """Monitor a retired structure again."""
    retirement.reinstate(caller.installation, caller.structure(structure_id).id, by=caller.token.label)
