"""A frame and one of its mechanisms, laid out for an SVG drawing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_WIDTH, _TALLEST, _MARGIN = 340, 220, 36
# The greatest movement, in the drawing's units.
_MOVEMENT = 20
Json = Mapping[str, Any]


@dataclass(frozen=True)
class FrameDrawing:
    width: int
    height: int
    members: str
    moved: str
    supports: str
    labels: list[tuple[float, float, str]]
    pins: list[list[float]]
    hinges: list[tuple[float, float, str]]


def frame_drawing(frame: Json, limit: Json) -> FrameDrawing:
    """Of an entry of a limit state's `frames`, and one of its `mechanisms` or `at_medians`."""
    joints = np.array(frame["joints"]) * [1, -1]
    extent = np.ptp(joints, axis=0)
    scale = 1 / max(extent[0] / (_WIDTH - 2 * _MARGIN), extent[1] / _TALLEST)
    height = round(extent[1] * scale) + 2 * _MARGIN
    at_rest = (joints - joints.min(axis=0) - extent / 2) * scale + [_WIDTH / 2, height / 2]
    moved = at_rest + _MOVEMENT * np.array(limit["movement"]) * [1, -1] if limit["movement"] else at_rest

    def path(points: Any) -> str:
        return "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*points[ends].ravel()) for ends in frame["elements"])

    def hinge(one: Json) -> tuple[float, float, str]:
        x, y = moved[np.abs(np.subtract(frame["joints"], one["point"])).sum(axis=1).argmin()].round(1).tolist()
        return x, y, one["sense"]

    points = {name: at_rest[index].round(1).tolist() for name, index in frame["nodes"].items()}
    return FrameDrawing(
        _WIDTH,
        height,
        path(at_rest),
        path(moved) if limit["movement"] else "",
        "".join(_support(points[name], held) for name, held in frame["supports"].items()),
        [(round(x - 7, 1), round(y - 7, 1), name) for name, (x, y) in points.items()],
        at_rest[frame["pins"]].round(1).tolist(),
        [hinge(one) for one in limit["hinges"]],
    )


def _support(point: list[float], held: list[str]) -> str:
    """A block where the rotation is held and else a triangle, with a line beside it where it can slide."""
    start, sideways = "M{} {}".format(*point), "y" not in held
    if "rotation" in held:
        shape = "m0 -10v20h-6v-20z" if sideways else "m-10 0h20v6h-20z"
    else:
        shape = "l-11 7v-14z" if sideways else "l7 11h-14z"
    slide = "" if {"x", "y"} <= set(held) else start + ("m-15 -10v20" if sideways else "m-10 15h20")
    return start + shape + slide
