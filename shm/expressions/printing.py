"""Steps written out as a formula again."""

from collections import Counter
from collections.abc import Sequence

from shm.expressions.operations import COMPARISONS
from shm.expressions.steps import Step, leading_to

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(1, 6)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT} | dict.fromkeys(COMPARISONS, 0)
_LONGEST_REPEATED = 400
_LONGEST_QUOTED = 70


def write(steps: Sequence[Step]) -> str:
    """The formula with every digit. A long part that occurs more than once is spelled out once, after it."""
    uses = Counter(arg for step in steps for arg in step.args)
    parts: dict[int, tuple[str, int]] = {}
    repeated: list[str] = []
    for position, step in enumerate(steps):
        text, binding = _write_step(step, [parts[arg] for arg in step.args])
        for arg in step.args:
            if uses[arg] == 1:
                del parts[arg]
        if uses[position] > 1 and len(text) > _LONGEST_REPEATED:
            label = f"#{len(repeated) + 1}"
            repeated.append(f"{label} = {text}")
            text, binding = label, _ATOM
        parts[position] = text, binding
    return "; ".join([parts[len(steps) - 1][0], *repeated])


def quote(steps: Sequence[Step], position: int) -> str:
    """One part of a formula, short enough for a message."""
    text = write(leading_to(steps, position))
    return f"'{text}'" if len(text) <= _LONGEST_QUOTED else f"'{text[:_LONGEST_QUOTED]} ...'"


def _write_step(step: Step, args: list[tuple[str, int]]) -> tuple[str, int]:
    def operand(index: int, at_least: int) -> str:
        text, binding = args[index]
        return text if binding >= at_least else f"({text})"

    if step.op == "name":
        return step.name, _ATOM
    if step.callee:
        return step.callee.name, _ATOM
    if step.op == "number":
        return repr(step.number).removesuffix(".0"), _SIGN if step.number < 0 else _ATOM
    if step.op == "negate":
        return f"-{operand(0, _POWER)}", _SIGN
    if step.op == "^":
        return f"{operand(0, _ATOM)}^{operand(1, _POWER)}", _POWER
    if step.op in _BINDING:
        binding = _BINDING[step.op]
        return f"{operand(0, binding)} {step.op} {operand(1, binding + 1)}", binding
    texts = [text for text, _ in args]
    if step.op == "interp":
        texts = [texts[0], f"[{', '.join(texts[1::2])}]", f"[{', '.join(texts[2::2])}]"]
    return f"{step.op}({', '.join(texts)})", _ATOM
