"""`[[correlations]]` between variables."""

from contextlib import suppress
from dataclasses import dataclass

from pydantic import Field

from shm.reliability.nataf import check_correlations
from shm.structure.context import Context, Reported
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
    variables = {name: variable.distribution for name, variable in context.loaded["variables"].items()}
    with suppress(Reported), context.at("correlations"):
        check_correlations(variables, correlations)
    return correlations


def _pair(table: CorrelationTable, context: Context) -> _Pair:
    first, second = (context.find(name, "between", "variables").name for name in table.between)
    if first == second:
        raise context.refuse("Name two different variables.", "between")
    for name in (first, second):
        if (variable := context.loaded["variables"][name]).pulses or variable.along:
            what = "pulses, which are" if variable.pulses else "values along the members, which are"
            raise context.refuse(
                f"'{name}' has {what} independent of other variables. Tie them by a formula.", "between"
            )
    if any(set(earlier.names) == {first, second} for earlier in context.loaded["correlations"]):
        raise context.refuse(f"The correlation of '{first}' and '{second}' is given twice.", "between")
    return _Pair((first, second), table.rho)
