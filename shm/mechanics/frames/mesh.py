"""The elements of a frame and their equilibrium (Müller and Broßmann, 2.2).

Each element has three forces: N, and M at its start and its end. Inside, N is multiplied by the frame's size, so that
all three are moments and no result depends on the unit of length.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm.mechanics.frames.parts import FREEDOMS, SUPPORTS, FrameError, Member, MemberLoad, NodeLoad, Point
from shm.mechanics.frames.sections import FrameSection
from shm.mechanics.values import Floats

# A line load acts at the ends of the elements. That misses 1 / 144 of the moment of the span, at most.
UNDER_LINE_LOAD = 12
MOST_ELEMENTS = 400
_NEGLIGIBLE = 1e-9


class Place(NamedTuple):
    """A section of a member. The elements on both its sides share its properties."""

    member: str
    name: str
    joint: int
    section: FrameSection


class Mesh:
    def __init__(
        self,
        nodes: Mapping[str, Point],
        members: Mapping[str, Member],
        supports: Mapping[str, str | Sequence[str]],
        loaded: Collection[str] = (),
    ) -> None:
        if not members:
            raise FrameError("A frame needs at least one member.", "members")
        self.nodes = {name: index for index, name in enumerate(nodes)}
        self._points = [np.array(point, float) for point in nodes.values()]
        for name, point in zip(nodes, self._points, strict=True):
            if point.shape != (2,) or not np.isfinite(point).all():
                raise FrameError(f"The node {name} needs two finite coordinates.", "nodes", name)
        self.size = float(np.hypot(*np.ptp(self._points, axis=0))) if nodes else 0.0
        self.places: list[Place] = []
        self._ends: list[tuple[int, int]] = []
        self._hinged: set[int] = set()
        for name, member in members.items():
            self._add(name, member, member.divisions or (UNDER_LINE_LOAD if name in loaded else 1))
        self.points = np.array(self._points)
        # The places at the start and the end of each element, and their joints.
        self.ends = np.array(self._ends)
        self.joints = np.array([place.joint for place in self.places])[self.ends]
        for name, index in self.nodes.items():
            if index not in self.joints:
                raise FrameError(
                    f"The node {name} is loose: no member reaches it. Join it or remove it.", "nodes", name
                )
        chords = np.diff(self.points[self.joints], axis=1)[:, 0]
        self.lengths = np.hypot(*chords.T)
        self.held = self._held(supports)
        self.carried = np.column_stack([np.ones(len(chords), bool), ~np.isin(self.ends, list(self._hinged))]).ravel()
        self._solve(self._compatibility(chords / self.lengths[:, np.newaxis]))

    def joint(self, node: str, *part: str | int) -> int:
        if node not in self.nodes:
            raise FrameError(f"There is no node {node}. The nodes are {', '.join(self.nodes)}.", *part)
        return self.nodes[node]

    def _add(self, name: str, member: Member, divisions: int) -> None:
        part = ("members", name)
        sections = member.section if isinstance(member.section, Sequence) else [member.section] * len(member.nodes)
        if len(member.nodes) < 2:
            raise FrameError(f"The member {name} needs two nodes or more.", *part)
        if len(sections) != len(member.nodes):
            raise FrameError(f"The member {name} takes one section, or one for each of its nodes.", *part)
        if stray := [node for node in member.hinges if node not in member.nodes]:
            raise FrameError(f"The hinge {stray[0]} is no node of the member {name}.", *part)
        if len(self._ends) + divisions * (len(member.nodes) - 1) > MOST_ELEMENTS:
            raise FrameError(f"A frame has at most {MOST_ELEMENTS} elements. Use fewer nodes or divisions.", *part)
        own = [Place(name, node, self.joint(node, *part), s) for node, s in zip(member.nodes, sections, strict=True)]
        places = own[:1]
        for first, last in pairwise(own):
            start, end = self._points[first.joint], self._points[last.joint]
            if np.hypot(*(end - start)) <= 1e-6 * self.size:
                raise FrameError(f"The member {name} has no length from {first.name} to {last.name}.", *part)
            for step in range(1, divisions):
                label = f"{step}/{divisions} from {first.name} to {last.name}"
                places.append(Place(name, label, len(self._points), (first if 2 * step <= divisions else last).section))
                self._points.append(start + (end - start) * step / divisions)
            places.append(last)
        self._hinged |= {len(self.places) + index for index, place in enumerate(places) if place.name in member.hinges}
        self._ends += pairwise(range(len(self.places), len(self.places) + len(places)))
        self.places += places

    def _held(self, supports: Mapping[str, str | Sequence[str]]) -> NDArray[np.bool_]:
        held = np.zeros((len(self.points), 3), bool)
        for node, kind in supports.items():
            freedoms = SUPPORTS.get(kind, ("",)) if isinstance(kind, str) else kind
            if not set(freedoms) <= set(FREEDOMS):
                message = f"A support is {', '.join(SUPPORTS)}, or a list of what it holds: {', '.join(FREEDOMS)}."
                raise FrameError(message, "supports", node)
            held[self.joint(node, "supports", node)] = [freedom in freedoms for freedom in FREEDOMS]
        return held

    def _compatibility(self, along: Floats) -> Floats:
        """The deformation that does work with each force, from the joints' movements in units of the frame's size."""
        matrix = np.zeros((len(along), 3, len(self.points), 3))
        for rows, (i, j), (c, s), length in zip(matrix, self.joints, along, self.lengths / self.size, strict=True):
            turn = np.array([-s, c]) / length
            rows[:, j, :2] = [(c, s), turn, -turn]
            rows[:, i, :2] = -rows[:, j, :2]
            rows[1, i, 2], rows[2, j, 2] = -1.0, 1.0
        return matrix.reshape(3 * len(along), -1) * self.carried[:, np.newaxis]

    def _solve(self, compatibility: Floats) -> None:
        # A joint at which every member is hinged has no rotation of its own.
        self._pins = ~compatibility.any(axis=0) & (np.arange(compatibility.shape[1]) % 3 == 2) & ~self.held.ravel()
        free = ~self.held.ravel() & ~self._pins
        forces, values, movements = np.linalg.svd(compatibility[np.ix_(self.carried, free)])
        rank = int((values > _NEGLIGIBLE * values.max(initial=0)).sum())
        if rank < free.sum():
            motion = np.zeros(len(free))
            motion[free] = np.abs(movements[rank:]).max(axis=0)
            moving = [name for name, i in self.nodes.items() if motion[3 * i : 3 * i + 2].max() > 1e-6]
            raise FrameError(
                f"The frame is a mechanism: {', '.join(moving) or 'its joints'} can move without bending or stretching "
                "any member. Add a support or a member, or remove a hinge.",
                "supports",
            )
        # Forces in equilibrium with a unit load on each freedom, and those in equilibrium with no load.
        self.balancing = np.zeros((len(self.carried), len(free)))
        self.balancing[np.ix_(self.carried, free)] = forces[:, :rank] / values[:rank] @ movements
        self.residual = np.zeros((len(self.carried), len(forces) - rank))
        self.residual[self.carried] = forces[:, rank:]

    def unit_load(self, load: NodeLoad | MemberLoad, key: str, *part: str | int) -> tuple[Floats, Point]:
        """Forces in equilibrium with one unit of `right`, `down` or `moment`, and where that acts."""
        freedom, factor = {"right": (0, self.size), "down": (1, -self.size), "moment": (2, 1.0)}[key]
        shares = np.zeros(len(self.points))
        if isinstance(load, NodeLoad):
            shares[joint := self.joint(load.node, *part)] = 1.0
            if self._pins[3 * joint + freedom]:
                raise FrameError(f"Nothing can carry a moment at {load.node}, where every member is hinged.", *part)
        else:
            own = np.array([self.places[start].member == load.member for start in self.ends[:, 0]])
            if not own.any():
                raise FrameError(f"There is no member {load.member}.", *part)
            np.add.at(shares, self.joints[own], self.lengths[own, np.newaxis] / 2)
        x, y = shares @ self.points / shares.sum()
        return factor * self.balancing[:, freedom::3] @ shares, (float(x), float(y))
