"""An output of a frame as a step of a formula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shm.expressions import Expression
from shm.expressions.calls import Array, Callee
from shm.mechanics.frames.limit import limit_of
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.outputs import Force, Movement, factors, factors_and_gradients, responses
from shm.mechanics.frames.programs import Mechanisms
from shm.mechanics.frames.samples import Factor, Samples

# Samples in one call, which bounds the memory of a frame with many properties.
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class FrameCall(Callee):
    name: str
    model: FrameModel
    wanted: Factor | Force | Movement
    sources: tuple[int, ...]
    """The argument that gives each entry of the model."""
    mechanisms: Mechanisms | None = None
    """Kept from call to call within one analysis, and never longer, so that no result rests on an earlier one."""

    @property
    def frame(self) -> str:
        return self.name.partition(".")[0]

    @property
    def kinked(self) -> bool:
        return isinstance(self.wanted, str)

    def taking(self, entries: Sequence[Expression], model: FrameModel | None = None) -> Expression:
        """A call for one analysis, with a formula for each entry."""
        args = list(dict.fromkeys(entries))
        call = replace(
            self, model=model or self.model, sources=tuple(map(args.index, entries)), mechanisms=Mechanisms()
        )
        return Expression.call(call, args)

    def rows(self, args: Sequence[Any], start: int = 0) -> Array:
        part = [arg[start : start + _BATCH] if np.ndim(arg) else arg for arg in args]
        return np.reshape(np.broadcast_arrays(*part), (len(part), -1))[list(self.sources)].T

    def value(self, args: Sequence[Any]) -> Array:
        parts, mechanisms = [], self.mechanisms or Mechanisms()
        for start in range(0, max(np.size(arg) for arg in args), _BATCH):
            if isinstance(self.wanted, str):
                parts.append(factors(self.model, self.rows(args, start), self.wanted, mechanisms))
            else:
                parts.append(responses(self.model, self.rows(args, start), self.wanted))
        return np.concatenate(parts)

    def value_and_partials(self, args: Sequence[Any], wanted: Sequence[int]) -> tuple[Array, list[Array]]:
        if not isinstance(self.wanted, str):
            return super().value_and_partials(args, wanted)
        mechanisms, by_argument = self.mechanisms or Mechanisms(), np.equal.outer(wanted, self.sources).astype(float)
        parts = [
            factors_and_gradients(self.model, self.rows(args, start), self.wanted, mechanisms)
            for start in range(0, max(np.size(arg) for arg in args), _BATCH)
        ]
        return np.concatenate([p for p, _ in parts]), list(np.hstack([by_argument @ slopes.T for _, slopes in parts]))

    def fault(self, args: Sequence[float]) -> str | None:
        fault = self.model.fault(self.rows(args)[0])
        return fault and f"The model {self.frame} cannot be computed. {fault}"

    def caution(self, args: Sequence[float]) -> str | None:
        row = self.rows(args)
        # Elastic forces that keep every line prove that the frame stands, without a program.
        if self.model.fault(row[0]) or Samples(self.model, row).room.min() >= 0:
            return None
        if (limit := limit_of(self.model, row[0], "shakedown")).mode != "permanent load":
            return None
        places = ", ".join(f"{hinge.member} at {hinge.at}" for hinge in limit.hinges)
        return f"The permanent loads alone collapse {self.frame}, which yields in {places}. Its load factors are zero."
