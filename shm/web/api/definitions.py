"""The structure file: its revisions, and trying a draft before it is applied."""

import re
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from pydantic import Field

from shm.monitor import drafts, revisions
from shm.web.access import Editor, Reader, StructureId
from shm.web.api.bodies import TAKES_A_STRUCTURE_FILE, TOML, TextBody, gives
from shm.web.problems import Refusal
from shm.web.schemas.alerts import Alert
from shm.web.schemas.assessments import Levels, Result
from shm.web.schemas.common import Answer, From, Number, Page, Paged, Time, To, span_in
from shm.web.schemas.structures import Application, Checked, Difference, Revision

router = APIRouter(tags=["Definitions"])

_OWN = "/structures/{structure_id}"


class Preview(Answer):
    before: Result | None
    """Of the present revision; null for a new structure."""
    after: Result
    warnings: list[str]


class TestedLevels(Levels):
    alerts: int
    alerts_a_year: float | None


class Backtest(Answer):
    readings: int
    start: Time | None = Field(alias="from")
    to: Time | None
    thresholds: dict[str, TestedLevels]
    alerts: list[Alert]
    warnings: list[str]


@router.get(f"{_OWN}/definition", response_class=Response, responses=gives(TOML))
def get_definition(caller: Reader, structure_id: StructureId) -> Response:
    """The present structure file. Its `ETag` is the revision."""
    applied = caller.structure(structure_id)
    return Response(applied.text, media_type=f"{TOML}; charset=utf-8", headers={"ETag": f'"{applied.revision}"'})


@router.put(f"{_OWN}/definition", openapi_extra=TAKES_A_STRUCTURE_FILE, responses={201: {"model": Application}})
def put_definition(
    caller: Editor,
    structure_id: StructureId,
    text: TextBody,
    response: Response,
    if_match: Annotated[str | None, Header(description="The `ETag` of the revision that was edited.")] = None,
    if_none_match: Annotated[str | None, Header(description="`*`: only if the structure is new.")] = None,
) -> Application:
    """Store a new revision, or a new structure.

    With `If-Match`, the answer is 412 if someone else has applied a revision since. A file that is refused changes
    nothing, and `errors` gives each fault with its line.
    """
    based_on = 0 if if_none_match == "*" else None
    if if_match == "*":
        caller.structure(structure_id)
    elif if_match is not None:
        # A proxy that compresses makes the tag weak.
        if not (tag := re.fullmatch(r'(?:W/)?"?([0-9]{1,9})"?', if_match.strip())):
            raise Refusal(412, 'If-Match must be the ETag of a revision, such as "3".')
        based_on = int(tag[1])
    done = caller.compute(drafts.apply_draft, structure_id, text, caller.token.label, based_on)
    response.headers["ETag"] = f'"{done.revision}"'
    if done.changed and done.revision == 1:
        response.status_code = 201
    return Application(**asdict(done))


@router.get(f"{_OWN}/revisions")
def list_revisions(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Revision]:
    """Who applied each revision and when, newest first."""
    return paging.cut(Revision, revisions.list_revisions(caller.installation, caller.structure(structure_id).id))


@router.get(f"{_OWN}/revisions/{{number}}", response_class=Response, responses=gives(TOML))
def get_revision(caller: Reader, structure_id: StructureId, number: Number) -> Response:
    """The structure file of one revision."""
    text = revisions.revision_text(caller.installation, caller.structure(structure_id).id, number)
    return Response(text, media_type=f"{TOML}; charset=utf-8")


@router.get(f"{_OWN}/revisions/{{number}}/changes")
def compare_revisions(
    caller: Reader,
    structure_id: StructureId,
    number: Number,
    earlier: Annotated[int | None, Query(ge=1, lt=2**31, description="By default the revision before.")] = None,
) -> Difference:
    """The lines in which two revisions differ."""
    caller.structure(structure_id)
    earlier = earlier or max(number - 1, 1)
    after, before = (revisions.revision_text(caller.installation, structure_id, one) for one in (number, earlier))
    return Difference(before=earlier, after=number, lines=revisions.changed_lines(before, after))


@router.post("/check", openapi_extra=TAKES_A_STRUCTURE_FILE)
def check_definition(caller: Editor, text: TextBody) -> Checked:
    """Validate a structure file, as `shm check` does. The answer is 200 whether or not it is `valid`."""
    return Checked(**caller.compute(drafts.check_draft, text))


@router.post(f"{_OWN}/draft/assessment", openapi_extra=TAKES_A_STRUCTURE_FILE)
def preview_draft(caller: Editor, structure_id: StructureId, text: TextBody) -> Preview:
    """What applying this file would do to beta and the thresholds, with the stored readings and evidence."""
    # Made here, so that it is also removed after a worker that was ended at its time limit.
    with TemporaryDirectory(prefix="preview-", dir=caller.installation.directory) as scratch:
        return Preview(**caller.compute(drafts.preview_draft, structure_id, text, Path(scratch)))


@router.post(f"{_OWN}/draft/backtest", openapi_extra=TAKES_A_STRUCTURE_FILE)
def backtest_draft(
    caller: Editor, structure_id: StructureId, text: TextBody, start: From = None, to: To = None
) -> Backtest:
    """The alerts that this file would have raised on the stored readings. Nobody is told."""
    span = span_in(caller.structure(structure_id), start, to)
    return Backtest.model_validate(caller.compute(drafts.backtest_draft, structure_id, text, span))
