"""A plane frame with its numbers."""

from collections.abc import Mapping, Sequence

import numpy as np

from shm.mechanics.frames.limit import Limit, limit_of
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.outputs import Force, Movement, factors, responses
from shm.mechanics.frames.parts import FrameError, LoadCase, Member, Point
from shm.mechanics.frames.programs import Mechanisms
from shm.mechanics.frames.samples import FACTORS, Factor
from shm.mechanics.values import Value, per_sample


class Frame:
    """A property or a load may be an array with one value for each sample."""

    def __init__(
        self,
        nodes: Mapping[str, Point],
        members: Mapping[str, Member],
        supports: Mapping[str, str | Sequence[str]],
        cases: Mapping[str, LoadCase],
    ) -> None:
        self._model = FrameModel(nodes, members, supports, cases)
        self._values = np.zeros((max(np.size(one.value) for one in self._model.entries), len(self._model.entries)))
        for column, entry in zip(self._values.T, self._model.entries, strict=True):
            column[:] = entry.value
        if fault := self._model.fault(np.median(self._values, axis=0)):
            raise FrameError(fault)

    def factor(self, kind: Factor) -> Value:
        """The factor on the variable loads at the first hinge, at the limit of shakedown, or at collapse."""
        return per_sample(factors(self._model, self._values, _checked(kind), Mechanisms()))

    def limit(self, kind: Factor, sample: int = 0) -> Limit:
        """The factor with its mode and its hinges."""
        if fault := self._model.fault(self._values[sample]):
            raise FrameError(fault)
        return limit_of(self._model, self._values[sample], _checked(kind))

    def moment(self, member: str, node: str) -> Value:
        return self._response(Force(member, node))

    def axial_force(self, member: str, node: str) -> Value:
        return self._response(Force(member, node, axial=True))

    def deflection(self, node: str, *, total: bool = False) -> Value:
        return self._response(Movement(node, "down", total))

    def sway(self, node: str, *, total: bool = False) -> Value:
        return self._response(Movement(node, "right", total))

    def _response(self, wanted: Force | Movement) -> Value:
        return per_sample(responses(self._model, self._values, wanted))


def _checked(kind: Factor) -> Factor:
    if kind not in FACTORS:
        raise ValueError(f"There is no factor {kind!r}. Choose one of {', '.join(FACTORS)}.")
    return kind
