"""Every assessment with its grounds. One is added, never changed."""

import json
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
import zstandard

from shm.store.tables import Serial, metadata

assessments = sa.Table(
    "assessments",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("assessed_at", sa.BigInteger, nullable=False),
    # Each limit state's beta, target and status, so that a history need not unpack the results.
    sa.Column("limit_states", sa.JSON, nullable=False),
    # The whole result: JSON in a zstd frame.
    sa.Column("result", sa.LargeBinary, nullable=False),
    sa.Index(None, "structure", "id"),
    sa.Index(None, "structure", "assessed_at", "id"),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Outline:
    id: int
    structure: str
    revision: int
    assessed_at: int
    limit_states: dict[str, dict[str, Any]]


OUTLINES = sa.select(*(column for column in assessments.c if column.name != "result"))


def add(connection: sa.Connection, structure: str, revision: int, at: int, result: dict[str, Any]) -> int:
    outline = {
        name: {key: state[key] for key in ("beta", "target_beta", "status")}
        for name, state in result["limit_states"].items()
    }
    packed = zstandard.compress(json.dumps(result, allow_nan=False).encode())
    new = assessments.insert().values(
        structure=structure, revision=revision, assessed_at=at, limit_states=outline, result=packed
    )
    return connection.execute(new.returning(assessments.c.id)).scalar_one()


def result(connection: sa.Connection, structure: str, number: int | None = None) -> dict[str, Any] | None:
    """One assessment as JSON, with its `id`; by default the latest."""
    query = sa.select(assessments.c.id, assessments.c.result).filter_by(structure=structure)
    if number is not None:
        query = query.filter_by(id=number)
    row = connection.execute(query.order_by(assessments.c.id.desc()).limit(1)).first()
    return None if row is None else {"id": row.id, **json.loads(zstandard.decompress(row.result))}


def history(connection: sa.Connection, structure: str, limit: int, before: int | None = None) -> list[Outline]:
    """Newest first, from the one before the given id."""
    query = OUTLINES.filter_by(structure=structure)
    if before is not None:
        query = query.where(assessments.c.id < before)
    return [Outline(*row) for row in connection.execute(query.order_by(assessments.c.id.desc()).limit(limit))]


def latest_of_each(connection: sa.Connection) -> dict[str, Outline]:
    own = assessments.alias()
    ids = sa.table("structures", sa.column("id"))
    newest = sa.select(sa.select(sa.func.max(own.c.id)).where(own.c.structure == ids.c.id).scalar_subquery())
    rows = connection.execute(OUTLINES.where(assessments.c.id.in_(newest.select_from(ids))))
    return {row.structure: Outline(*row) for row in rows}
