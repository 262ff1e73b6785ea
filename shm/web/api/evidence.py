"""Test results and measurements."""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from shm.monitor import evidence
from shm.web.access import Editor, Reader, StructureId
from shm.web.schemas.common import Answer, Because, Body, Note, Number, Page, Paged, Time, Withdrawal, example

router = APIRouter(prefix="/structures/{structure_id}", tags=["Evidence"])

Quantity = float | Annotated[str, Field(max_length=200)]


class Entry(Body):
    """The keys of `[[evidence]]` in a structure file. A number may be text with its unit, such as "35.1 MPa"."""

    model_config = example(variable="R", value=440, uncertainty=10, method="Load test", date="2026-05-06")
    variable: Note | None = None
    samples: list[Quantity] | None = Field(None, max_length=10_000)
    value: Quantity | None = None
    uncertainty: Quantity | None = None
    measurement: dict[str, Any] | None = None
    """In place of `value` and `uncertainty`: a model of the measurement, evaluated by the GUM."""
    unit: Note | None = None
    mode: Literal["combine", "replace"] | None = None
    factor: float | None = None
    response: Note | None = None
    """In place of `variable`: the formula of what a load test has measured."""
    survived: Note | None = None
    """In place of `variable`: the limit state that has withstood a proof load."""
    given: dict[str, Any] | None = None
    """What was known during a load test."""
    confirmed: bool | None = None
    """Take it although it is far from what was expected."""
    date: Note | None = None
    by: Note | None = None
    method: Note | None = None
    note: Note | None = None


class Effect(Answer):
    before: float | None
    after: float | None
    target_beta: float
    status: str


class Evidence(Answer):
    id: int | None
    """Null for an entry of the structure file."""
    origin: Literal["file", "recorded"]
    kind: str
    about: str
    result: str
    date: str | None
    by: str
    method: str
    note: str
    entry: dict[str, Any]
    recorded_at: Time | None
    warnings: list[str]
    beta: dict[str, Effect]
    """Of each limit state, before and after it was recorded."""
    withdrawn: Withdrawal | None


@router.get("/evidence")
def list_evidence(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Evidence]:
    """The entries of the file, and then the recorded ones, oldest first. The withdrawn are included."""
    return paging.cut(Evidence, evidence.list_evidence(caller.installation, caller.structure(structure_id).id))


@router.post("/evidence", status_code=201)
def add_evidence(
    caller: Editor,
    structure_id: StructureId,
    entry: Entry,
    again: Annotated[bool, Query(description="Take it although the same result is on record.")] = False,
) -> Evidence:
    """Record an entry, assess with it, and answer with its effect on beta."""
    add = partial(evidence.add_evidence, by=caller.token.label, again=again)
    return Evidence(**caller.compute(add, caller.structure(structure_id).id, entry.model_dump(exclude_none=True)))


@router.post("/evidence/{number}/withdraw")
def withdraw_evidence(caller: Editor, structure_id: StructureId, number: Number, because: Because) -> Evidence:
    """Stop an entry from counting, and assess without it. It stays on record."""
    withdraw = partial(evidence.withdraw_evidence, by=caller.token.label, reason=because.reason)
    return Evidence(**caller.compute(withdraw, caller.structure(structure_id).id, number))
