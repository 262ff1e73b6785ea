"""`kind = "section"`: one cross-section under forces that the file gives."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from shm.mechanics import Concrete, Section
from shm.structure.fields import Formula
from shm.structure.models.cross_sections import CrossSectionTable, build_section
from shm.structure.models.definition import Inputs, Output


class SectionTable(CrossSectionTable):
    moment: Formula | None = None
    axial_force: Formula | None = None
    permanent_moment: Formula | None = None


class Quantity(NamedTuple):
    """An output of a section's state. The model counts in N and mm, and `scale` leads from there to `unit`."""

    name: str
    unit: str
    method: str
    arguments: tuple[Any, ...] = ()
    scale: float = 1.0

    @property
    def ignores_load(self) -> bool:
        return self.method.endswith("_moment")

    def of(self, state: Any) -> Any:
        return self.scale * getattr(state, self.method)(*self.arguments)


def quantities_of(section: Section) -> Iterator[Quantity]:
    concrete = isinstance(section.material, Concrete)
    yield Quantity("moment", "kN*m", "moment", (), 1e-6)
    yield Quantity("permanent_moment", "kN*m", "permanent_moment", (), 1e-6)
    capacities = {"ultimate": "ultimate", "cracking" if concrete else "yield": "cracking"}
    for name, method in (capacities | ({"decompression": "decompression"} if concrete else {})).items():
        yield Quantity(f"{name}_moment", "kN*m", f"{method}_moment", (False,), 1e-6)
        yield Quantity(f"hogging_{name}_moment", "kN*m", f"{method}_moment", (True,), 1e-6)
    yield Quantity("curvature", "1/m", "curvature", (), 1e3)
    for edge in ("top", "bottom"):
        yield Quantity(f"{edge}_stress", "MPa", "edge_stress", (edge == "bottom",))
        yield Quantity(f"{edge}_strain", "um/m", "edge_strain", (edge == "bottom",), 1e6)
    yield Quantity("concrete_stress" if concrete else "steel_stress", "MPa", "body_stress")
    if section.bars:
        yield Quantity("bar_stress", "MPa", "bar_stress")
        if concrete and all(bar.diameter is not None for bar in section.bars):
            yield Quantity("crack_width", "mm", "crack_width")
    if section.tendons:
        yield Quantity("tendon_stress", "MPa", "tendon_stress")
    for index, tendon in enumerate(section.tendons):
        yield Quantity(f"tendon_stress.{tendon.name}", "MPa", "tendon_stress", (index,))
        yield Quantity(f"tendon_force.{tendon.name}", "kN", "tendon_force", (index,), 1e-3)


def section_outputs(name: str, table: SectionTable, inputs: Inputs) -> dict[str, Output]:
    section = build_section(table, inputs, in_beam=False)
    given = inputs.given(table, {"moment": "N*mm", "axial_force": "N", "permanent_moment": "N*mm"})
    forces = [given.get(key, 0.0) for key in ("moment", "axial_force", "permanent_moment")]
    moment = [given["moment"]] if "moment" in given else []
    return {
        one.name: inputs.output(
            f"{name}.{one.name}", one.unit, _compute, _check, section, *forces, *one, ignores=moment * one.ignores_load
        )
        for one in quantities_of(section)
    }


def _compute(section: Section, moment: Any, axial: Any, permanent: Any, *quantity: Any) -> Any:
    return Quantity(*quantity).of(section.under(moment, axial, permanent))


def _check(section: Section, *_: Any) -> None:
    section.under()
