"""Find the formulas that take the strength of cast specimens for that of the structure."""

from collections.abc import Mapping
from functools import cache

from shm.expressions import Expression, parse
from shm.structure.limit_states import LimitState
from shm.structure.model import Structure

# What counts as a conversion, as a factor or as an exponent. The usual ones are 0.85 and 0.96.
_FACTORS = (0.6, 0.97)
_EXPONENTS = (0.9, 0.99)


def unconverted_in(structure: Structure, state: LimitState) -> list[str]:
    """The variables with a specimen prior that reach g, by some way, without a factor or exponent that reduces them.

    It reads the formulas as they were written, where a factor can still be told from a length or a change of units.
    """
    specimens = {name for name in state.g.names & structure.variables.keys() if structure.variables[name].in_situ_prior}
    if not specimens:
        return []
    numbers = _plain_numbers(structure)

    @cache
    def behind(name: str) -> frozenset[str]:
        if name in structure.definitions:
            return reaching(structure.definitions[name].expression)
        if model := "." in name and structure.models.get(name.partition(".")[0]):
            formulas = (one.formula for one in model.inputs if isinstance(one.formula, Expression))
            return frozenset().union(*map(reaching, formulas))
        return frozenset({name} & specimens)

    def reaching(formula: Expression) -> frozenset[str]:
        return frozenset().union(*map(behind, _unreduced(formula, numbers)))

    return sorted(reaching(parse(state.formula)))


def _plain_numbers(structure: Structure) -> dict[str, float]:
    """The constants, definitions and means of variables that have no unit, and so may be a conversion factor."""
    scales = {"": 1.0, "%": 0.01}
    numbers = {name: one.value * scales[one.unit] for name, one in structure.constants.items() if one.unit in scales}
    factors = (one for one in structure.variables.values() if not one.unit and one.period is None)
    numbers |= {one.name: one.distribution.mean for one in factors}
    formulas = {name: one.expression for name, one in structure.definitions.items()}
    return numbers | {name: float(one.evaluate(numbers)) for name, one in formulas.items() if one.names <= set(numbers)}


def _unreduced(formula: Expression, numbers: Mapping[str, float]) -> frozenset[str]:
    """The names that stand somewhere in a formula outside any product with a reducing factor."""
    names: list[frozenset[str]] = []
    # For each step, the product of its plain factors: 0.85 for 0.85 * b * x.
    factors: list[float] = []
    for step in formula.steps:
        own = [factors[arg] for arg in step.args]
        found = frozenset({step.name}) if step.op == "name" else frozenset().union(*(names[arg] for arg in step.args))
        factor = step.number if step.op == "number" else numbers.get(step.name, 1.0)
        if step.op == "*":
            factor = own[0] * own[1]
        elif step.op == "/" and own[1]:
            factor = own[0] / own[1]
        reduces = step.op in ("*", "/") and any(_FACTORS[0] <= one <= _FACTORS[1] for one in (factor, *own))
        if reduces or (step.op == "^" and _EXPONENTS[0] <= own[1] <= _EXPONENTS[1]):
            found = frozenset()
        names.append(found)
        factors.append(factor)
    return names[-1]
