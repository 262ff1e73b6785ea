"""Logger files, and the input that was refused.

`shm.monitor.importing` is imported on use, so that a service that gets no files does not carry their readers.
"""

import shutil
from collections.abc import AsyncIterator
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request
from starlette.datastructures import FormData, UploadFile

from shm.monitor import Installation, rejections
from shm.monitor.import_options import ImportOptions, import_options
from shm.web.access import Editor, Reader, StructureId
from shm.web.api.bodies import takes
from shm.web.api.readings import Counts
from shm.web.problems import Refusal
from shm.web.schemas.common import Answer, Because, Number, Page, Paged, Time, Withdrawal, example

router = APIRouter(tags=["Input"])

_OWN = "/structures/{structure_id}"
_FILES_AT_ONCE = 200
_PAIRS = ("map", "unit")
_FORM = takes(
    ["multipart/form-data"],
    {
        "type": "object",
        "required": ["file"],
        "properties": {"file": {"type": "array", "items": {"type": "string", "format": "binary"}}}
        | {name: {"type": "string"} for name in ImportOptions.model_fields},
    },
)


class ImportedFile(Answer):
    name: str
    format: str | None
    understood: dict[str, str]
    first: Time | None
    last: Time | None
    columns: list[dict[str, Any]]
    warnings: list[str]
    refused: str | None


class ImportReport(Counts):
    model_config = example(
        **Counts.model_json_schema()["examples"][0], dry_run=False, unmatched=["BattV"], failures=[], files=[]
    )
    dry_run: bool
    unmatched: list[str]
    """Columns that belong to no sensor."""
    failures: list[str]
    files: list[ImportedFile]


class Import(Answer):
    id: int
    file: str
    state: Literal["complete", "incomplete", "withdrawn"]
    imported_at: Time
    imported_by: str | None
    readings: int | None
    first: Time | None
    last: Time | None
    withdrawn: Withdrawal | None


class Conflict(Answer):
    sensor: str
    time: Time
    kept: float | None
    refused: float | None
    refused_from: str


class Rejection(Answer):
    id: int
    structure: str | None
    received_at: Time
    origin: str
    """A topic, or a file and line."""
    reason: str
    readings: int
    payload: str
    can_retry: bool


class Retry(Counts):
    model_config = example(**Counts.model_json_schema()["examples"][0], mended=6, remaining=0)
    mended: int
    remaining: int


async def _form(caller: Editor, structure_id: StructureId, request: Request) -> AsyncIterator[FormData]:
    async with request.form(max_files=_FILES_AT_ONCE) as form:
        yield form


@router.post(f"{_OWN}/imports", openapi_extra=_FORM)
def upload_files(
    caller: Editor,
    structure_id: StructureId,
    form: Annotated[FormData, Depends(_form)],
    dry_run: Annotated[bool, Query(description="Only say how the files would be read.")] = False,
) -> ImportReport:
    """Import logger files or archives of them. The other fields of the form are the options of `shm import`.

    `map` and `unit` take a line `COLUMN=...` for each column. Where every file is refused, the answer is 422.
    """
    caller.structure(structure_id)
    uploads = [one for one in form.getlist("file") if isinstance(one, UploadFile)]
    if not uploads:
        raise ValueError("Send multipart/form-data with one or more files in the field 'file'.")
    options = _options(form)
    with TemporaryDirectory(prefix="upload-", dir=caller.installation.directory) as folder:
        paths = [_saved(upload, Path(folder, str(number))) for number, upload in enumerate(uploads)]
        report = caller.compute(_import, structure_id, paths, options, dry_run, caller.token.label)
    if all(file["refused"] or file["skipped"] for file in report["files"]):
        raise Refusal(422, " ".join(report["failures"]), files=report["files"])
    return ImportReport(**report)


@router.get(f"{_OWN}/imports")
def list_imports(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Import]:
    """The files that were imported, newest first."""
    from shm.monitor.importing import history

    return paging.cut(Import, history.list_imports(caller.installation, caller.structure(structure_id).id)[::-1])


@router.post(f"{_OWN}/imports/{{number}}/withdraw", status_code=204)
def withdraw_import(caller: Editor, structure_id: StructureId, number: Number, because: Because) -> None:
    """Stop an import's readings from counting. Nothing is deleted."""
    from shm.monitor.importing import history

    caller.structure(structure_id)
    history.withdraw_imports(caller.installation, structure_id, [number], caller.token.label, because.reason)


@router.get(f"{_OWN}/conflicts")
def list_conflicts(caller: Reader, structure_id: StructureId, paging: Paged) -> Page[Conflict]:
    """The latest readings that lost to another value at the same time, in the sensor's raw unit."""
    from shm.monitor.importing import history

    return paging.cut(Conflict, history.list_conflicts(caller.installation, caller.structure(structure_id).id))


@router.get("/rejections")
def list_rejections(caller: Reader, paging: Paged, structure: str | None = None) -> Page[Rejection]:
    """The latest messages and rows that were refused, with their reasons, newest first."""
    only = caller.within(structure)
    found = rejections.list_rejections(caller.installation, only, limit=paging.limit, offset=paging.offset)
    return paging.page([Rejection(**one) for one in found], rejections.count_rejections(caller.installation, only))


@router.post("/rejections/retry")
def retry_rejections(caller: Editor, structure: str | None = None) -> Retry:
    """Read the refused messages again, as the structure files stand now."""
    return Retry(**caller.compute(rejections.retry_rejections, caller.within(structure), caller.token.label).to_dict())


def _options(form: FormData) -> ImportOptions:
    given: dict[str, Any] = {}
    for key in form.keys() - {"file"}:
        lines = [line.strip() for one in form.getlist(key) if isinstance(one, str) for line in one.splitlines()]
        if not (lines := list(filter(None, lines))):
            continue
        if key not in _PAIRS:
            given[key] = lines if key == "time_column" else lines[-1]
        elif all("=" in line for line in lines):
            given[key] = {column.strip(): to.strip() for column, _, to in (line.rpartition("=") for line in lines)}
        else:
            raise ValueError(f"{key}: write each line as COLUMN={'SENSOR' if key == 'map' else 'UNIT'}.")
    return import_options(**given)


def _saved(upload: UploadFile, folder: Path) -> Path:
    """Under its own name, whose ending may tell the format, but never outside the folder."""
    name = "".join(filter(str.isprintable, PureWindowsPath(upload.filename or "").name))[-60:].lstrip(".")
    folder.mkdir()
    path = folder / (name or "upload")
    with path.open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path


def _import(
    installation: Installation, structure_id: str, paths: list[Path], options: ImportOptions, dry_run: bool, by: str
) -> dict[str, Any]:
    from shm.monitor.importing import import_files

    def shown_as(name: str) -> str:
        return name.removeprefix(f"{paths[0].parents[1]}/").partition("/")[2] or name

    report = import_files(installation, structure_id, paths, options, dry_run=dry_run, by=by, shown_as=shown_as)
    return report.to_dict()
