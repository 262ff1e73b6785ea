"""The keys that sections and beams share: the shape, the materials, bars and tendons."""

from typing import Any, Literal

from pydantic import Field

from shm.mechanics import Bar, Box, Concrete, IShape, Polygon, Profile, Rectangle, Section, Steel, Tee, Tendon
from shm.structure.fields import Formula, Table, UnitText
from shm.structure.formulas import check_symbol
from shm.structure.models.definition import Inputs

_FLANGED = ("width", "height", "web", "flange")
_BOTTOM = ("bottom_width", "bottom_flange")
# The class, and the keys that it needs and that it allows.
_SHAPES: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "rectangle": (Rectangle, ("width", "height"), ()),
    "T": (Tee, _FLANGED, ()),
    "I": (IShape, _FLANGED, _BOTTOM),
    "box": (Box, _FLANGED, _BOTTOM),
    "polygon": (Polygon, ("points",), ("holes", "unit")),
}
_CONCRETE = {"strength": "MPa", "modulus": "MPa", "tensile_strength": "MPa", "peak_strain": "", "ultimate_strain": ""}
_STEEL = {"yield_strength": "MPa", "tensile_strength": "MPa", "modulus": "MPa", "ultimate_strain": ""}
_STEEL_DEFAULTS: dict[str, dict[str, Any]] = {
    "steel": {"modulus": 210_000.0, "ultimate_strain": 0.05},
    "reinforcement": {},
    "prestressing": {"modulus": 195_000.0, "ultimate_strain": 0.02},
}
_MOST_CORNERS = 100

Pairs = list[list[Formula]]


class ShapeTable(Table):
    kind: Literal["rectangle", "T", "I", "box", "polygon"]
    width: Formula | None = None
    height: Formula | None = None
    web: Formula | None = None
    flange: Formula | None = None
    bottom_width: Formula | None = None
    bottom_flange: Formula | None = None
    points: Pairs | None = None
    holes: list[Pairs] = Field(default_factory=list)
    unit: UnitText | None = None


class ConcreteTable(Table):
    strength: Formula
    modulus: Formula | None = None
    tensile_strength: Formula | None = None
    peak_strain: Formula | None = None
    ultimate_strain: Formula | None = None


class SteelTable(Table):
    yield_strength: Formula | None = None
    tensile_strength: Formula | None = None
    modulus: Formula | None = None
    ultimate_strain: Formula | None = None
    curve: Literal["bilinear", "ramberg-osgood"] = "bilinear"


class BarTable(Table):
    area: Formula
    depth: Formula
    diameter: Formula | None = None
    start: Formula | None = Field(None, alias="from")
    end: Formula | None = Field(None, alias="to")
    steel: SteelTable | None = None


class TendonTable(Table):
    area: Formula
    force: Formula
    depth: Formula | None = None
    profile: Pairs | None = Field(None, max_length=101)
    parabolic: bool = False
    bonded: bool = True
    steel: SteelTable | None = None


class CrossSectionTable(Table):
    kind: str
    description: str = Field("", max_length=500)
    shape: ShapeTable
    concrete: ConcreteTable | None = None
    steel: SteelTable | None = None
    reinforcement: SteelTable | None = None
    prestressing: SteelTable | None = None
    bars: list[BarTable] = Field(default_factory=list, max_length=50)
    tendons: dict[str, TendonTable] = Field(default_factory=dict, max_length=30)


def build_section(table: CrossSectionTable, inputs: Inputs, in_beam: bool) -> Section:
    """A template."""
    context = inputs.context
    material: Concrete | Steel
    if table.concrete is not None and table.steel is None:
        material = Concrete(**inputs.given(table.concrete, _CONCRETE, "concrete"))
    elif table.steel is not None and table.concrete is None:
        material = _steel(table.steel, "steel", inputs, "steel")
    else:
        raise ValueError("Give the material of the shape: either 'concrete' or 'steel'.")
    shared = {
        role: _steel(getattr(table, role), role, inputs, role) for role in table.given("reinforcement", "prestressing")
    }

    def steel_of(entry: BarTable | TendonTable, role: str, *keys: str | int) -> Steel:
        if entry.steel is None and role not in shared:
            raise context.refuse(f"Give the model its '{role}', or this entry a 'steel' of its own.", *keys)
        return shared[role] if entry.steel is None else _steel(entry.steel, role, inputs, *keys, "steel")

    bars, tendons = [], []
    for index, bar in enumerate(table.bars):
        if bar.given("start", "end") and not in_beam:
            raise context.refuse("'from' and 'to' apply only in a beam.", "bars", index)
        sizes = inputs.given(bar, {"area": "mm^2", "depth": "mm", "diameter": "mm"}, "bars", index)
        start, end = inputs.add(bar.start, "mm", "bars", index, "from"), inputs.add(bar.end, "mm", "bars", index, "to")
        bars.append(Bar(steel=steel_of(bar, "reinforcement", "bars", index), start=start, end=end, **sizes))
    for name, tendon in table.tendons.items():
        with context.at("tendons", name):
            check_symbol(name)
            if len(tendon.given("depth", "profile")) != 1 or (tendon.profile is not None and not in_beam):
                raise ValueError("Give the tendon a 'depth' or, in a beam, a 'profile'.")
            if tendon.parabolic and tendon.profile is None:
                raise ValueError("'parabolic' applies only to a 'profile'.")
        sizes = inputs.given(tendon, {"area": "mm^2", "force": "N", "depth": "mm"}, "tendons", name)
        if tendon.profile is not None:
            sizes["depth"] = Profile(
                _points(tendon.profile, None, inputs, "tendons", name, "profile"), tendon.parabolic
            )
        steel = steel_of(tendon, "prestressing", "tendons", name)
        tendons.append(Tendon(steel=steel, bonded=tendon.bonded, name=name, **sizes))
    return Section(_shape(table.shape, inputs), material, tuple(bars), tuple(tendons))


def _steel(table: SteelTable, role: str, inputs: Inputs, *keys: str | int) -> Steel:
    needed = "tensile_strength" if role == "prestressing" else "yield_strength"
    if not table.given(needed):
        raise inputs.context.refuse(f"This steel needs its '{needed}'.", *keys)
    if table.curve == "ramberg-osgood" and table.tensile_strength is None:
        raise inputs.context.refuse("Ramberg and Osgood's curve needs the 'tensile_strength'.", *keys)
    given = _STEEL_DEFAULTS[role] | inputs.given(table, _STEEL, *keys)
    if "yield_strength" not in given:
        # The ratio that EN 1992-1-1, 3.3.6 (7) recommends.
        strength = inputs.found[given["tensile_strength"].index].formula
        written = f"{0.9 * strength!r} MPa" if isinstance(strength, float) else f"0.9 * ({strength})"
        given["yield_strength"] = inputs.add(written, "MPa", *keys, "tensile_strength")
    return Steel(curve=table.curve, **given)


def _shape(table: ShapeTable, inputs: Inputs) -> Any:
    kind, needed, allowed = _SHAPES[table.kind]
    if missing := [key for key in needed if not table.given(key)]:
        raise inputs.context.refuse(f"The shape {table.kind} needs {', '.join(missing)}.", "shape")
    if extra := sorted(table.model_fields_set - {"kind", *needed, *allowed}):
        raise inputs.context.refuse(f"The shape {table.kind} has no '{extra[0]}'.", "shape", extra[0])
    if table.points is None:
        return kind(**inputs.given(table, dict.fromkeys((*needed, *allowed), "mm"), "shape"))
    if len(table.points) + sum(map(len, table.holes)) > _MOST_CORNERS:
        raise inputs.context.refuse(f"A polygon has at most {_MOST_CORNERS} corners, holes included.", "shape")
    holes = tuple(_points(hole, table.unit, inputs, "shape", "holes", i) for i, hole in enumerate(table.holes))
    return Polygon(_points(table.points, table.unit, inputs, "shape", "points"), holes)


def _points(pairs: Pairs, unit: str | None, inputs: Inputs, *keys: str | int) -> tuple[tuple[Any, Any], ...]:
    """With a `unit`, a bare number is in it."""

    def coordinate(text: str, index: int) -> Any:
        bare = unit and text.lstrip("-").replace(".", "", 1).isdigit()
        return inputs.add(f"{text} {unit}" if bare else text, "mm", *keys, index)

    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise inputs.context.refuse('Write each point as a pair, such as ["6.5 m", "680 mm"].', *keys)
    return tuple((coordinate(x, index), coordinate(z, index)) for index, (x, z) in enumerate(pairs))
