"""The tables of the state store, a module for each, with the queries on them. Times are microseconds since 1970."""

import importlib
import pkgutil

import sqlalchemy as sa

# Named constraints can be altered by a later migration.
metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite numbers rows by itself only in a column of the type INTEGER, which holds 64 bits there.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def whole_schema() -> list[sa.MetaData]:
    """Every table that the migrations must create."""
    from alerts.tables import metadata as alert_tables

    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return [metadata, alert_tables]


def put(connection: sa.Connection, table: sa.Table, key: dict[str, object], **values: object) -> None:
    """Update the row with this key, or insert it."""
    match = [table.c[name] == value for name, value in key.items()]
    if not connection.execute(table.update().where(*match).values(values)).rowcount:
        connection.execute(table.insert().values(key | values))


def keep_newest(connection: sa.Connection, table: sa.Table, where: sa.ColumnElement[bool], rows: int) -> None:
    """Bound a list: of the rows that match, delete all but those with the highest ids."""
    oldest = connection.scalar(sa.select(table.c.id).where(where).order_by(table.c.id.desc()).offset(rows).limit(1))
    if oldest is not None:
        connection.execute(table.delete().where(where, table.c.id <= oldest))
