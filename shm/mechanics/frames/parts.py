"""What a plane frame is made of, in N, mm and MPa. x runs to the right and y upwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from shm.mechanics.frames.sections import FrameSection
from shm.mechanics.values import ModelError

FREEDOMS = ("x", "y", "rotation")
SUPPORTS: Mapping[str, tuple[str, ...]] = {"fixed": FREEDOMS, "pinned": ("x", "y"), "roller": ("y",)}
Point: TypeAlias = tuple[float, float]


class FrameError(ModelError):
    """`part` leads to what is at fault, as ("members", "beam") does."""

    def __init__(self, message: str, *part: str | int) -> None:
        super().__init__(message)
        self.part = part


@dataclass(frozen=True)
class Member:
    """Straight between its nodes. Its bottom is on the right of someone who walks from the first to the last."""

    nodes: Sequence[str]
    section: FrameSection | Sequence[FrameSection]
    """One for all its nodes, or one for each."""
    hinges: Sequence[str] = ()
    """The nodes at which it carries no moment."""
    divisions: int | None = None
    """Elements between two nodes. By default one, and more under a line load."""


@dataclass(frozen=True)
class NodeLoad:
    node: str
    right: Any = None
    down: Any = None
    moment: Any = None
    """Anticlockwise."""


@dataclass(frozen=True)
class MemberLoad:
    """For each unit of the member's own length."""

    member: str
    right: Any = None
    down: Any = None


@dataclass(frozen=True)
class LoadCase:
    """Unless it is permanent, it takes any value from `lowest` to 1 times its loads, whatever the other cases do."""

    loads: Sequence[NodeLoad | MemberLoad]
    permanent: bool = False
    lowest: float = 0.0
