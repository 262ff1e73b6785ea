"""What a list of structures shows of each present revision, so that it need not load a thousand files."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import metadata, put
from shm.store.tables.structures import revisions, structures
from shm.structure import Structure

headings = sa.Table(
    "headings",
    metadata,
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("timezone", sa.Text, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("sensors", sa.Integer, nullable=False),
    sa.Column("limit_states", sa.Integer, nullable=False),
    # Of the sensor that reports most often; null where none has a rate. Triggered sensors do not count.
    sa.Column("interval", sa.BigInteger),
)


@dataclass(frozen=True)
class Heading:
    id: str
    name: str
    timezone: str
    simulated: bool
    sensors: int
    limit_states: int
    interval: int | None
    revision: int
    applied_at: int
    retired_at: int | None


def replace(connection: sa.Connection, structure: Structure) -> None:
    regular = [one for one in structure.sensors.values() if not one.triggered]
    put(
        connection,
        headings,
        {"structure": structure.id},
        name=structure.name or structure.id,
        timezone=structure.timezone.key,
        simulated=structure.simulated,
        sensors=len(structure.sensors),
        limit_states=len(structure.limit_states),
        interval=min((round(one.interval) for one in regular if one.interval), default=None),
    )


def present(connection: sa.Connection, only: str | None = None) -> list[Heading]:
    latest = (revisions.c.structure == structures.c.id) & (revisions.c.revision == structures.c.revision)
    query = sa.select(headings, structures.c.revision, revisions.c.applied_at, structures.c.retired_at)
    query = query.select_from(headings.join(structures).join(revisions, latest))
    if only is not None:
        query = query.where(headings.c.structure == only)
    return [Heading(*row) for row in connection.execute(query)]
