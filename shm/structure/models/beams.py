"""`kind = "beam"`: a section along spans, with its loads."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from shm.mechanics import Beam, LineLoad, PointLoad, Supports
from shm.structure.fields import Formula, Table
from shm.structure.formulas import check_symbol
from shm.structure.models.cross_sections import CrossSectionTable, build_section
from shm.structure.models.definition import Inputs, Output
from shm.structure.models.sections import Quantity, quantities_of


class LoadTable(Table):
    force: Formula | None = None
    at: Formula | None = None
    line: Formula | None = None
    start: Formula | None = Field(None, alias="from")
    end: Formula | None = Field(None, alias="to")
    permanent: bool = False


class BeamTable(CrossSectionTable):
    length: Formula
    supports: list[Formula] | None = Field(None, max_length=12)
    clamped: list[Literal["left", "right"]] = Field(default_factory=list)
    hinges: list[Formula] = Field(default_factory=list, max_length=12)
    unit_weight: Formula | None = None
    loads: list[LoadTable] = Field(default_factory=list, max_length=50)
    points: dict[str, Formula] = Field(default_factory=dict, max_length=50)


def beam_outputs(name: str, table: BeamTable, inputs: Inputs) -> dict[str, Output]:
    section = build_section(table, inputs, in_beam=True)
    loads = tuple(_load(load, index, inputs) for index, load in enumerate(table.loads))
    beam = Beam(section, _supports(table, inputs), loads, inputs.add(table.unit_weight, "N/mm^3", "unit_weight"))
    places = {"": None} | {f"{key}.": inputs.add(x, "mm", "points", key) for key, x in table.points.items()}
    variable = [load.force if isinstance(load, PointLoad) else load.intensity for load in loads if not load.permanent]
    slow, outputs = not beam.determinate, {}

    def add(key: str, unit: str, compute: Any, *template: Any, **more: Any) -> None:
        outputs[key] = inputs.output(f"{name}.{key}", unit, compute, _check, beam, *template, **more)

    for prefix, x in places.items():
        for one in quantities_of(section):
            ignores = variable if one.ignores_load and not slow else ()
            add(prefix + one.name, one.unit, _at_point, x, *one, slow=slow, ignores=ignores)
        add(f"{prefix}total_deflection", "mm", _deflection, x, True, slow=True)
        if variable:
            add(f"{prefix}deflection", "mm", _deflection, x, False, slow=True)
    if variable:
        add("load_factor", "", _load_factor, None, slow=slow)
        add("utilisation", "", _utilisation, None, slow=slow)
    for key in table.points:
        with inputs.context.at("points", key):
            check_symbol(key)
            if key in outputs:
                raise ValueError(f"'{key}' is an output of the beam. Give the point another name.")
    return outputs


def _supports(table: BeamTable, inputs: Inputs) -> Supports:
    length = inputs.add(table.length, "mm", "length")
    left, right = "left" in table.clamped, "right" in table.clamped
    if table.supports is None and table.clamped:
        raise ValueError("A beam with a clamped end lists its other 'supports'. For a cantilever, write supports = [].")
    at: tuple[Any, ...] = (0.0, length)
    if table.supports is not None:
        at = tuple(inputs.add(x, "mm", "supports", index) for index, x in enumerate(table.supports))
    hinges = tuple(inputs.add(x, "mm", "hinges", index) for index, x in enumerate(table.hinges))
    return Supports(length, at, hinges, left, right)


def _load(table: LoadTable, index: int, inputs: Inputs) -> PointLoad | LineLoad:
    given = table.given("force", "at", "line", "start", "end")
    if given == ["force", "at"]:
        return PointLoad(permanent=table.permanent, **inputs.given(table, {"force": "N", "at": "mm"}, "loads", index))
    if given[:1] != ["line"]:
        message = "A load has a 'force' and its place 'at', or is a 'line' load that may have 'from' and 'to'."
        raise inputs.context.refuse(message, "loads", index)
    start, end = (
        inputs.add(table.start, "mm", "loads", index, "from"),
        inputs.add(table.end, "mm", "loads", index, "to"),
    )
    return LineLoad(inputs.add(table.line, "N/mm", "loads", index, "line"), start or 0.0, end, table.permanent)


def _place(beam: Beam, x: Any) -> Any:
    return beam.supports.middle if x is None else x


def _check(beam: Beam, x: Any, *_: Any) -> None:
    beam.check(*([] if x is None else [x]))


def _at_point(beam: Beam, x: Any, *quantity: Any) -> Any:
    return Quantity(*quantity).of(beam.at(_place(beam, x)))


def _deflection(beam: Beam, x: Any, total: bool) -> Any:
    return beam.deflection(_place(beam, x), total=total)


def _load_factor(beam: Beam, _: None) -> Any:
    return beam.load_factor()


def _utilisation(beam: Beam, _: None) -> Any:
    return np.divide(1, beam.load_factor())
