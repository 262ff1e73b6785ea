"""What an assessment tells of each frame in a limit state: its shape, its factors and the ways in which it fails."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from shm.assessment.expansion.terms import frame_calls
from shm.assessment.results import Json
from shm.expressions import Expression
from shm.mechanics.frames.limit import Limit, limit_of
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.parts import FREEDOMS
from shm.mechanics.frames.samples import FACTORS

_MOST_MECHANISMS = 6
# A design point belongs to a load factor that it takes this close to 1, or to the only one of g.
_AT_ITS_LIMIT = 0.02
Values = Mapping[str, float]


def describe_frames(g: Expression, medians: Values, points: Sequence[tuple[float, Values]]) -> dict[str, Json]:
    """`points` are the design points with their first-order beta, the nearest first. Lengths are in metres."""
    calls = [(position, call) for position, call in frame_calls(g) if isinstance(call.wanted, str)]
    frames: dict[str, Json] = {}
    for position, call in calls:
        if call.frame not in frames:
            row = call.rows(g.arguments(medians, position))[0]
            typical = {factor: _limit(limit_of(call.model, row, factor)) for factor in FACTORS}
            frames[call.frame] = _shape(call.model) | {"at_medians": typical, "mechanisms": []}
    seen = set()
    for beta, point in points[: 4 * _MOST_MECHANISMS]:
        for position, call in calls:
            row, found = call.rows(g.arguments({**medians, **point}, position)), frames[call.frame]["mechanisms"]
            if not isinstance(call.wanted, str) or not call.model.sound(row)[0]:
                continue
            limit = limit_of(call.model, row[0], call.wanted)
            key = (call.name, frozenset((hinge.point, hinge.sense) for hinge in limit.hinges))
            binds = len(calls) == 1 or abs(limit.factor - 1) < _AT_ITS_LIMIT
            if binds and limit.hinges and key not in seen and len(found) < _MOST_MECHANISMS:
                seen.add(key)
                found.append({"beta": beta, "of": call.wanted} | _limit(limit))
    return frames


def _metres(points: object) -> list[float]:
    return (np.round(np.asarray(points) / 1000, 6) + 0.0).tolist()


def _limit(limit: Limit) -> Json:
    return {
        "factor": limit.factor,
        "mode": limit.mode,
        "hinges": [asdict(hinge) | {"point": _metres(hinge.point)} for hinge in limit.hinges],
        "movement": (np.round(limit.movement, 4) + 0.0).tolist(),
    }


def _shape(model: FrameModel) -> Json:
    mesh = model.mesh
    held = {name: [key for key, on in zip(FREEDOMS, mesh.held[i], strict=True) if on] for name, i in mesh.nodes.items()}
    pins = mesh.joints[~mesh.carried.reshape(-1, 3)[:, 1:]]
    return {
        "joints": _metres(mesh.points),
        "elements": mesh.joints.tolist(),
        "nodes": mesh.nodes,
        "supports": {name: freedoms for name, freedoms in held.items() if freedoms},
        "pins": np.unique(pins).tolist(),
    }
