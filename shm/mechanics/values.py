"""Numbers that may differ from sample to sample. Inside, an array has a row for each sample and a column for each
station along the beam; an axis of length 1 holds for all."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from shm.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Value: TypeAlias = float | Floats
Faults: TypeAlias = Iterable[tuple[Any, str]]
"""For each rule: whether each sample keeps it, and a sentence for those that do not."""
Result = TypeVar("Result")


class ModelError(InputError):
    """The model is no possible structure."""


def remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """For geometry, which is mostly the same in all samples and all calls. Callers must leave the result unchanged."""
    cached = lru_cache(maxsize=64)(function)

    @wraps(function, updated=())
    def recall(*arguments: Any) -> Result:
        try:
            hash(arguments)
        except TypeError:  # An array: it differs from sample to sample.
            return function(*arguments)
        return cached(*arguments)

    return recall


def column(value: Value) -> Floats:
    return np.asarray(value, float).reshape(-1, 1)


def per_sample(values: Floats) -> Floats:
    """One station's column, or a plain number where there is one sample."""
    return values.reshape(-1)[0] if values.size == 1 else values.reshape(-1)


def stacked(parts: Sequence[Any], shape: tuple[int, ...] | None = None) -> Floats:
    """The parts side by side along a new last axis."""
    result = np.empty((*(np.broadcast(*parts[:32]).shape if shape is None else shape), len(parts)))
    # To write with a stride is slow, so what all samples share is laid out once and copied as a whole.
    shared = np.empty_like(result[:1])
    own = [index for index, part in enumerate(parts) if getattr(part, "ndim", 0) == result.ndim - 1 and len(part) > 1]
    if len(own) < len(parts):
        for index, part in enumerate(parts):
            if index not in own:
                shared[..., index] = part
        result[:] = shared
    for index in own:
        result[..., index] = parts[index]
    return result


def table(rows: Sequence[Sequence[Value]], width: int) -> Floats:
    """An array by sample, row and column. Short rows end in zeros."""
    samples = max((getattr(cell, "size", 1) for row in rows for cell in row), default=1)
    result = np.zeros((samples, len(rows), width))
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            result[:, i, j] = cell
    return result


def soundness(rules: Faults) -> Floats:
    """A column of 1 for each sample that keeps every rule, and NaN for the others. If none does, a ModelError."""
    sound: Any = np.True_
    for kept, message in rules:
        if kept is not np.True_:
            sound = sound & kept
            if not np.count_nonzero(sound):
                raise ModelError(message)
    return column(np.where(sound, 1.0, np.nan))
