"""`[constants]` and `[definitions]`, and the names that a formula may use."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pydantic import RootModel

from shm.expressions import Expression, ExpressionError, parse
from shm.expressions.units import Unit, parse_quantity, parse_unit, with_units
from shm.structure.context import Context, Reported
from shm.structure.fields import Formula, Quantity
from shm.structure.models.definition import Input, ModelDefinition
from shm.structure.problems import suggestion

AGE = "age"
MAX_CHAIN = 100


@dataclass(frozen=True)
class Constant:
    name: str
    value: float
    unit: str


@dataclass(frozen=True)
class Step:
    """A named formula as written: a definition, or a signal with its declared unit."""

    section: str
    expression: Expression
    unit: str | None = None


def check_symbol(name: str) -> None:
    """Refuse a name that a formula could not refer to."""
    if name in ("pi", AGE):
        raise ValueError(f"Formulas already know '{name}'. Choose another name.")
    with suppress(ExpressionError):
        if parse(name).names == {name} and "." not in name:
            return
    raise ValueError(f"A formula cannot refer to '{name}'. Use letters, digits and _, and start with a letter.")


def check_name_clashes(context: Context) -> None:
    """A sensor and a variable may share a name, because no formula sees both."""
    for sections in (("constants", "definitions", "variables"), ("constants", "definitions", "sensors", "signals")):
        owners: dict[str, str] = {}
        for section in sections:
            for name in context.declared(section):
                if owners.setdefault(name, section) != section:
                    context.report(f"'{name}' is also a name under [{owners[name]}]. Rename one.", section, name)


def load_constants(context: Context) -> dict[str, Constant]:
    def build(name: str, entry: Any) -> Constant:
        check_symbol(name)
        value, unit = parse_quantity(context.validate(RootModel[Quantity], entry).root)
        return Constant(name, value, unit.text)

    return context.values("constants", build)


def load_definitions(context: Context) -> dict[str, Step]:
    def build(name: str, entry: Any) -> Step:
        check_symbol(name)
        return Step("definitions", parse(context.validate(RootModel[Formula], entry).root))

    return context.values("definitions", build)


class Scope:
    """Turns formulas into expressions over `inputs` alone (name: unit), with steps, constants and units folded in."""

    def __init__(
        self,
        context: Context,
        section: str,
        inputs: Mapping[str, str],
        steps: Mapping[str, Step],
        changeable: Iterable[str] = (),
    ) -> None:
        self._context = context
        self._section = section
        self._steps = steps
        constants: Mapping[str, Constant] = context.loaded["constants"]
        self._values = {name: constant.value for name, constant in constants.items()}
        self._units = {name: parse_unit(constant.unit) for name, constant in constants.items()}
        self._units |= {name: parse_unit(unit) for name, unit in inputs.items()}
        self._models: Mapping[str, ModelDefinition] = context.loaded.get("models", {}) if section == "variables" else {}
        self._arguments: dict[str, list[Expression | float]] = {}
        self._folded: dict[str, Expression] = {}
        self._inlined: dict[str, Expression] = {}
        # Steps that rest on units, even where these cancel: a ratio of 0.001 is 1000 um/m, and a bare 0.001 is not.
        self._with_unit: set[str] = set()
        # A name that is given twice has been reported, and means neither.
        self._failed = {*constants} & {*inputs, *steps} | {*inputs} & {*steps}
        self._open: list[str] = []
        changes = (entry.get("set") for entry in context.declared("scenarios").values() if isinstance(entry, dict))
        self._changeable = {name for names in changes if isinstance(names, dict) for name in names}
        self._changeable.update(changeable)

    def fold(self, expression: Expression, unit: Unit | None = None) -> tuple[Expression, Unit]:
        """Check names and units, and scale the result to `unit`. What a scenario may change stays a name."""
        # Plain numbers carry no unit to check, and are taken to be in the unit that is asked for.
        if unit is not None and self.is_bare(expression):
            return expression, unit
        return self._with_units(expression, unit)

    def is_bare(self, expression: Expression) -> bool:
        """Whether it rests on plain numbers alone."""
        return not any(self.unit_of(name).text or name in self._with_unit for name in sorted(expression.names))

    def _with_units(self, expression: Expression, unit: Unit | None) -> tuple[Expression, Unit]:
        units = {name: self.unit_of(name) for name in sorted(expression.names)}
        # The unit of x**m depends on the value of m.
        numbers = {name: value for name in units if (value := self._plain_number(name)) is not None}
        return with_units(expression.substitute(numbers), units, unit)

    def _plain_number(self, name: str) -> float | None:
        """The value of a constant or step that has no unit, unless a scenario or a load test needs its name."""
        if self._units[name].text or name in self._changeable:
            return None
        if name in self._folded and not (self._folded[name].names or self._folded[name].callees):
            return float(self.inline(self._folded[name]).evaluate({}))
        return self._values.get(name)

    def inline(self, folded: Expression, overrides: Mapping[str, Expression] | None = None) -> Expression:
        """Replace steps and constants by their content, and names in `overrides` by what is given there."""
        done: dict[str, Expression] = dict(overrides) if overrides else self._inlined

        def expand(expression: Expression) -> Expression:
            parts: dict[str, Expression | float] = {}
            for name in expression.names:
                if name not in done and name in self._folded:
                    done[name] = expand(self._folded[name])
                if name in done or name in self._values:
                    parts[name] = done[name] if name in done else self._values[name]
            return expression.substitute(parts) if parts else expression

        result = expand(folded)
        if not (result.names or result.callees) and not math.isfinite(float(result.evaluate({}))):
            raise ValueError("This formula has no finite value. Look for a division by zero or a negative root.")
        return result

    def compile(self, text: str, unit: str | None = None) -> Expression:
        return self.inline(self.fold(parse(text), parse_unit(unit) if unit else None)[0])

    def step(self, name: str) -> tuple[Expression, str]:
        """A definition or signal over the inputs, and its unit."""
        unit = self.unit_of(name)
        return self.inline(self._folded[name]), self._steps[name].unit or unit.text

    def unit_of(self, name: str) -> Unit:
        if name in self._failed:
            raise Reported
        if name not in self._units:
            if name in self._steps:
                self._resolve(name)
            elif name.partition(".")[0] in self._models:
                self._resolve_output(name)
            else:
                raise self._unknown(name)
        return self._units[name]

    def _resolve(self, name: str) -> None:
        step = self._steps[name]
        keys = (step.section, name, "expression") if step.section == "signals" else (step.section, name)
        with self._resolving(name), self._context.at(*keys, from_top=True):
            unit = parse_unit(step.unit) if step.unit else None
            self._folded[name], self._units[name] = self.fold(step.expression, unit)
            if not self.is_bare(step.expression):
                self._with_unit.add(name)

    def _resolve_output(self, name: str) -> None:
        own, _, key = name.partition(".")
        model, label = self._models[own], f"the model {own}"
        if key not in model.outputs:
            outputs = [f"{own}.{output}" for output in model.outputs]
            raise ValueError(f"'{name}' is no output of {label}. {suggestion(name, outputs)}")
        if label in self._failed:
            raise Reported
        if own not in self._arguments:
            with self._resolving(label):
                arguments = [self._argument(own, one) for one in model.inputs]
                if None in arguments:
                    raise Reported
                self._arguments[own] = [argument for argument in arguments if argument is not None]
        output = model.outputs[key]
        used = [0.0 if index in output.ignores else one for index, one in enumerate(self._arguments[own])]
        self._folded[name], self._units[name] = Expression.call(output.callee, used), parse_unit(output.unit)
        # Our own models know their units. An outside solver's output without one may be in any.
        if model.kind != "solver":
            self._with_unit.add(name)

    def _argument(self, model: str, given: Input) -> Expression | float | None:
        """None if it is faulty. A bare 13 could be metres or millimetres, so an input always needs its unit."""
        if not isinstance(given.formula, Expression):
            return given.formula
        with suppress(Reported), self._context.at("models", model, *given.keys, from_top=True):
            unit = parse_unit(given.unit)
            if unit.dimension and not given.formula.names and given.formula.evaluate({}) != 0:
                raise ValueError(f'Write this with its unit, in quotes, such as "{given.formula} {given.unit}".')
            return self._with_units(given.formula, unit)[0]
        return None

    @contextmanager
    def _resolving(self, name: str) -> Iterator[None]:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise ValueError(f"These formulas depend on each other in a circle: {circle}.")
        if len(self._open) >= MAX_CHAIN:
            raise ValueError(f"More than {MAX_CHAIN} formulas build on one another here.")
        self._open.append(name)
        try:
            yield
        except Reported:
            self._failed.add(name)
            raise
        finally:
            self._open.pop()

    def _unknown(self, name: str) -> Exception:
        declared = self._context.declared
        of_signals = self._section == "sensors"
        own = ("constants", "definitions", *(("sensors", "signals") if of_signals else ("variables",)))
        if any(name in declared(section) for section in own):
            return Reported()
        of_model = name.partition(".")[0] in declared("models")
        if of_model and not of_signals:
            return Reported()
        if of_signals and (name in declared("variables") or name == AGE or of_model):
            return ValueError(f"A signal is computed from sensors and constants, and '{name}' is neither.")
        if name in declared("sensors") or name in declared("signals"):
            return ValueError(
                f"'{name}' is measured, and the model takes only variables. "
                f'Add a variable with monitor = {{ signal = "{name}", model = "maxima" }} or model = "level".'
            )
        if name == AGE:
            if "built" in declared("structure"):
                return Reported()
            return ValueError("'age' needs the date of construction. Add built = YYYY-MM-DD under [structure].")
        known = [entry for section in own for entry in declared(section)]
        known += [
            f"{model.name}.{output}" for model in self._models.values() for output in model.outputs if "." in name
        ]
        return ValueError(f"'{name}' is not defined. {suggestion(name, known)}")

    def has_met(self, name: str) -> bool:
        return name in self._folded or name in self._failed


def model_scope(context: Context, units: Mapping[str, str], has_age: bool, changeable: Iterable[str] = ()) -> Scope:
    """The scope of formulas over variables, given with their units."""
    # In a model without any unit, the age is a plain number of years.
    constants = context.loaded["constants"].values()
    with_unit = any(units.values()) or any(constant.unit for constant in constants) or context.declared("models")
    age = {AGE: "year" if with_unit else ""} if has_age else {}
    return Scope(context, "variables", {**units, **age}, context.loaded["definitions"], changeable)


def check_unused_definitions(context: Context, measured: Scope, model: Scope) -> None:
    """A definition that nothing uses yet is still checked, as part of the model unless it rests on a signal."""
    definitions: Mapping[str, Step] = context.loaded["definitions"]
    signals = {*context.declared("sensors"), *context.declared("signals")} - set(context.declared("variables"))
    while more := {name for name, step in definitions.items() if step.expression.names & signals} - signals:
        signals |= more
    for name in definitions:
        if not (measured.has_met(name) or model.has_met(name)):
            with suppress(Reported), context.at("definitions", name):
                (measured if name in signals else model).step(name)
