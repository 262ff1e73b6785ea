"""The tables of the state store, a module for each, with the queries on them. Times are microseconds since 1970."""

import importlib
import pkgutil

import sqlalchemy as sa

from alerts.tables import Serial as Serial
from alerts.tables import metadata as alert_tables

# Named constraints can be altered by a later migration.
metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def whole_schema() -> list[sa.MetaData]:
    """Every table that the migrations must create."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return [metadata, alert_tables]


def put(connection: sa.Connection, table: sa.Table, key: dict[str, object], **values: object) -> None:
    """Update the row with this key, or insert it."""
    match = [table.c[name] == value for name, value in key.items()]
    if not connection.execute(table.update().where(*match).values(values)).rowcount:
        connection.execute(table.insert().values(key | values))


def number_after(connection: sa.Connection, table: sa.Table, last: int) -> None:
    """Give later rows of a table higher ids than `last`."""
    if connection.dialect.name == "sqlite":
        numbers = sa.table("sqlite_sequence", sa.column("name"), sa.column("seq"))
        higher = numbers.update().where(numbers.c.name == table.name).values(seq=sa.func.max(numbers.c.seq, last))
        if not connection.execute(higher).rowcount:
            connection.execute(numbers.insert().values(name=table.name, seq=last))
    else:
        sequence = sa.func.pg_get_serial_sequence(table.name, "id")
        following = sa.func.greatest(sa.func.nextval(sequence), sa.literal(last + 1, sa.BigInteger))
        connection.execute(sa.select(sa.func.setval(sequence, following, False)))


def storable(text: str, characters: int) -> str:
    """JSON can carry lone surrogates and NUL, which a database refuses."""
    return text[:characters].encode(errors="backslashreplace").decode().replace("\0", "\\0")


def keep_newest(connection: sa.Connection, table: sa.Table, where: sa.ColumnElement[bool], rows: int) -> None:
    """Bound a list: of the rows that match, delete all but those with the highest ids."""
    oldest = connection.scalar(sa.select(table.c.id).where(where).order_by(table.c.id.desc()).offset(rows).limit(1))
    if oldest is not None:
        connection.execute(table.delete().where(where, table.c.id <= oldest))
