"""Spans that an operator has left out of all fits and spectra. One that is taken back stays on record."""

from dataclasses import dataclass

import sqlalchemy as sa

from shm.store.tables import metadata

exclusions = sa.Table(
    "exclusions",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("structure", sa.Text, sa.ForeignKey("structures.id"), nullable=False, index=True),
    # A list of series; null for every sensor.
    sa.Column("series", sa.JSON(none_as_null=True)),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("end", sa.BigInteger, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("added_at", sa.BigInteger, nullable=False),
    sa.Column("added_by", sa.Text, nullable=False),
    sa.Column("withdrawn_at", sa.BigInteger),
    sa.Column("withdrawn_by", sa.Text),
    sa.Column("withdrawal_reason", sa.Text),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Exclusion:
    id: int
    structure: str
    series: list[int] | None
    start: int
    end: int
    reason: str
    added_at: int
    added_by: str
    withdrawn_at: int | None
    withdrawn_by: str | None
    withdrawal_reason: str | None

    def applies_to(self, series: int) -> bool:
        return self.withdrawn_at is None and (self.series is None or series in self.series)


def of_structure(connection: sa.Connection, structure: str) -> list[Exclusion]:
    query = exclusions.select().filter_by(structure=structure).order_by(exclusions.c.id)
    return [Exclusion(*row) for row in connection.execute(query)]


def add(connection: sa.Connection, **columns: object) -> int:
    return connection.execute(exclusions.insert().values(columns).returning(exclusions.c.id)).scalar_one()


def withdraw(connection: sa.Connection, number: int, at: int, by: str, reason: str) -> None:
    change = exclusions.update().filter_by(id=number)
    connection.execute(change.values(withdrawn_at=at, withdrawn_by=by, withdrawal_reason=reason))
