"""`[[correlations]]` between variables."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from shm.structure.context import Context
from shm.structure.fields import Table


class CorrelationTable(Table):
    between: list[str] = Field(min_length=2, max_length=2)
    rho: float = Field(ge=-1, le=1)


@dataclass(frozen=True)
class _Pair:
    names: tuple[str, str]
    rho: float


def load_correlations(context: Context) -> dict[tuple[str, str], float]:
    correlations = {pair.names: pair.rho for pair in context.array("correlations", CorrelationTable, _pair)}
    names = sorted({name for pair in correlations for name in pair})
    matrix = np.eye(len(names))
    for (first, second), rho in correlations.items():
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = rho
    if names and np.linalg.eigvalsh(matrix)[0] < -1e-9:
        message = "These correlations contradict each other. A pair that is not listed counts as uncorrelated."
        context.report(message, "correlations")
    return correlations


def _pair(table: CorrelationTable, context: Context) -> _Pair:
    first, second = (context.find(name, "between", "variables").name for name in table.between)
    if first == second:
        raise context.refuse("Name two different variables.", "between")
    if any(set(earlier.names) == {first, second} for earlier in context.loaded["correlations"]):
        raise context.refuse(f"The correlation of '{first}' and '{second}' is given twice.", "between")
    return _Pair((first, second), table.rho)
