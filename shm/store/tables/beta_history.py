"""Assessments by their time: the trend of each structure, and beta over the years."""

from collections.abc import Iterator

import sqlalchemy as sa

from shm.store.tables.assessments import OUTLINES, Outline, assessments
from shm.store.tables.structures import structures


def standing_at(connection: sa.Connection, at: int, only: str | None = None) -> dict[str, Outline]:
    """For each structure its last assessment up to a time or, where all are later, its first."""
    own = assessments.alias()
    ids = sa.select(own.c.id).where(own.c.structure == structures.c.id).limit(1)
    last = ids.where(own.c.assessed_at <= at).order_by(own.c.assessed_at.desc(), own.c.id.desc())
    first = ids.order_by(own.c.assessed_at, own.c.id)
    chosen = sa.select(sa.func.coalesce(last.scalar_subquery(), first.scalar_subquery())).select_from(structures)
    if only is not None:
        chosen = chosen.where(structures.c.id == only)
    return {row.structure: Outline(*row) for row in connection.execute(OUTLINES.where(assessments.c.id.in_(chosen)))}


def between(connection: sa.Connection, structure: str, start: int, end: int) -> Iterator[Outline]:
    """Oldest first."""
    at = assessments.c.assessed_at
    query = OUTLINES.filter_by(structure=structure).where(at >= start, at < end).order_by(at, assessments.c.id)
    return (Outline(*row) for row in connection.execute(query))


def page(connection: sa.Connection, structure: str, limit: int, offset: int) -> tuple[list[Outline], int]:
    """Newest first, and how many there are."""
    query = OUTLINES.filter_by(structure=structure).order_by(assessments.c.id.desc()).limit(limit).offset(offset)
    total = sa.select(sa.func.count()).select_from(assessments).filter_by(structure=structure)
    return [Outline(*row) for row in connection.execute(query)], connection.execute(total).scalar_one()
