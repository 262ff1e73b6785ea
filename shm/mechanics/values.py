"""Numbers that may differ from sample to sample. Inside, an array has a row for each sample and a column for each
station along the beam; an axis of length 1 holds for all."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Value: TypeAlias = float | Floats
Faults: TypeAlias = Iterable[tuple[Any, str]]
"""For each rule: whether each sample keeps it, and a sentence for those that do not."""


class ModelError(ValueError):
    """The model is no possible structure."""


def column(value: Value) -> Floats:
    return np.asarray(value, float).reshape(-1, 1)


def per_sample(values: Floats) -> Floats:
    """One station's column, or a plain number where there is one sample."""
    return values.reshape(-1)[0] if values.size == 1 else values.reshape(-1)


def stacked(parts: Sequence[Any], shape: tuple[int, ...] | None = None) -> Floats:
    """The parts side by side along a new last axis."""
    result = np.empty((*(np.broadcast(*parts[:32]).shape if shape is None else shape), len(parts)))
    for index, part in enumerate(parts):
        result[..., index] = part
    return result


def table(rows: Sequence[Sequence[Value]], width: int) -> Floats:
    """An array by sample, row and column. Short rows end in zeros."""
    result = np.zeros((max((np.size(cell) for row in rows for cell in row), default=1), len(rows), width))
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            result[:, i, j] = cell
    return result


def soundness(rules: Faults) -> Floats:
    """A column of 1 for each sample that keeps every rule, and NaN for the others. If none does, a ModelError."""
    sound: Any = np.True_
    for kept, message in rules:
        sound = sound & kept
        if not sound.any():
            raise ModelError(message)
    return column(np.where(sound, 1.0, np.nan))
