"""What each condition remembers between batches, and when it must be looked at without a reading."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import JSON, BigInteger, Column, Connection, Table, Text, bindparam, insert, select, update

from shm.store.tables import metadata

conditions = Table(
    "conditions",
    metadata,
    Column("structure", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("state", JSON, nullable=False),
    Column("due_at", BigInteger, index=True),
)

_OF_STRUCTURE = select(conditions.c.name, conditions.c.state).where(conditions.c.structure == bindparam("of"))
_ONE = select(conditions.c.state).where(
    conditions.c.structure == bindparam("of"), conditions.c.name == bindparam("named")
)
_REPLACE = update(conditions).where(conditions.c.structure == bindparam("of"), conditions.c.name == bindparam("named"))


def load(connection: Connection, structure: str) -> dict[str, dict[str, Any]]:
    return {row.name: row.state for row in connection.execute(_OF_STRUCTURE, {"of": structure})}


def one(connection: Connection, structure: str, name: str) -> dict[str, Any] | None:
    return connection.scalar(_ONE, {"of": structure, "named": name})


def save(
    connection: Connection, structure: str, states: Mapping[str, dict[str, Any]], loaded: Mapping[str, dict[str, Any]]
) -> None:
    """Write the states that differ from those `loaded`. A state's "due_at" is copied to where `due` finds it."""
    new, changed = [], []
    for name, state in states.items():
        row = {"state": state, "due_at": state.get("due_at")}
        if name not in loaded:
            new.append({"structure": structure, "name": name, **row})
        elif state is not loaded[name] and state != loaded[name]:
            changed.append({"of": structure, "named": name, **row})
    if new:
        connection.execute(insert(conditions), new)
    if changed:
        connection.execute(_REPLACE, changed)


def restart_silence(connection: Connection, structure: str, at: int | None) -> None:
    """Forget which sensors are silent. With a time, those that were watched count as heard then."""
    loaded = load(connection, structure)
    series = loaded.get("silence", {}).get("series", {})
    watched = {key: {"heard": at or entry["heard"]} for key, entry in series.items() if "heard" in entry}
    # A new step tells whoever has a copy that it is old.
    step = {"count": loaded.get("step", {}).get("count", 0) + 1}
    save(connection, structure, {"silence": {"series": watched, "due_at": at}, "step": step}, loaded)


def due(connection: Connection, now: int) -> set[str]:
    """The structures that have a condition whose time has come."""
    return set(connection.scalars(select(conditions.c.structure).where(conditions.c.due_at <= now)))
