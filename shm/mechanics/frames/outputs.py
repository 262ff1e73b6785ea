"""What a frame gives for rows of numbers: a load factor or an elastic response. An unsound row gives NaN."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shm.mechanics.frames.model import FrameModel, Indices
from shm.mechanics.frames.parts import FrameError
from shm.mechanics.frames.programs import Mechanisms
from shm.mechanics.frames.samples import Factor, Samples
from shm.mechanics.values import Floats

# Samples times yield lines in one pass, which keeps its arrays in the processor's cache.
_CELLS = 60_000


@dataclass(frozen=True)
class Force:
    """Under all the loads. Of two elements that meet, N is that of the earlier one."""

    member: str
    node: str
    axial: bool = False


@dataclass(frozen=True)
class Movement:
    node: str
    direction: str  # "right" or "down"
    total: bool = False
    """With the permanent loads."""


def _passes(model: FrameModel, values: Floats) -> Iterator[tuple[Indices, Samples]]:
    sound, size = np.flatnonzero(model.sound(values)), max(16, _CELLS // len(model.line_of))
    for start in range(0, len(sound), size):
        yield (rows := sound[start : start + size]), Samples(model, values[rows])


def factors(model: FrameModel, values: Floats, factor: Factor, mechanisms: Mechanisms) -> Floats:
    result = np.full(len(values), np.nan)
    for rows, samples in _passes(model, values):
        result[rows] = samples.limits(factor, mechanisms).factor
    return result


def factors_and_gradients(
    model: FrameModel, values: Floats, factor: Factor, mechanisms: Mechanisms
) -> tuple[Floats, Floats]:
    result, gradient = np.full(len(values), np.nan), np.full(values.shape, np.nan)
    for rows, samples in _passes(model, values):
        limits = samples.limits(factor, mechanisms)
        result[rows], gradient[rows] = limits.factor, samples.gradient(limits)
    return result, gradient


def responses(model: FrameModel, values: Floats, wanted: Force | Movement) -> Floats:
    """Elastic, with every variable load case in full."""
    mesh, result = model.mesh, np.full(len(values), np.nan)
    if isinstance(wanted, Force):
        names = [mesh.places[place][:2] for place in mesh.ends.ravel()]
        if (wanted.member, wanted.node) not in names:
            raise FrameError(f"The frame has no member {wanted.member} with a node {wanted.node}.")
        element, end = divmod(names.index((wanted.member, wanted.node)), 2)
        for rows, samples in _passes(model, values):
            forces = samples.forces.sum(axis=1)
            result[rows] = forces[:, 3 * element] / mesh.size if wanted.axial else forces[:, 3 * element + 1 + end]
        return result
    if not model.has_stiffness:
        raise FrameError("A movement needs the bending_stiffness of the sections.")
    freedom, sign = {"right": (0, 1), "down": (1, -1)}[wanted.direction]
    unit_load = sign * mesh.size * mesh.balancing[:, 3 * mesh.joint(wanted.node) + freedom]
    for rows, samples in _passes(model, values):
        forces = samples.forces[:, 0 if wanted.total else 1 :].sum(axis=1, keepdims=True)
        result[rows] = samples.elastic.deformations(forces)[:, 0] @ unit_load
    return result
