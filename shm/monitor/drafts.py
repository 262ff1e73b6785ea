"""A structure file that someone has sent for one structure: check it, try it out, or apply it. Work for a worker."""

from contextlib import closing
from pathlib import Path
from typing import Any

from shm.errors import explain
from shm.monitor import assessing
from shm.monitor.alerting import check_routes
from shm.monitor.alerting.backtest import backtest
from shm.monitor.definitions import Application, apply_definition
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries import update_summaries
from shm.signals.spans import Span
from shm.store.state import SqliteState, State
from shm.store.tables import assessments, facts, summaries, whole_schema
from shm.structure import StructureError, load_structure
from shm.times import now, parse_time

SOURCE = "The file"

# An assessment needs none of them, and they are the largest.
_NOT_COPIED = frozenset({"assessments", "audit", "conflicts", "leases", "rejections", "requests", "tokens"})


def check_draft(installation: Installation, text: str) -> dict[str, Any]:
    try:
        structure = load_structure(text, SOURCE)
    except StructureError as error:
        return {"valid": False, "structure": None, "errors": [one._asdict() for one in error.problems], "warnings": []}
    warnings = list(structure.warnings)
    try:
        check_routes(installation.settings, structure)
    except ValueError as error:
        warnings.append(f"This installation would refuse it. {explain(error)}")
    return {"valid": True, "structure": structure.id, "errors": [], "warnings": warnings}


def apply_draft(installation: Installation, structure_id: str, text: str, by: str, based_on: int | None) -> Application:
    _load_as(structure_id, text)
    return apply_definition(installation, text, source=SOURCE, by=by, based_on=based_on)


def backtest_draft(installation: Installation, structure_id: str, text: str, span: Span) -> dict[str, Any]:
    _load_as(structure_id, text)
    return backtest(installation, text, *span, source=SOURCE).to_dict()


def preview_draft(installation: Installation, structure_id: str, text: str, scratch: Path) -> dict[str, Any]:
    """The assessments of the present revision and of the draft. Nothing is stored.

    The draft is really applied, to a copy of the structure's state in the directory `scratch`: a new calibration or
    formula changes the summaries, and the stored ones would give a beta that applying it then does not.
    """
    _load_as(structure_id, text)
    installation.store.pass_on(structure_id)
    with closing(SqliteState(scratch / "state.db")) as state:
        _copy_state(installation.store.state, state, structure_id)
        rehearsal = installation.with_state(state)
        before = None
        if present := rehearsal.find(structure_id):
            before = _recent(installation, present) or _assessed(rehearsal, structure_id)
        applied = apply_definition(rehearsal, text, source=SOURCE)
        after = _assessed(rehearsal, structure_id)
    return {"before": before, "after": after, "warnings": list(applied.warnings)}


def _recent(installation: Installation, present: Applied) -> dict[str, Any] | None:
    """The stored assessment, unless another is due. With a beam model, making it again would take minutes."""
    with installation.store.state.read() as connection:
        latest = assessments.result(connection, present.id)
    if latest is None or latest["revision"] != present.revision:
        return None
    return latest if now() - parse_time(latest["assessed_at"]) <= installation.settings.assess_every else None


def _assessed(rehearsal: Installation, structure_id: str) -> dict[str, Any]:
    applied = rehearsal.structure(structure_id)
    update_summaries(rehearsal, applied)
    return assessing.assess_summarised(rehearsal, applied).result


def _load_as(structure_id: str, text: str) -> None:
    structure = load_structure(text, SOURCE)
    if structure.id != structure_id:
        raise ValueError(f"The file has the id {structure.id!r}, but was sent for {structure_id!r:.80}.")


def _copy_state(source: State, target: State, structure_id: str) -> None:
    streams = summaries.streams.select().with_only_columns(summaries.streams.c.id).filter_by(structure=structure_id)
    with source.read() as old, target.write() as new:
        for table in whole_schema()[0].sorted_tables:
            if table.name == "structures":
                own = table.c.id == structure_id
            elif table is facts.facts:
                own = table.c.name.in_([facts.peaks_of(number) for number in old.scalars(streams)])
            elif "stream" in table.c:
                own = table.c.stream.in_(streams)
            elif "structure" in table.c and table.name not in _NOT_COPIED:
                own = table.c.structure == structure_id
            else:
                continue
            for rows in old.execute(table.select().where(own)).mappings().partitions(500):
                new.execute(table.insert(), [dict(row) for row in rows])
