"""A limit state as a tree of series (min) and parallel (max) systems."""

import math
from collections.abc import Iterable
from itertools import product

from shm.expressions import Expression
from shm.expressions.operations import SELECTING
from shm.reliability.problem import Formula, Problem, Weakest
from shm.reliability.python_function import PythonFunction

_MOST_CUT_SETS = 256
_ROUGH = SELECTING | {"abs", "sin", "cos", "tan"}


def branches(problem: Problem, g: Formula) -> tuple[str, dict[str, Formula]] | None:
    """("min" or "max", the modes by name), or None if g is no system that can be taken apart."""
    if isinstance(g, Weakest):
        return "min", g.modes
    if isinstance(g, PythonFunction) or not any(step.op in ("min", "max", "abs") for step in g.steps):
        return None
    found = g.system(problem.positive)
    return None if found is None else (found[0], by_name(found[1]))


def by_name(modes: Iterable[Expression]) -> dict[str, Formula]:
    """A model's inputs are not written out, so modes that differ only in these have one text, and are numbered."""
    named: dict[str, Formula] = {}
    for number, mode in enumerate(modes, 1):
        named[f"{mode.text} (mode {number})" if mode.text in named else mode.text] = mode
    return named


def cut_sets(problem: Problem, g: Formula, sign: float) -> list[tuple[Formula, ...]]:
    """Sets of modes: the structure fails (or for sign -1 survives) if all the modes of any one set do."""
    system = branches(problem, g)
    if system is None:
        return [(g,)]
    parts = [cut_sets(problem, mode, sign) for mode in system[1].values()]
    if (system[0] == "min") == (sign > 0):
        return [cut for part in parts for cut in part]
    count = math.prod(map(len, parts))
    return [sum(choice, ()) for choice in product(*parts)] if count <= _MOST_CUT_SETS else [(g,)]


def is_smooth(g: Formula) -> bool:
    """Whether g is known to have no kinks, jumps or waves."""
    return isinstance(g, Expression) and not any(
        step.op in _ROUGH or (step.callee and step.callee.kinked) for step in g.steps
    )
