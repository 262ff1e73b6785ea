"""A frame as a function of one row of numbers for each sample: the sections' properties, and then the loads."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm.mechanics.frames.mesh import Mesh
from shm.mechanics.frames.parts import FrameError, LoadCase, Member, MemberLoad, Point
from shm.mechanics.frames.sections import Behaviour, FrameSection, PlasticSection
from shm.mechanics.values import Floats

Indices = NDArray[np.intp]


class Entry(NamedTuple):
    """One number of the row, as the frame was given it, and where in the frame it belongs."""

    value: Any
    point: Point
    member: str | None = None


class Group(NamedTuple):
    """The places whose sections are of one kind and have the same keys."""

    kind: type[FrameSection]
    places: Indices
    columns: Mapping[str, Indices]

    def section(self, values: Floats) -> FrameSection:
        return self.kind(**{key: values[:, columns] for key, columns in self.columns.items()})


class Action(NamedTuple):
    """A load case in one state of the loads."""

    case: str
    columns: Indices
    balancing: Floats  # forces in equilibrium with one unit of each column
    lowest: float = 0.0
    state: int = 0


class FrameModel:
    def __init__(
        self,
        nodes: Mapping[str, Point],
        members: Mapping[str, Member],
        supports: Mapping[str, str | Sequence[str]],
        cases: Mapping[str, LoadCase],
    ) -> None:
        loaded = {load.member for case in cases.values() for load in case.loads if isinstance(load, MemberLoad)}
        self.mesh = Mesh(nodes, members, supports, loaded)
        self.entries: list[Entry] = []
        self.groups = self._groups()
        self._check_stiffness()
        permanent = {name: case for name, case in cases.items() if case.permanent}
        self.permanent = self._action("permanent", permanent)
        self.first_variable = len(self.entries)
        self.actions = [self._action(name, {name: case}) for name, case in cases.items() if not case.permanent]
        self._index_lines()

    def _groups(self) -> list[Group]:
        found: dict[tuple[type[FrameSection], tuple[str, ...]], list[list[int]]] = {}
        for index, place in enumerate(self.mesh.places):
            given = {key: value for key, value in vars(place.section).items() if value is not None}
            x, y = self.mesh.points[place.joint].tolist()
            columns = range(len(self.entries), len(self.entries) + len(given))
            found.setdefault((type(place.section), tuple(given)), []).append([index, *columns])
            self.entries += [Entry(value, (x, y), place.member) for value in given.values()]
        tables = {key: np.array(rows).T for key, rows in found.items()}
        return [Group(kind, t[0], dict(zip(keys, t[1:], strict=True))) for (kind, keys), t in tables.items()]

    def _check_stiffness(self) -> None:
        sections = [(place.member, place.section) for place in self.mesh.places]
        unknown = [(m, s) for m, s in sections if isinstance(s, PlasticSection) and s.bending_stiffness is None]
        self.has_stiffness = not unknown
        if unknown and (len(unknown) < len(sections) or any(s.axial_stiffness is not None for _, s in unknown)):
            member = unknown[0][0]
            message = f"The section of {member} needs its bending_stiffness, since the frame has other stiffnesses."
            raise FrameError(message, "members", member)

    def _action(self, label: str, cases: Mapping[str, LoadCase]) -> Action:
        start, balancing, lowest = len(self.entries), [], 0.0
        for name, case in cases.items():
            if not -1 <= (lowest := case.lowest) < 1:
                raise FrameError("`lowest` is a share of the loads, from -1 to under 1.", "cases", name, "lowest")
            for number, load in enumerate(case.loads):
                for key in ("right", "down", "moment"):
                    if (value := getattr(load, key, None)) is not None:
                        forces, point = self.mesh.unit_load(load, key, "cases", name, "loads", number)
                        self.entries.append(Entry(value, point, getattr(load, "member", None)))
                        balancing.append(forces)
        columns = np.arange(start, len(self.entries))
        return Action(label, columns, np.reshape(balancing, (len(columns), len(self.mesh.carried))), lowest)

    def _index_lines(self) -> None:
        """Both ends of each element have the lines of their place. The last line, of no place, is the ceiling on p."""
        mesh, own, count = self.mesh, {}, 0
        for place in np.concatenate([group.places for group in self.groups]).tolist():
            own[place] = range(count, count := count + mesh.places[place].section.lines)
        lines = [
            (line, place, 3 * element, 3 * element + 1 + end)
            for element, ends in enumerate(mesh.ends.tolist())
            for end, place in enumerate(ends)
            for line in own[place]
        ]
        self.line_of, self.place_of, self.axial_of, self.moment_of = np.array([*lines, (count, 0, 0, 0)]).T
        # Residual forces that no line feels, such as N between two pins, would make the programs singular.
        felt = np.ones(len(mesh.carried), bool)
        felt[0::3] = [any(mesh.places[place].section.lines > 2 for place in ends) for ends in mesh.ends]
        forces, sizes, _ = np.linalg.svd(mesh.residual * felt[:, np.newaxis], full_matrices=False)
        self.residual = forces[:, sizes > 1e-9]

    def through(self, states: Sequence[Sequence[bool]]) -> "FrameModel":
        """The frame under several states of its variable loads, each of which has some of the cases.

        The row goes on with the numbers of those cases, state after state.
        """
        model = copy(self)
        model.entries, model.actions = self.entries[: self.first_variable], []
        for state, present in enumerate(states):
            for action in (action for action, there in zip(self.actions, present, strict=True) if there):
                columns = len(model.entries) + np.arange(len(action.columns))
                model.actions.append(action._replace(columns=columns, state=state))
                model.entries += [self.entries[column] for column in action.columns]
        return model

    def behaviour(self, values: Floats) -> Behaviour:
        """Lines by sample and line of a place, with N in the mesh's unit; compliances by sample and place."""
        parts = [group.section(values).behaviour() for group in self.groups]
        order, ceiling = np.argsort(np.concatenate([group.places for group in self.groups])), np.zeros((len(values), 1))
        axial, bending, limit = (
            np.hstack([*(p[k].reshape(len(values), -1) for p in parts), ceiling]) for k in range(3)
        )
        stretching, flexing = (np.hstack([part[k] for part in parts])[:, order] for k in (3, 4))
        return Behaviour(axial / self.mesh.size, bending, limit, stretching, flexing)

    def sound(self, values: Floats) -> NDArray[np.bool_]:
        sound = np.asarray(np.isfinite(values).all(axis=1))
        for group in self.groups:
            for kept, _ in group.section(values).rules():
                sound &= kept.all(axis=1)
        return sound

    def fault(self, row: Floats) -> str | None:
        """Why these numbers describe no possible frame, if so."""
        for group in self.groups:
            section = group.section(row[np.newaxis])
            moments = [key for key in group.columns if key.endswith("_moment")]
            rules = [(getattr(section, key) > 0, f"Its {key} must be above zero.") for key in moments]
            for kept, message in (*rules, *section.rules()):
                if not kept.all():
                    place = self.mesh.places[group.places[kept[0].argmin()]]
                    return f"The section of {place.member} at {place.name} is impossible. {message}"
        return None if np.isfinite(row).all() else "One of its loads or sections has no finite value."
