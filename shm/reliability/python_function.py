"""A limit state that is given as a Python function, whether or not that takes arrays."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shm.reliability.nataf import Variables
from shm.reliability.tails import Floats, floats

# So many calls with several points are compared with calls for single ones.
_CHECKED_CALLS = 2


class PythonFunction:
    """A function whose parameters are named after the variables.

    It is called with arrays. If it cannot take them, or mixes their points as `R - np.max([a, b])` does, it is called
    for each point instead. A `costly` one is spared the calls that would show it mixing them.
    """

    def __init__(self, function: Callable[..., Any], variables: Variables, costly: bool = False) -> None:
        parameters = inspect.signature(function).parameters.values()
        self.function = function
        self.text = getattr(function, "__name__", "g")
        self.names = frozenset(
            p.name
            for p in parameters
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and (p.name in variables or p.default is p.empty)
        )
        if any(p.kind is p.VAR_KEYWORD for p in parameters):
            self.names |= frozenset(variables)
        self._takes_arrays = True
        self._costly = costly
        self._checks_left = _CHECKED_CALLS
        # The points at which it was called only to check it.
        self.probes = 0

    def evaluate(self, values: Mapping[str, Any]) -> Floats:
        names = sorted(self.names)
        arrays = np.broadcast_arrays(*(values[name] for name in names))
        points = {name: array.ravel() for name, array in zip(names, arrays, strict=True)}
        shape, count = (arrays[0].shape, arrays[0].size) if arrays else ((), 1)
        result = self._at_once(points, count) if self._takes_arrays and arrays else None
        if result is None:
            self._takes_arrays = False
            result = self._one_by_one(points, count)
        if result.dtype.kind not in "fiu" or result.size != count:
            raise ValueError(
                "g must return one real number for each point, which is negative for failure. It returned"
                f" {result.dtype} values of shape {result.shape} for {count} points."
            )
        return floats(result).reshape(shape)

    def _at_once(self, points: Mapping[str, Floats], count: int) -> NDArray[Any] | None:
        """None if the function is not vectorised."""

        def call(chosen: slice) -> NDArray[Any]:
            # Copies, because a function may well work in place.
            return np.asarray(self.function(**{name: array[chosen].copy() for name, array in points.items()}))

        try:
            result = call(slice(None))
        except (TypeError, ValueError):
            # What `if`, `max` and the module math raise for arrays.
            if self._checks_left:
                return None
            raise
        if result.shape != (count,):
            return None
        if self._checks_left and count > 1 and result.dtype.kind == "f":
            self._checks_left -= 1
            if self._costly:
                return result
            places = sorted({0, count // 2, count - 1})
            self.probes += len(places)
            alone = np.concatenate([call(slice(at, at + 1)).ravel() for at in places])
            slack = 1e-9 * np.abs(result[np.isfinite(result)]).max(initial=0)
            if alone.size != len(places) or not np.allclose(alone, result[places], 0, slack, equal_nan=True):
                return None
        return result

    def _one_by_one(self, points: Mapping[str, Floats], count: int) -> NDArray[Any]:
        results = []
        for at in range(count):
            point = {name: array[at] for name, array in points.items()}
            try:
                results.append(self.function(**point))
            except (ArithmeticError, TypeError, ValueError, IndexError) as error:
                where = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
                raise ValueError(
                    f"g is not vectorised, so it is called for each point, and it fails at {where}: {error}. It must"
                    " return one real number for each point, also for values far in the tails."
                ) from error
        return np.asarray(results)
