"""Structures, every revision of their files, and the series that hold their sensors' readings."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import metadata, put

structures = sa.Table(
    "structures",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    # Grows with each change of the revision or the series, so that a process can tell that its copy is old.
    sa.Column("generation", sa.Integer, nullable=False, server_default="0"),
    sa.Column("retired_at", sa.BigInteger),
)

revisions = sa.Table(
    "revisions",
    metadata,
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("applied_at", sa.BigInteger, nullable=False),
    sa.Column("applied_by", sa.Text, nullable=False),
)

series = sa.Table(
    "series",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False),
    sa.Column("sensor", sa.Text, nullable=False),
    sa.Column("raw_unit", sa.Text),
    sa.UniqueConstraint("structure", "sensor"),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Series:
    """Where a sensor's readings are. `raw_unit` is None until the first reading fixes it."""

    id: int
    structure: str
    raw_unit: str | None


@dataclass(frozen=True)
class Revision:
    structure: str
    revision: int
    text: str
    applied_at: int
    applied_by: str


_GENERATION = sa.select(structures.c.generation).where(structures.c.id == sa.bindparam("id"))


def generation(connection: sa.Connection, structure: str) -> int | None:
    return connection.scalar(_GENERATION, {"id": structure})


_REVISIONS = sa.select(sa.func.coalesce(sa.func.sum(structures.c.revision), 0))


def count_revisions(connection: sa.Connection) -> int:
    """Of all structures, so it grows whenever any file is applied."""
    return connection.scalar(_REVISIONS) or 0


def present_revisions(connection: sa.Connection) -> dict[str, int]:
    rows = connection.execute(sa.select(structures.c.id, structures.c.revision).order_by(structures.c.id))
    return {row.id: row.revision for row in rows}


def in_service(connection: sa.Connection) -> dict[str, int]:
    """The present revisions of the structures that are not retired."""
    query = sa.select(structures.c.id, structures.c.revision).where(structures.c.retired_at.is_(None))
    return {row.id: row.revision for row in connection.execute(query.order_by(structures.c.id))}


def retired_at(connection: sa.Connection, structure: str) -> int | None:
    return connection.scalar(sa.select(structures.c.retired_at).where(structures.c.id == structure))


def set_retired(connection: sa.Connection, structure: str, at: int | None) -> None:
    connection.execute(structures.update().where(structures.c.id == structure).values(retired_at=at))
    _touch(connection, structure)


def revision(connection: sa.Connection, structure: str, number: int | None = None) -> Revision | None:
    """One revision; by default the present one."""
    query = revisions.select().where(revisions.c.structure == structure)
    if number is not None:
        query = query.where(revisions.c.revision == number)
    row = connection.execute(query.order_by(revisions.c.revision.desc()).limit(1)).first()
    return None if row is None else Revision(*row)


def add_revision(connection: sa.Connection, new: Revision) -> None:
    put(connection, structures, {"id": new.structure}, revision=new.revision)
    connection.execute(revisions.insert().values(vars(new)))
    _touch(connection, new.structure)


def series_of(connection: sa.Connection, structure: str) -> dict[str, Series]:
    """By sensor, also of sensors that have left the file."""
    rows = connection.execute(series.select().where(series.c.structure == structure).order_by(series.c.id))
    return {row.sensor: Series(row.id, structure, row.raw_unit) for row in rows}


def any_readings(connection: sa.Connection) -> bool:
    return connection.scalar(sa.select(series.c.id).where(series.c.raw_unit.is_not(None)).limit(1)) is not None


def add_series(connection: sa.Connection, structure: str, sensor: str) -> None:
    connection.execute(series.insert().values(structure=structure, sensor=sensor))


def rename_series(connection: sa.Connection, structure: str, old: str, new: str) -> None:
    """Give the series another sensor's name, in place of an empty series of that name."""
    here = series.c.structure == structure
    connection.execute(series.delete().where(here, series.c.sensor == new, series.c.raw_unit.is_(None)))
    connection.execute(series.update().where(here, series.c.sensor == old).values(sensor=new))


def fix_raw_unit(connection: sa.Connection, one: Series, unit: str) -> None:
    connection.execute(series.update().where(series.c.id == one.id, series.c.raw_unit.is_(None)).values(raw_unit=unit))
    _touch(connection, one.structure)


def _touch(connection: sa.Connection, structure: str) -> None:
    connection.execute(
        structures.update().where(structures.c.id == structure).values(generation=structures.c.generation + 1)
    )
