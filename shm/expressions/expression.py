"""A parsed formula: its value, its exact gradient, and formulas made from it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm.expressions.calls import Callee, called
from shm.expressions.operations import OPERATIONS, SELECTING
from shm.expressions.printing import write
from shm.expressions.steps import Builder, ExpressionError, Step, leading_to
from shm.expressions.systems import Kind, split

Array = NDArray[np.float64]


@dataclass(frozen=True, repr=False)
class Expression:
    """Made by `parse`. Two are equal if they compute the same steps, however they were spaced."""

    steps: tuple[Step, ...]
    source: str | None = field(default=None, compare=False)

    @classmethod
    def call(cls, callee: Callee, args: "Sequence[Expression | float]") -> "Expression":
        """The output of a model with these inputs."""
        builder = Builder()
        places = [
            builder.include(arg.steps)[-1] if isinstance(arg, Expression) else builder.number(arg) for arg in args
        ]
        return cls(leading_to(builder.steps, builder.call(callee, *places)))

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __str__(self) -> str:
        return self.text

    @cached_property
    def text(self) -> str:
        """As it was typed; after a substitution or a change of units, what is now computed."""
        return self.source or write(self.steps)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(self._positions)

    @cached_property
    def callees(self) -> tuple[Callee, ...]:
        """The outputs of models that it uses, each after those that it rests on."""
        return tuple(step.callee for step in self.steps if step.callee)

    @property
    def costly(self) -> bool:
        return any(callee.costly for callee in self.callees)

    def calling(self, exchange: Callable[[Callee], Callee]) -> "Expression":
        """With each callee exchanged for another that takes the same arguments."""
        steps = (step._replace(callee=exchange(step.callee)) if step.callee else step for step in self.steps)
        return Expression(tuple(steps), self.source) if self.callees else self

    def arguments(self, values: Mapping[str, ArrayLike], position: int = -1) -> list[float]:
        """Those of the last step, or of another, for single values."""
        return [
            np.float64(step.number if (step := self.steps[arg]).op == "number" else self._part(arg).evaluate(values))
            for arg in self.steps[position].args
        ]

    def _part(self, position: int) -> "Expression":
        return Expression(leading_to(self.steps, position))

    def fault(self, values: Mapping[str, ArrayLike]) -> str | None:
        """Why one of its models is no possible structure at these values. What rests on a costly one is not asked."""
        spared: set[int] = set()
        for position, step in enumerate(self.steps):
            if spared.intersection(step.args):
                spared.add(position)
            elif step.callee:
                if fault := step.callee.fault(self.arguments(values, position)):
                    return fault
                if step.callee.costly:
                    spared.add(position)
        return None

    def cautions(self, values: Mapping[str, ArrayLike]) -> list[str]:
        """What its models have to say at these values."""
        calls = ((position, step.callee) for position, step in enumerate(self.steps) if step.callee)
        said = (callee.caution(self.arguments(values, position)) for position, callee in calls if callee.kinked)
        return list(dict.fromkeys(filter(None, said)))

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Array:
        """The value, in the shape that the values of its names broadcast to. Where it is undefined it is NaN."""
        with np.errstate(all="ignore"):
            result = self._run(values, keep=False)[-1]
        # A lone name would otherwise hand back the caller's own array.
        return np.array(result) if len(self.steps) == 1 else np.asarray(result)

    def value_and_gradient(self, values: Mapping[str, ArrayLike], names: Iterable[str]) -> tuple[Array, list[Array]]:
        """The value and its derivative by each of `names`, all in one shape, by reverse accumulation."""
        with np.errstate(all="ignore"):
            of_calls: dict[int, Sequence[Any]] = {}
            results = self._run(values, keep=True, of_calls=of_calls)
            slopes = self._slopes(results, of_calls)
            value = np.array(results[-1])
            # Adding this gives each derivative the value's shape, and its NaNs.
            blank = np.where(np.isnan(value), np.nan, 0.0)
            positions = self._positions
            return value, [np.asarray(blank + (slopes[positions[n]] if n in positions else 0.0)) for n in names]

    def substitute(self, replacements: "Mapping[str, Expression | float]") -> "Expression":
        """Replace names all at once: what is put in is not searched again, so `A` may become `0.75 * A`."""
        builder = Builder()
        replacing = {}
        for name in self._positions:
            if name in replacements:
                new = replacements[name]
                replacing[name] = builder.include(new.steps)[-1] if isinstance(new, Expression) else builder.number(new)
        if not replacing:
            return self
        return Expression(leading_to(builder.steps, builder.include(self.steps, replacing)[-1]))

    def system(self, positive: Collection[str] = ()) -> "tuple[Kind, tuple[Expression, ...]] | None":
        """("min", modes) or ("max", modes) if the formula equals the least or greatest of several, otherwise None.

        `positive` names what is never zero or negative, so that `theta * min(a, b) - S` splits too.
        A mode may be a system of the other kind, or a constant.
        """
        found = split(self.steps, positive)
        return None if found is None else (found[0], tuple(Expression(mode) for mode in found[1]))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {step.name: position for position, step in enumerate(self.steps) if step.op == "name"}

    @cached_property
    def _last_uses(self) -> dict[int, int]:
        return {arg: position for position, step in enumerate(self.steps) for arg in step.args}

    @cached_property
    def _selects(self) -> bool:
        return any(step.op in SELECTING for step in self.steps)

    def _run(
        self, values: Mapping[str, ArrayLike], keep: bool, of_calls: dict[int, Sequence[Any]] | None = None
    ) -> list[Any]:
        """`of_calls` takes the partial derivatives of each call, which come from the same run as its value."""
        results: list[Any] = []
        for position, (op, args, number, name, callee) in enumerate(self.steps):
            if args:
                operands = [results[arg] for arg in args]
                if callee is None:
                    results.append(OPERATIONS[op].value(*operands))
                elif of_calls is None:
                    results.append(called(callee, operands)[0])
                else:
                    wanted = [index for index, arg in enumerate(args) if self.steps[arg].op != "number"]
                    value, of_calls[position] = called(callee, operands, wanted)
                    results.append(value)
                if not keep:
                    for arg in args:
                        if self._last_uses[arg] == position:
                            results[arg] = None
            elif op == "number":
                results.append(np.float64(number))
            elif name in values:
                # Indexing turns an array without axes into a scalar, on which arithmetic is far quicker.
                results.append(np.asarray(values[name], dtype=np.float64)[()])
            else:
                missing = ", ".join(sorted(self.names - set(values)))
                raise ExpressionError(f"The expression needs a value for {missing}.")
        return results

    def _slopes(self, results: list[Any], of_calls: Mapping[int, Sequence[Any]]) -> list[Any]:
        """The derivative of the whole by the result of each step."""
        slopes: list[Any] = [None] * len(self.steps)
        slopes[-1] = 1.0
        for position in range(len(self.steps) - 1, -1, -1):
            op, args = self.steps[position][:2]
            if not args:
                continue
            slope = slopes[position]
            partials = of_calls.get(position) or OPERATIONS[op].partials(
                results[position], *[results[arg] for arg in args]
            )
            for arg, partial in zip(args, partials, strict=True):
                if self.steps[arg].op == "number":
                    continue
                share = slope * partial
                if self._selects and np.isnan(share).any():
                    share = np.where((slope == 0) | (partial == 0), 0.0, share)
                slopes[arg] = share if slopes[arg] is None else slopes[arg] + share
            slopes[position] = None
        return slopes
