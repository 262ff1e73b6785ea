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


def every(connection: sa.Connection) -> dict[str, str]:
    return {row.name: row.value for row in connection.execute(facts.select())}


def note(connection: sa.Connection, name: str, value: str) -> None:
    put(connection, facts, {"name": name}, value=value)
