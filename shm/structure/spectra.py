"""`[spectra.NAME]`: signals whose cycles are counted, and the details that they fatigue."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from shm.expressions.units import UnitError, conversion
from shm.loads import SNCurve
from shm.loads.fatigue import FatigueResistance
from shm.structure.context import Context
from shm.structure.fields import Moment, Quantity, Table
from shm.structure.monitors import start_of_record
from shm.times import YEAR

_MOST_GROWTH = 50  # the yearly share times the years
_KEYS_OF_CURVE = {
    "EN 1993-1-9": ("shear",),
    "EN 1992": ("steel",),
    "EN 1992-1-1": ("steel",),
    "own": ("cycles", "slopes", "knees", "cut_off"),
}


class DetailTable(Table):
    curve: Literal["EN 1993-1-9", "EN 1992", "EN 1992-1-1", "own"]
    category: Quantity | None = None
    shear: bool = False
    steel: str = "bars"
    cycles: float = 2e6
    slopes: list[float] | None = None
    knees: list[float] = Field(default_factory=list)
    cut_off: float | None = None


class DamageLimitTable(Table):
    mean: float = Field(1.0, ge=0.01, le=100)
    cov: float = Field(0.3, ge=0.001, le=2)


class ScatterTable(Table):
    std: float = Field(0.2, ge=0.001, le=2)
    margin: float = Field(2.0, ge=0, le=10)


class SpectrumTable(Table):
    signal: str
    compensated: bool = True
    detail: DetailTable | None = None
    earlier_damage: float | None = Field(None, ge=0, le=1000)
    growth: float = 0.0
    load_model_range: Quantity | None = None
    target_beta: float | None = Field(None, ge=0, le=20)
    damage_limit: DamageLimitTable | None = None
    log_n: ScatterTable | None = None
    model_cov: float = Field(0.07, ge=0, le=1)
    since: Moment | None = None
    instruction: str = Field("", max_length=2000)


@dataclass(frozen=True)
class Detail:
    """Its stresses are in MPa, whatever the unit of the signal."""

    curve: SNCurve
    to_mpa: float | None
    """The factor from the signal's unit. None where that is no stress, so that there can be no damage."""
    resistance: FatigueResistance
    earlier_damage: float | None = None
    growth: float = 0.0
    load_model_range: float | None = None
    target_beta: float | None = None
    model_cov: float = 0.07
    """Of the lognormal factor between the gauge's stress and the detail's."""
    since: int | None = None
    """The owner has explained every change of the stresses up to this time."""


@dataclass(frozen=True)
class SpectrumDefinition:
    name: str
    signal: str
    unit: str
    detail: Detail | None = None
    compensated: bool = True
    instruction: str = ""
    """What to do at an alert about its fatigue."""

    @property
    def limit_state(self) -> str:
        """The name under which its fatigue beta is reported."""
        return f"{self.name}_fatigue"

    @property
    def no_curve(self) -> str:
        return f"The spectrum {self.name} has no S-N curve. Give it a 'detail'."

    @property
    def no_stress(self) -> str:
        """Why there is no damage, if the signal is no stress."""
        return (
            f"An S-N curve needs a stress, and '{self.signal}' is in {self.unit}. Its cycles are counted, but give no "
            "damage. Compute the stress under [signals]."
        )


def load_spectra(context: Context) -> dict[str, SpectrumDefinition]:
    return context.tables("spectra", SpectrumTable, _spectrum)


def _spectrum(name: str, table: SpectrumTable, context: Context) -> SpectrumDefinition:
    unit = context.signal(table.signal).unit
    if table.detail is None:
        for key in sorted(table.model_fields_set - {"signal", "compensated"}):
            context.report(f"'{key}' is about fatigue, so the spectrum needs a 'detail'.", key)
        return SpectrumDefinition(name, table.signal, unit, None, table.compensated)

    with context.at("detail"):
        curve = _curve(table.detail, context)
    if not 0 <= table.growth <= 0.2:
        context.report("This is the yearly growth as a share, from 0 to 0.2. For 2 %, write 0.02.", "growth")
    life = context.loaded["structure"].service_life
    if life is None:
        context.warn("Without a service_life under [structure], the damage is not projected.", "detail")
    elif table.growth * life > _MOST_GROWTH * YEAR:
        context.report("No traffic grows so much over the service life. Lower it, or shorten the life.", "growth")
    load_model_range = None
    if table.load_model_range is not None:
        load_model_range = _stress(table.load_model_range, "load_model_range", context)
    limit, scatter = table.damage_limit or DamageLimitTable(), table.log_n or ScatterTable()
    resistance = FatigueResistance(limit.mean, limit.cov, scatter.std, scatter.margin)
    detail = Detail(
        curve,
        _to_mpa(unit),
        resistance,
        table.earlier_damage,
        table.growth,
        load_model_range,
        table.target_beta,
        table.model_cov,
        start_of_record(table.since, context),
    )
    spectrum = SpectrumDefinition(name, table.signal, unit, detail, table.compensated, table.instruction)

    if spectrum.limit_state in context.declared("limit_states"):
        context.report(f"Its fatigue beta takes the name '{spectrum.limit_state}'. Rename the limit state that has it.")
    if detail.to_mpa is None:
        context.warn(spectrum.no_stress, "detail")
    elif not unit:
        context.warn(f"'{table.signal}' has no unit, so it is taken to be in MPa.", "detail")
    return spectrum


def _to_mpa(unit: str) -> float | None:
    try:
        return conversion(unit, "MPa")[0] if unit else 1.0
    except UnitError:
        return None


def _stress(quantity: float | str, key: str, context: Context) -> float:
    """A bare number is in MPa whatever the signal's unit, since that is how categories are named."""
    stress = context.number(quantity, "MPa", key)
    if not 0.1 <= stress <= 10_000:
        raise context.refuse(f"A stress range of {stress:g} MPa cannot be meant. Give one of 0.1 to 10,000 MPa.", key)
    return stress


def _curve(table: DetailTable, context: Context) -> SNCurve:
    for key in sorted(table.model_fields_set - {"curve", "category", *_KEYS_OF_CURVE[table.curve]}):
        owner = next(curve for curve, keys in _KEYS_OF_CURVE.items() if key in keys)
        context.report(f"'{key}' applies only to curve = \"{owner}\".", key)
    category = None if table.category is None else _stress(table.category, "category", context)
    if table.curve.startswith("EN 1992"):
        if category is None and not table.given("steel"):
            raise ValueError('Say which steel it is, such as steel = "bars".')
        with context.at("steel"):
            return SNCurve.en1992(table.steel, category=category)
    if category is None:
        raise ValueError('Give the detail category, such as category = "71 MPa".')
    if table.curve == "EN 1993-1-9":
        return SNCurve.en1993(category, shear=table.shear)
    if table.slopes is None:
        raise ValueError("A curve of your own needs its slopes, such as slopes = [3].")
    return SNCurve(category, table.cycles, tuple(table.slopes), tuple(table.knees), table.cut_off)
