"""`[scenarios.NAME]`: the structure with something changed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from pydantic import Field

from shm.expressions import Expression, ExpressionError, parse
from shm.expressions.units import Unit, UnitError, parse_quantity
from shm.structure.context import Context
from shm.structure.fields import Formula, Table, in_unit
from shm.structure.formulas import Scope
from shm.structure.limit_states import LimitState
from shm.structure.responses import Response, changed


class ScenarioTable(Table):
    set: dict[str, Formula] = Field(min_length=1)
    description: str = Field("", max_length=500)


@dataclass(frozen=True)
class Scenario:
    name: str
    set: Mapping[str, str]
    """As the file has it."""
    limit_states: Mapping[str, LimitState]
    """Every limit state with the changes made, over the variables of the intact structure."""
    responses: Mapping[str, Response]
    description: str = ""


def load_scenarios(context: Context, scope: Scope) -> dict[str, Scenario]:
    return context.tables("scenarios", ScenarioTable, _scenario, scope)


def _scenario(name: str, table: ScenarioTable, context: Context, scope: Scope) -> Scenario:
    changes: dict[str, Expression] = {}
    with context.at("set"):
        for target, formula in table.set.items():
            context.find(target, target, "constants", "variables", "definitions")
            with context.at(target):
                unit = scope.unit_of(target)
                changes[target] = _change(formula, unit, scope)
                if unit.text and target in context.declared("definitions") and _is_bare(formula, scope):
                    context.warn(f"A definition declares no unit, so this number is taken to be in {unit.text}.")
        limit_states = {
            key: replace(intact, g=scope.inline(scope.fold(parse(intact.formula))[0], changes))
            for key, intact in context.loaded["limit_states"].items()
        }
        responses = {key: changed(intact, scope, changes) for key, intact in context.loaded["responses"].items()}
    return Scenario(name, dict(table.set), limit_states, responses, table.description)


def _is_bare(text: str, scope: Scope) -> bool:
    """Zero fits any unit."""
    with suppress(ExpressionError):
        formula = parse(text)
        return scope.is_bare(formula) and bool(formula.names or formula.evaluate({}))
    return False


def _change(text: str, unit: Unit, scope: Scope) -> Expression:
    """A formula, or else a quantity such as "300 mm^2"."""
    try:
        formula = parse(text)
    except ExpressionError as error:
        try:
            parse_quantity(text)
        except UnitError:
            raise error from None
        return parse(repr(in_unit(text, unit.text)))
    return scope.inline(scope.fold(formula, unit)[0])
