"""What every kind of model is loaded into: inputs that are formulas, and outputs that are functions of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shm.expressions import Expression, ExpressionError, parse
from shm.expressions.calls import Array, Callee, sample_count, varies
from shm.expressions.units import UnitError, parse_quantity
from shm.mechanics import ModelError
from shm.structure.context import Context
from shm.structure.fields import in_unit
from shm.structure.lines import KeyPath

# Samples in one call, which bounds the memory of a model with hundreds of stations.
_BATCH = 1024
_TYPICAL = {"N": 1e3, "N*mm": 1e6, "N/mm^3": 1e-5, "mm/day": 1e-5, "": 1e-3}


@dataclass(frozen=True)
class Input:
    keys: KeyPath
    """Where it stands in the model's table."""
    unit: str
    """In which the model takes it."""
    formula: Expression | float
    """A number is in that unit already."""


@dataclass(frozen=True)
class Output:
    unit: str
    callee: Callee
    """Takes all the model's inputs, in order."""
    ignores: frozenset[int] = frozenset()
    """Inputs that cannot change it. They are passed as zero, so that their variables stay out of the formula."""


@dataclass(frozen=True)
class ModelDefinition:
    name: str
    kind: str
    inputs: tuple[Input, ...]
    outputs: Mapping[str, Output]
    """By what follows the model's name and a dot. The first one takes every input."""
    description: str = ""


@dataclass(frozen=True)
class Slot:
    """Stands for an input in a template, which is an object of `shm.mechanics` with these in place of numbers."""

    index: int


@dataclass
class Inputs:
    """Collects a model's inputs while its table is read."""

    context: Context
    found: list[Input] = field(default_factory=list)

    def add(self, written: str | None, unit: str, *keys: str | int) -> Any:
        """The slot for a formula or a quantity such as "13 m"; None for a key that is not given."""
        if written is None:
            return None
        with self.context.at(*keys):
            self.found.append(Input(keys, unit, _formula_or_number(written, unit)))
        return Slot(len(self.found) - 1)

    def given(self, table: Any, units: Mapping[str, str], *keys: str | int) -> dict[str, Any]:
        """A slot for each of these keys that the table has."""
        written = {key: getattr(table, key) for key in units if getattr(table, key) is not None}
        return {key: self.add(text, units[key], *keys, key) for key, text in written.items()}

    def output(
        self, name: str, unit: str, compute: Callable[..., Any], check: Callable[..., Any], *template: Any, **more: Any
    ) -> Output:
        """`compute(*template)` with the slots filled. `check` takes the same, and raises a ModelError for a fault."""
        sizes = tuple(_TYPICAL.get(one.unit, 1.0) for one in self.found)
        callee = Computed(name, compute, check, template, sizes, more.get("slow", False))
        return Output(unit, callee, frozenset(slot.index for slot in more.get("ignores", ())))


def _formula_or_number(text: str, unit: str) -> Expression | float:
    try:
        return parse(text)
    except ExpressionError as error:
        try:
            parse_quantity(text)
        except UnitError:
            # A number and then a word or a comma was meant as a quantity.
            if re.match(r"[\s\d.+-]*\d\s*(,|[^\W\d])", text):
                raise
            raise error from None
        return in_unit(text, unit)


def filled(template: Any, args: Sequence[Any]) -> Any:
    """A part that stands in several places, as a steel does, is made once."""
    made: dict[int, Any] = {}

    def fill(part: Any) -> Any:
        if (kind := type(part)) is Slot:
            return args[part.index]
        if kind is tuple:
            return tuple(map(fill, part))
        if not hasattr(kind, "__dataclass_fields__"):
            return part
        if id(part) not in made:
            made[id(part)] = kind(**{name: fill(getattr(part, name)) for name in kind.__dataclass_fields__})
        return made[id(part)]

    return fill(template)


@dataclass(frozen=True)
class Computed(Callee):
    """An output of one of our own models. Its functions stand at the top of a module, so that it can be pickled."""

    name: str
    compute: Callable[..., Any]
    check: Callable[..., Any]
    template: tuple[Any, ...]
    sizes: tuple[float, ...]
    slow: bool = False

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def costly(self) -> bool:
        return self.slow

    def typical(self, index: int) -> float:
        return self.sizes[index]

    def value(self, args: Sequence[Any]) -> Array:
        result = np.empty(sample_count(args))
        for start in range(0, len(result), _BATCH):
            part = [arg[start : start + _BATCH] if varies(arg) else arg for arg in args]
            try:
                result[start : start + _BATCH] = self.compute(*filled(self.template, part))
            except ModelError:
                result[start : start + _BATCH] = np.nan
        # A model that ignores an input must not hide that it is undefined.
        return result + 0 * sum(sorted(args, key=varies))

    def fault(self, args: Sequence[float]) -> str | None:
        try:
            with np.errstate(all="ignore"):
                self.check(*filled(self.template, args))
        except ModelError as error:
            return f"The model {self.name.partition('.')[0]} cannot be computed. {error}"
        return None
