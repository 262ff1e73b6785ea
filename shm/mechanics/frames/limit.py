"""A load factor of one frame, with the sections that yield and the way in which they let it move."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.parts import Point
from shm.mechanics.frames.programs import Mechanisms
from shm.mechanics.frames.samples import UNLIMITED, Factor, Limits, Samples
from shm.mechanics.values import Floats

Mode: TypeAlias = Literal[
    "first yield", "incremental collapse", "alternating plasticity", "collapse", "permanent load", "unlimited"
]
_SLIGHT = 1e-5


@dataclass(frozen=True)
class Hinge:
    member: str
    at: str
    point: Point
    sense: Literal["sagging", "hogging", "both", "axial"]
    share: float
    """Of the plastic work."""
    cases: tuple[str, ...]
    """The variable load cases under which it yields."""


@dataclass(frozen=True)
class Limit:
    factor: float
    mode: Mode
    hinges: tuple[Hinge, ...] = ()
    movement: tuple[Point, ...] = ()
    """Of each joint of the mesh in the mechanism, with 1 as the greatest. Empty where nothing moves on."""


def limit_of(model: FrameModel, row: Floats, factor: Factor) -> Limit:
    """Solved by HiGHS."""
    samples = Samples(model, row[np.newaxis])
    limits = samples.limits(factor, Mechanisms())
    p = float(limits.factor[0])
    if p >= UNLIMITED:
        return Limit(p, "unlimited")
    if factor == "elastic":
        return Limit(p, "first yield" if p else "permanent load", _hinges(samples, limits))
    if not p:
        limits = samples.overload(Mechanisms())
    flows = samples.flows(limits)[0] * model.mesh.carried
    # By virtual work, the forces that balance a unit load turn compatible deformations into its movement.
    movement = (flows.sum(axis=0) @ model.mesh.balancing).reshape(-1, 3)
    moves = np.abs(movement).max() > _SLIGHT * np.abs(flows).sum()
    mode: Mode = "collapse" if p else "permanent load"
    if p and factor == "shakedown" and p < (1 - 1e-6) * samples.limits("collapse", Mechanisms()).factor[0]:
        mode = "incremental collapse" if moves else "alternating plasticity"
    reach = np.hypot(*movement[:, :2].T).max()
    shown = moves and reach > _SLIGHT * np.abs(movement).max()
    return Limit(
        p, mode, _hinges(samples, limits), tuple(map(tuple, (movement[:, :2] / reach).tolist())) if shown else ()
    )


def _hinges(samples: Samples, limits: Limits) -> tuple[Hinge, ...]:
    model, rows, duals = samples.model, limits.rows[0], limits.duals[0]
    work, turns = (
        duals * samples.limit[0, rows],
        duals * samples.bending[0, rows] * model.mesh.carried[model.moment_of[rows]],
    )
    flowing, hinges = duals > _SLIGHT * duals.max(), []
    for index in np.unique(model.place_of[rows[flowing]]):
        own, place = flowing & (model.place_of[rows] == index), model.mesh.places[index]
        sags, hogs = (float(np.maximum(side * turns[own], 0).sum()) > 0.02 * duals[own].sum() for side in (1, -1))
        acting = limits.shares[0, own].any(axis=0) & samples.forces[0, 1:].any(axis=1)
        x, y = model.mesh.points[place.joint].tolist()
        hinges.append(
            Hinge(
                place.member,
                place.name,
                (x, y),
                ("both" if hogs else "sagging") if sags else ("hogging" if hogs else "axial"),
                float(work[own].sum() / (work[flowing].sum() or 1.0)),
                tuple(dict.fromkeys(action.case for action, acts in zip(model.actions, acting, strict=True) if acts)),
            )
        )
    return tuple(hinges)
