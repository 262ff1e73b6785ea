"""What outside solvers have answered, so that no run is made twice."""

from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sa

from shm.store.tables import Serial, keep_newest, metadata, put

MOST_RUNS = 100_000
_KEYS_AT_ONCE = 500

solver_runs = sa.Table(
    "solver_runs",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    # A digest of the program and of all that it was told.
    sa.Column("key", sa.Text, nullable=False, unique=True),
    sa.Column("solver", sa.Text, nullable=False, index=True),
    sa.Column("ran_at", sa.BigInteger, nullable=False),
    sa.Column("outputs", sa.JSON, nullable=False),
)


def known(connection: sa.Connection, keys: Collection[str]) -> dict[str, Any]:
    listed = list(keys)
    found: dict[str, Any] = {}
    for start in range(0, len(listed), _KEYS_AT_ONCE):
        among = solver_runs.c.key.in_(listed[start : start + _KEYS_AT_ONCE])
        rows = connection.execute(sa.select(solver_runs.c.key, solver_runs.c.outputs).where(among))
        found |= {row.key: row.outputs for row in rows}
    return found


def add(connection: sa.Connection, solver: str, outputs: Mapping[str, Any], at: int) -> None:
    """`outputs` is by key. Each solver keeps its newest runs."""
    for key, answer in outputs.items():
        put(connection, solver_runs, {"key": key}, solver=solver, ran_at=at, outputs=answer)
    keep_newest(connection, solver_runs, solver_runs.c.solver == solver, MOST_RUNS)
