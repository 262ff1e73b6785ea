"""Bringing a min or max to the top of a formula: R - max(a, b) is the series system min(R - a, R - b)."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from shm.expressions.steps import Builder, Step, leading_to

Kind = Literal["min", "max"]
_OPPOSITE: dict[Kind, Kind] = {"min": "max", "max": "min"}
# Adding two systems multiplies their modes. Past this many, the sum is left as one function.
_MAX_COMBINED_MODES = 64
_MAX_ADDED_STEPS = 20_000


class _Choice(NamedTuple):
    kind: Kind
    modes: tuple[int, ...]


class _Tangled(Exception):
    """The formula has too many modes to list."""


def split(steps: Sequence[Step], positive: Collection[str]) -> tuple[Kind, list[tuple[Step, ...]]] | None:
    """The modes whose least or greatest equals the formula everywhere, if it has several."""
    lifter = _Lifter(steps, positive)
    try:
        choice = lifter.lift()
    except _Tangled:
        last = steps[-1]
        if last.op not in ("min", "max"):
            return None
        return "min" if last.op == "min" else "max", [leading_to(steps, arg) for arg in last.args]
    if choice is None or len(modes := dict.fromkeys(choice.modes)) < 2:
        return None
    return choice.kind, [leading_to(lifter.builder.steps, mode) for mode in modes]


class _Lifter:
    def __init__(self, steps: Sequence[Step], positive: Collection[str]) -> None:
        self.builder = Builder()
        self.root = self.builder.include(steps)[-1]
        self.positive = positive
        self.signs: list[int] = []  # 1 or -1 where a step's sign is certain, otherwise 0
        self.choices: list[_Choice | None] = []

    def lift(self) -> _Choice | None:
        steps = list(self.builder.steps)
        for step in steps:
            self.signs.append(self._sign(step))
            self.choices.append(self._choice(step))
            if len(self.builder.steps) > len(steps) + _MAX_ADDED_STEPS:
                raise _Tangled
        return self.choices[self.root]

    def _sign(self, step: Step) -> int:
        signs = [self.signs[arg] for arg in step.args]
        match step.op:
            case "number":
                return (step.number > 0) - (step.number < 0)
            case "name":
                return int(step.name in self.positive)
            case "*" | "/":
                return signs[0] * signs[1]
            case "negate":
                return -signs[0]
            case "+" | "min" | "max":
                return signs[0] if len(set(signs)) == 1 else 0
            case "^" | "sqrt":
                return int(signs[0] == 1)
        return int(step.op == "exp")

    def _choice(self, step: Step) -> _Choice | None:
        match step.op:
            case "min" | "max":
                kind: Kind = "min" if step.op == "min" else "max"
                return _Choice(kind, tuple(mode for arg in step.args for mode in self._modes(arg, kind)))
            case "abs":
                return _Choice("max", (step.args[0], self.builder.apply("negate", step.args[0])))
            case "negate":
                return self._through(step, 0, -1)
            case "exp" | "tanh" | "sqrt" | "log" | "log10":
                # A mode that the max passes over may lie outside the function's domain.
                defined = step.op in ("exp", "tanh") or self.signs[step.args[0]] == 1
                return self._through(step, 0, int(defined))
            case "*":
                a, b = step.args
                return self._through(step, 0, self.signs[b]) or self._through(step, 1, self.signs[a])
            case "/":
                return self._through(step, 0, self.signs[step.args[1]])
            case "+" | "-":
                return self._sum(step)
        return None

    def _modes(self, position: int, kind: Kind) -> tuple[int, ...]:
        choice = self.choices[position]
        return tuple(dict.fromkeys(choice.modes)) if choice and choice.kind == kind else (position,)

    def _through(self, step: Step, index: int, slope: int) -> _Choice | None:
        """Lift the choice in one argument, in which the step rises (1) or falls (-1)."""
        choice = self.choices[step.args[index]]
        if choice is None or slope == 0:
            return None
        before, after = step.args[:index], step.args[index + 1 :]
        modes = tuple(self.builder.apply(step.op, *before, mode, *after) for mode in choice.modes)
        return _Choice(choice.kind if slope > 0 else _OPPOSITE[choice.kind], modes)

    def _sum(self, step: Step) -> _Choice | None:
        a, b = step.args
        slope = 1 if step.op == "+" else -1
        left, right = self.choices[a], self.choices[b]
        if left is None or right is None:
            return self._through(step, 0, 1) or self._through(step, 1, slope)
        if len(left.modes) * len(right.modes) > _MAX_COMBINED_MODES:
            raise _Tangled
        if (left.kind == right.kind) != (slope > 0):
            # One is a series and one a parallel system: the series goes on top, the other stays in each mode.
            return self._through(step, 0, 1) if left.kind == "min" else self._through(step, 1, slope)
        return _Choice(left.kind, tuple(self.builder.apply(step.op, x, y) for x in left.modes for y in right.modes))
