"""`[limit_states.NAME]`: the ways in which the structure can fail."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from shm.expressions import Expression
from shm.structure.context import Context
from shm.structure.fields import Duration, Formula, Table
from shm.structure.formulas import AGE, Scope
from shm.times import YEAR

LimitStateKind = Literal["ultimate", "serviceability", "fatigue"]


class LimitStateTable(Table):
    g: Formula
    kind: LimitStateKind = "ultimate"
    target_beta: float | None = Field(None, ge=0, le=20)
    reference_period: Duration = YEAR
    description: str = Field("", max_length=500)
    instruction: str = Field("", max_length=2000)


@dataclass(frozen=True)
class LimitState:
    name: str
    g: Expression
    """Over variables, each in its declared unit, and `age` in years. Failure is g <= 0."""
    kind: LimitStateKind = "ultimate"
    target_beta: float | None = None
    reference_period: int = YEAR
    formula: str = ""
    """As the file has it."""
    description: str = ""
    instruction: str = ""
    """What to do when beta is under its target."""


def load_limit_states(context: Context, scope: Scope) -> dict[str, LimitState]:
    return context.tables("limit_states", LimitStateTable, _limit_state, scope)


def _limit_state(name: str, table: LimitStateTable, context: Context, scope: Scope) -> LimitState:
    with context.at("g"):
        g = scope.compile(table.g)
        if not g.names - {AGE}:
            raise ValueError("g needs at least one variable, or there is no probability to compute.")
    return LimitState(
        name, g, table.kind, table.target_beta, table.reference_period, table.g, table.description, table.instruction
    )
