"""What holds for the whole installation, by name."""

import sqlalchemy as sa

from shm.store.tables import metadata, put

ID = "id"
# "influxdb", or the id of the journal beside the embedded readings.
READINGS = "readings"
# At the broker. Each share but the first adds its number to this name.
CLIENT_ID = "client id"

facts = sa.Table(
    "facts",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)


def peaks_of(stream: int) -> str:
    """The name of the fact that holds the measured peaks of a stream of summaries."""
    return f"peaks of stream {stream}"


def spikes_of(structure: str) -> str:
    """The name of the fact that lists the series of a structure that have shown a spike."""
    return f"spikes of {structure}"


_VALUE = sa.select(facts.c.value).where(facts.c.name == sa.bindparam("wanted"))


def value(connection: sa.Connection, name: str) -> str | None:
    return connection.scalar(_VALUE, {"wanted": name})


def every(connection: sa.Connection) -> dict[str, str]:
    return {row.name: row.value for row in connection.execute(facts.select())}


def note(connection: sa.Connection, name: str, value: str) -> None:
    put(connection, facts, {"name": name}, value=value)
