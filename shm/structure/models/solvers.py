"""`kind = "solver"`: a model in another program, which the operator's settings name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from shm.expressions import Expression
from shm.expressions.calls import Array, Callee
from shm.structure.fields import Formula, Table, UnitText
from shm.structure.formulas import check_symbol
from shm.structure.models.definition import Inputs, Output


@dataclass(frozen=True)
class Exchange:
    """What a solver is told besides the values: names with their units."""

    model: str
    inputs: tuple[tuple[str, str], ...]
    outputs: tuple[tuple[str, str], ...]


Answer = Mapping[str, float | None] | str
"""The outputs of a run, None for one that it does not have at these inputs; or a sentence on how the run failed."""
Solver = Callable[[Exchange, Sequence[Mapping[str, float]]], Sequence[Answer]]
"""Answers for each set of inputs. It raises a ValueError where there is no use in going on."""


class InputTable(Table):
    value: Formula
    unit: UnitText = ""


def _as_table(written: Any) -> Any:
    return written if isinstance(written, dict) else {"value": written}


Entry = Annotated[InputTable, BeforeValidator(_as_table, json_schema_input_type=InputTable | str | float)]


class SolverTable(Table):
    kind: str
    description: str = Field("", max_length=500)
    solver: str = Field(pattern=r"^[\w-]{1,64}$")
    inputs: dict[str, Entry] = Field(min_length=1, max_length=200)
    outputs: dict[str, UnitText] = Field(min_length=1, max_length=200)


@dataclass(frozen=True)
class SolverCall(Callee):
    name: str
    solver: str
    exchange: Exchange
    output: str
    run: Solver | None = field(default=None, compare=False)
    gaps: list[str] | None = field(default=None, compare=False)
    """Collects the runs without an answer, which then give NaN. Without it, the first of them ends the analysis."""

    # Wide enough for a program that prints six digits.
    relative_step: ClassVar[float] = 2e-3

    @property
    def costly(self) -> bool:
        return True

    def value(self, args: Sequence[Any]) -> Array:
        if self.run is None:
            raise ValueError(
                f"The solver {self.solver} of the model {self.exchange.model} is missing. "
                f"The operator names it under [solvers.{self.solver}] in the settings, shm.toml."
            )
        rows = np.column_stack([np.broadcast_to(arg, max(map(np.size, args))) for arg in args])
        names, defined = [name for name, _ in self.exchange.inputs], np.flatnonzero(np.isfinite(rows).all(axis=1))
        cases = [dict(zip(names, row, strict=True)) for row in rows[defined].tolist()]
        values = np.full(len(rows), np.nan)
        for index, case, answer in zip(defined, cases, self.run(self.exchange, cases), strict=True):
            if not isinstance(answer, str) and (value := answer[self.output]) is not None:
                values[index] = value
                continue
            where = ", ".join(f"{name} = {value:.5g}" for name, value in list(case.items())[:8])
            reason = answer if isinstance(answer, str) else f"It has no {self.output} there."
            gap = f"The solver {self.solver} gave no answer at {where}. {reason}"
            if self.gaps is None:
                raise ValueError(gap)
            self.gaps.append(gap)
        return values


def solver_outputs(name: str, table: SolverTable, inputs: Inputs) -> dict[str, Output]:
    for key, entry in table.inputs.items():
        inputs.add(entry.value, entry.unit, "inputs", key)
    for key in table.outputs:
        with inputs.context.at("outputs", key):
            check_symbol(key)
    units = tuple((key, entry.unit) for key, entry in table.inputs.items())
    exchange = Exchange(name, units, tuple(table.outputs.items()))
    return {
        key: Output(unit, SolverCall(f"{name}.{key}", table.solver, exchange, key))
        for key, unit in table.outputs.items()
    }


def solvers_in(formula: Expression) -> set[str]:
    return {callee.solver for callee in formula.callees if isinstance(callee, SolverCall)}


def with_solvers(formula: Expression, solvers: Mapping[str, Solver]) -> Expression:
    return formula.calling(
        lambda one: replace(one, run=solvers.get(one.solver)) if isinstance(one, SolverCall) else one
    )


def noting_gaps(formula: Expression, gaps: list[str]) -> Expression:
    """For a method that takes a run without an answer as neither safe nor failed."""
    return formula.calling(lambda one: replace(one, gaps=gaps) if isinstance(one, SolverCall) else one)
