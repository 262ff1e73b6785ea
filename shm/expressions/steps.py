"""An expression as a flat list of steps, each of which refers to earlier ones.

Equal parts are one step, so definitions that use each other twice over stay small when inlined, and nothing that
walks an expression recurses.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shm.errors import InputError
from shm.expressions.calls import Callee
from shm.expressions.operations import OPERATIONS

MAX_STEPS = 100_000


class ExpressionError(InputError):
    """An expression cannot be read or computed."""


class Step(NamedTuple):
    op: str  # "number", "name", "call" or a key of OPERATIONS
    args: tuple[int, ...] = ()
    number: float = 0.0
    name: str = ""
    callee: Callee | None = None


class Builder:
    """Collects steps, merging equal ones and working out those that hold only numbers."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._positions: dict[Step, int] = {}

    def number(self, value: float) -> int:
        return self._add(Step("number", number=float(value) + 0.0))

    def name(self, name: str) -> int:
        return self._add(Step("name", name=name))

    def constant(self, position: int) -> float | None:
        step = self.steps[position]
        return step.number if step.op == "number" else None

    def apply(self, op: str, *args: int) -> int:
        if all(self.steps[arg].op == "number" for arg in args):
            with np.errstate(all="ignore"):
                value = float(OPERATIONS[op].value(*(np.float64(self.steps[arg].number) for arg in args)))
            if math.isfinite(value):
                return self.number(value)
        return self._add(Step(op, args))

    def call(self, callee: Callee, *args: int) -> int:
        """Never worked out ahead, since a model may be slow, or another program."""
        return self._add(Step("call", args, callee=callee))

    def include(self, steps: Sequence[Step], replacing: Mapping[str, int] | None = None) -> list[int]:
        """Copy another expression's steps, and return where each of them now is."""
        moved: list[int] = []
        for step in steps:
            if step.callee:
                moved.append(self.call(step.callee, *(moved[arg] for arg in step.args)))
            elif step.args:
                moved.append(self.apply(step.op, *(moved[arg] for arg in step.args)))
            elif replacing and step.name in replacing:
                moved.append(replacing[step.name])
            else:
                moved.append(self._add(step))
        return moved

    def _add(self, step: Step) -> int:
        position = self._positions.setdefault(step, len(self.steps))
        if position == len(self.steps):
            if position >= MAX_STEPS:
                raise ExpressionError(f"The expression has more than {MAX_STEPS:,} operations. Simplify it.")
            self.steps.append(step)
        return position


def leading_to(steps: Sequence[Step], root: int) -> tuple[Step, ...]:
    """The steps that `root` needs, from left to right, so that equal formulas give equal lists."""
    moved: dict[int, int] = {}
    kept: list[Step] = []
    stack = [root]
    while stack:
        position = stack.pop()
        if position in moved:
            continue
        step = steps[position]
        if waiting := [arg for arg in reversed(step.args) if arg not in moved]:
            stack += [position, *waiting]
        else:
            moved[position] = len(kept)
            kept.append(step._replace(args=tuple(moved[arg] for arg in step.args)))
    return tuple(kept)
