"""`kind = "frame"`: nodes, members, sections, supports and load cases."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from shm.expressions.units import parse_quantity
from shm.mechanics.frames import ConcreteSection, FrameError, LoadCase, Member, MemberLoad, NodeLoad, PlasticSection
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.outputs import Force, Movement
from shm.mechanics.frames.samples import FACTORS, Factor
from shm.mechanics.frames.sections import FrameSection
from shm.structure.context import Context
from shm.structure.fields import Formula, Quantity, Table, UnitText
from shm.structure.models.definition import Inputs, Output
from shm.structure.models.frame_calls import FrameCall
from shm.structure.problems import suggestion

# Collapse is checked under each of the 2^n combinations.
MOST_VARIABLE_CASES = 8
_PLASTIC = {
    "plastic_moment": "N*mm",
    "hogging_moment": "N*mm",
    "axial_capacity": "N",
    "bending_stiffness": "N*mm^2",
    "axial_stiffness": "N",
}
_NEEDED_FOR_CONCRETE = (
    dict.fromkeys(("width", "height", "bottom_offset", "top_offset"), "mm")
    | dict.fromkeys(("concrete_strength", "steel_strength"), "MPa")
    | dict.fromkeys(("bottom_area", "top_area"), "mm^2")
)
_CONCRETE = _NEEDED_FOR_CONCRETE | {"concrete_modulus": "MPa", "steel_modulus": "MPa", "stiffness_factor": ""}


def _one_or_more(value: Any) -> str | list[str]:
    if isinstance(value, str) or (isinstance(value, list) and all(isinstance(item, str) for item in value)):
        return value
    raise ValueError("Write a name in quotes, or a list of names.")


Names = Annotated[str | list[str], PlainValidator(_one_or_more)]


class FrameSectionTable(Table):
    plastic_moment: Formula | None = None
    hogging_moment: Formula | None = None
    axial_capacity: Formula | None = None
    bending_stiffness: Formula | None = None
    axial_stiffness: Formula | None = None
    width: Formula | None = None
    height: Formula | None = None
    concrete_strength: Formula | None = None
    steel_strength: Formula | None = None
    bottom_area: Formula | None = None
    bottom_offset: Formula | None = None
    top_area: Formula | None = None
    top_offset: Formula | None = None
    concrete_modulus: Formula | None = None
    steel_modulus: Formula | None = None
    stiffness_factor: Formula | None = None


class MemberTable(Table):
    nodes: list[str]
    section: Names
    hinges: list[str] = Field(default_factory=list)
    divisions: int | None = Field(None, ge=1, le=50)


class FrameLoadTable(Table):
    node: str | None = None
    member: str | None = None
    right: Formula | None = None
    down: Formula | None = None
    moment: Formula | None = None


class CaseTable(Table):
    loads: list[FrameLoadTable] = Field(min_length=1, max_length=200)
    permanent: bool = False
    lowest: float = 0.0


class FrameTable(Table):
    kind: str
    description: str = Field("", max_length=500)
    length_unit: UnitText | None = None
    nodes: dict[str, list[Quantity]] = Field(max_length=200)
    members: dict[str, MemberTable]
    sections: dict[str, FrameSectionTable] = Field(max_length=400)
    supports: dict[str, Names]
    cases: dict[str, CaseTable] = Field(max_length=50)


def frame_outputs(name: str, table: FrameTable, inputs: Inputs) -> dict[str, Output]:
    context = inputs.context
    nodes = {key: _point(key, point, table.length_unit, context) for key, point in table.nodes.items()}
    sections = {key: _section(key, section, inputs) for key, section in table.sections.items()}
    members = {key: _member(key, member, sections, context) for key, member in table.members.items()}
    cases = {key: _case(key, case, inputs) for key, case in table.cases.items()}
    if not 1 <= sum(not case.permanent for case in cases.values()) <= MOST_VARIABLE_CASES:
        message = (
            f"A frame has 1 to {MOST_VARIABLE_CASES} load cases that are not permanent. Its factors multiply these."
        )
        raise context.refuse(message, "cases")
    try:
        model = FrameModel(nodes, members, table.supports, cases)
    except FrameError as error:
        raise context.refuse(str(error), *error.part) from None

    wanted: dict[str, tuple[str, Factor | Force | Movement]] = {factor: ("", factor) for factor in FACTORS}
    for key, member in members.items():
        for node in member.nodes:
            wanted[f"{key}.{node}.moment"] = "N*mm", Force(key, node)
            wanted[f"{key}.{node}.axial_force"] = "N", Force(key, node, axial=True)
    for node in nodes if model.has_stiffness else ():
        for key, direction in (("deflection", "down"), ("sway", "right")):
            wanted[f"{node}.{key}"] = "mm", Movement(node, direction)
            wanted[f"{node}.total_{key}"] = "mm", Movement(node, direction, total=True)
    sources = tuple(entry.value.index for entry in model.entries)
    unused = frozenset(range(len(inputs.found))) - set(sources)
    return {
        key: Output(unit, FrameCall(f"{name}.{key}", model, what, sources), unused)
        for key, (unit, what) in wanted.items()
    }


def _point(name: str, written: list[float | str], unit: str | None, context: Context) -> tuple[float, float]:
    with context.at("nodes", name):
        if len(written) != 2:
            raise ValueError('A node is [x, y], such as ["4 m", "6 m"].')
        quantities = [parse_quantity(one) for one in written]
        if not unit and any(value and not own.text for value, own in quantities):
            raise ValueError('Write each coordinate with its unit, as in "6 m", or give the frame length_unit = "m".')
        x, y = (context.number(f"{value!r} {own.text or unit or 'mm'}", "mm") for value, own in quantities)
    return x, y


def _section(name: str, table: FrameSectionTable, inputs: Inputs) -> FrameSection:
    if table.plastic_moment is not None:
        if extra := table.given(*_CONCRETE):
            message = (
                f"A section with a 'plastic_moment' takes no '{extra[0]}'. Give the moment, or what it follows from."
            )
            raise inputs.context.refuse(message, "sections", name, extra[0])
        return PlasticSection(**inputs.given(table, _PLASTIC, "sections", name))
    if missing := [key for key in _NEEDED_FOR_CONCRETE if not table.given(key)]:
        message = f"A section needs a 'plastic_moment' or, to be of reinforced concrete, also {', '.join(missing)}."
        raise inputs.context.refuse(message, "sections", name)
    if extra := table.given(*_PLASTIC):
        message = f"'{extra[0]}' belongs to a section with a 'plastic_moment'. Here it follows from the other keys."
        raise inputs.context.refuse(message, "sections", name, extra[0])
    return ConcreteSection(**inputs.given(table, _CONCRETE, "sections", name))


def _member(name: str, table: MemberTable, sections: Mapping[str, FrameSection], context: Context) -> Member:
    names = [table.section] * len(table.nodes) if isinstance(table.section, str) else table.section
    for key in names:
        if key not in sections:
            raise context.refuse(
                f"There is no section '{key}'. {suggestion(key, sections)}", "members", name, "section"
            )
    return Member(table.nodes, [sections[key] for key in names], table.hinges, table.divisions)


def _case(name: str, table: CaseTable, inputs: Inputs) -> LoadCase:
    if table.permanent and table.given("lowest"):
        raise inputs.context.refuse("A permanent load does not vary, so it has no 'lowest'.", "cases", name, "lowest")
    loads: list[NodeLoad | MemberLoad] = []
    for index, load in enumerate(table.loads):
        keys = ("cases", name, "loads", index)
        if load.node is not None and load.member is None and load.given("right", "down", "moment"):
            loads.append(
                NodeLoad(load.node, **inputs.given(load, {"right": "N", "down": "N", "moment": "N*mm"}, *keys))
            )
        elif load.member is not None and not load.given("node", "moment") and load.given("right", "down"):
            loads.append(MemberLoad(load.member, **inputs.given(load, {"right": "N/mm", "down": "N/mm"}, *keys)))
        else:
            message = "A load has a 'node' with 'right', 'down' or 'moment', or a 'member' with 'right' or 'down'."
            raise inputs.context.refuse(message, *keys)
    return LoadCase(loads, table.permanent, table.lowest)
