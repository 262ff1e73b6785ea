"""A model inside a formula: a step whose value comes from code of ours, or from another program."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def varies(arg: Any) -> bool:
    """Whether it has a value for each sample. A model has dozens of arguments, and `np.ndim` is slow."""
    return getattr(arg, "ndim", 0) > 0


def sample_count(args: Sequence[Any]) -> int:
    return max((arg.size for arg in args if varies(arg)), default=1)


class Callee(ABC):
    """One output of a model, as a function of its inputs. A subclass is a frozen dataclass, and so can be hashed.

    Each argument is a number, or a flat array with one value for each sample.
    """

    name: str
    relative_step: ClassVar[float] = 1e-4

    @property
    def costly(self) -> bool:
        """Whether sampling it would take too long, so that it is better called through a response surface."""
        return False

    @property
    def kinked(self) -> bool:
        """Whether it is the least of several modes, of which its gradient shows only one."""
        return False

    @abstractmethod
    def value(self, args: Sequence[Any]) -> Array:
        """NaN for a sample without an answer. A ValueError ends the analysis, whose beta is then undetermined."""

    def fault(self, args: Sequence[float]) -> str | None:
        """Why these inputs describe no possible structure, if so. It runs when a file is loaded, so is quick."""
        return None

    def caution(self, args: Sequence[float]) -> str | None:
        """What a reader should know about inputs that have no fault."""
        return None

    def typical(self, index: int) -> float:
        """The size of an argument, for the step of a difference where it is near zero."""
        return 1.0

    def value_and_partials(self, args: Sequence[Any], wanted: Sequence[int]) -> tuple[Array, list[Array]]:
        """With the derivative by each `wanted` argument: by central differences, or one-sided at an edge."""
        count, rows = sample_count(args), 2 * len(wanted) + 1
        trials = [np.tile(arg, rows) if varies(arg) else arg for arg in args]
        steps = [self.relative_step * np.maximum(np.abs(args[index]), self.typical(index)) for index in wanted]
        for number, (index, step) in enumerate(zip(wanted, steps, strict=True)):
            moved = np.broadcast_to(trials[index], rows * count).reshape(rows, count).copy()
            moved[2 * number + 1] += step
            moved[2 * number + 2] -= step
            trials[index] = moved.ravel()
        values = np.broadcast_to(self.value(trials), rows * count).reshape(rows, count)
        above, below = values[1::2] - values[0], values[0] - values[2::2]
        rises = np.where(np.isfinite(above + below), (above + below) / 2, np.where(np.isfinite(above), above, below))
        return values[0], [rise / step for rise, step in zip(rises, steps, strict=True)]


@dataclass(frozen=True)
class Rationed(Callee):
    """Another callee, which raises a ValueError once it has been asked for too many samples."""

    name: str
    callee: Callee
    refusal: str
    most: int = 30_000
    _counts: list[int] = field(default_factory=lambda: [0], compare=False)

    def typical(self, index: int) -> float:
        return self.callee.typical(index)

    def value(self, args: Sequence[Any]) -> Array:
        self._counts[0] += sample_count(args)
        if self._counts[0] > self.most:
            raise ValueError(self.refusal)
        return self.callee.value(args)


def called(callee: Callee, args: Sequence[Any], wanted: Sequence[int] = ()) -> tuple[Array, list[Any]]:
    """The value and the derivative by each argument (zero unless wanted), in the shape that the arguments have."""
    shape = np.broadcast_shapes(*{arg.shape for arg in args if varies(arg)})
    partials: list[Any] = [0.0] * len(args)
    if not (size := math.prod(shape)):
        return np.empty(shape), partials
    flat = [_spread(arg, shape).ravel() if varies(arg) else arg for arg in args]
    value, slopes = callee.value_and_partials(flat, wanted) if wanted else (callee.value(flat), [])
    for index, slope in zip(wanted, slopes, strict=False):
        partials[index] = _spread(slope, (size,)).reshape(shape)
    return _spread(value, (size,)).reshape(shape).copy(), partials


def _spread(values: Any, shape: tuple[int, ...]) -> Array:
    return values if varies(values) and values.shape == shape else np.broadcast_to(values, shape)
