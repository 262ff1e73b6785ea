"""What each condition remembers between batches, and when it must be looked at without a reading."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import JSON, BigInteger, Column, Connection, Table, Text, bindparam, insert, select, update

from shm.store.tables import metadata
from shm.store.tables.structures import structures

# States beside those of the checks. The step counts the writes, and so tells whether a copy in memory is current.
SILENCE, LAST_VALUES, STEP = "silence", "last values", "step"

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


def of_each(connection: Connection, name: str, only: str | None = None) -> dict[str, dict[str, Any]]:
    """One state of every structure that has it, or of `only` that one."""
    # Naming the structures lets the key find each row, without a walk through all the other states.
    named = conditions.c.structure.in_(select(structures.c.id) if only is None else [only])
    query = select(conditions.c.structure, conditions.c.state).where(named, conditions.c.name == name)
    return {row.structure: row.state for row in connection.execute(query)}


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


def overwrite(connection: Connection, structure: str, states: Mapping[str, dict[str, Any]]) -> None:
    """Write states from outside the fast path. A new step tells whoever has a copy that it is old."""
    loaded = {name: state for name in (*states, STEP) if (state := one(connection, structure, name)) is not None}
    save(connection, structure, {**states, STEP: {"count": loaded.get(STEP, {}).get("count", 0) + 1}}, loaded)


def reset_last_values(connection: Connection, structure: str) -> None:
    """Forget each sensor's last usable value, because readings have stopped counting or count again."""
    resets = (one(connection, structure, LAST_VALUES) or {}).get("resets", 0)
    overwrite(connection, structure, {LAST_VALUES: {"resets": resets + 1}})


def restart_silence(connection: Connection, structure: str, at: int | None) -> None:
    """Forget which sensors are silent. With a time, those that were watched count as heard then."""
    series = (one(connection, structure, SILENCE) or {}).get("series", {})
    watched = {key: {"heard": at or entry["heard"]} for key, entry in series.items() if "heard" in entry}
    overwrite(connection, structure, {SILENCE: {"series": watched, "due_at": at}})


def due(connection: Connection, now: int) -> set[str]:
    """The structures that have a condition whose time has come."""
    return set(connection.scalars(select(conditions.c.structure).where(conditions.c.due_at <= now)))
