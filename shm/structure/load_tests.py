"""The model as it stood during a load test: an evidence entry's `response` or `survived`, with its `given` values."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from shm.expressions import Expression, parse
from shm.expressions.units import parse_unit
from shm.reliability import Normal
from shm.structure.context import Context
from shm.structure.fields import Quantity, Table
from shm.structure.formulas import AGE, check_symbol, model_scope
from shm.structure.measurements import written_unit
from shm.structure.models.solvers import solvers_in
from shm.structure.variables import Variable

_GIVEN = "given__"


class GivenTable(Table):
    value: Quantity
    uncertainty: Quantity | None = None


def _as_table(written: Any) -> Any:
    return written if isinstance(written, dict) else {"value": written}


Given = Annotated[GivenTable, BeforeValidator(_as_table, GivenTable | Quantity)]


def _has_a_bare_number(entry: GivenTable) -> bool:
    return any(number and not written_unit(number) for number in (entry.value, entry.uncertainty))


def formula_in_test(
    text: str, unit: str | None, given: Mapping[str, GivenTable], age: float | None, has_age: bool, context: Context
) -> tuple[Expression, str, dict[str, Normal]]:
    """The formula over variables alone, its unit, and the given values that are uncertain, by their names in it.

    A given name is a variable, constant or definition that had this value, or a quantity of the test's own.
    """
    variables: Mapping[str, Variable] = context.loaded["variables"]
    units = {name: variable.unit for name, variable in variables.items()}
    for name, entry in given.items():
        if not any(name in context.declared(section) for section in ("variables", "constants", "definitions")):
            with context.at("given", name):
                check_symbol(name)
            units[name] = written_unit(entry.value) or ""
    scope = model_scope(context, units, has_age, given)
    folded, found = scope.fold(parse(text), parse_unit(unit) if unit else None)
    formula = scope.inline(folded, {name: parse(_GIVEN + name) for name in given})

    if solvers := solvers_in(formula):
        raise ValueError(
            f"A load test is weighed by thousands of samples, too many for the solver {min(solvers)}. "
            "Give its response by a formula, or by a section or beam."
        )
    exact: dict[str, float] = {}
    uncertain: dict[str, Normal] = {}
    for name, entry in given.items():
        with context.at("given", name):
            if _GIVEN + name not in formula.names:
                raise ValueError(f"The formula '{text}' does not use '{name}'.")
            own = scope.unit_of(name).text
            if own and name in context.declared("definitions") and _has_a_bare_number(entry):
                raise ValueError(f'A definition declares no unit, so write one with each number, such as "1 {own}".')
            value = context.number(entry.value, own)
            if entry.uncertainty is None:
                exact[_GIVEN + name] = value
            elif (uncertainty := context.number(entry.uncertainty, own, "uncertainty", difference=True)) > 0:
                uncertain[_GIVEN + name] = Normal(value, uncertainty)
            else:
                raise ValueError("A standard uncertainty must be above zero.")
    if AGE in formula.names:
        if age is None:
            raise ValueError("The formula depends on 'age', so the test needs its 'date'.")
        exact[AGE] = age
    formula = formula.substitute(exact)

    left = sorted(formula.names & variables.keys())
    if varying := [name for name in left if variables[name].period is not None]:
        # Drawing it at random would credit the test with a whole period's maximum that was not there.
        raise ValueError(
            f"'{varying[0]}' varies in time, so say what it was during the test: given = {{ {varying[0]} = ... }}."
        )
    if not left:
        raise ValueError("With these values given, the formula holds no variable that the test could tell about.")
    return formula, unit or found.text, uncertain
