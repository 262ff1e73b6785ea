"""A sensor's `temperature`: the thermometers that compensate it, and where the coefficients come from."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from shm.expressions.units import UnitError, conversion
from shm.structure.context import Context
from shm.structure.fields import Delay, Moment, Quantity, Table, time_of
from shm.structure.problems import suggestion
from shm.times import WEEK

_REFERENCE = 20.0  # degC


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class TemperatureTable(Table):
    sensor: Annotated[list[str], Field(min_length=1, max_length=10), BeforeValidator(_as_list, str | list[str])]
    coefficient: Annotated[list[Quantity], BeforeValidator(_as_list, Quantity | list[Quantity])] | None = None
    reference: Quantity | None = None
    baseline: list[Moment] | None = Field(None, min_length=2, max_length=2)
    lag: Delay | None = None


@dataclass(frozen=True)
class Compensation:
    sensors: tuple[str, ...]
    coefficients: tuple[float, ...] | None = None
    """In the compensated sensor's unit for one unit of each thermometer. None where they are to be fitted."""
    references: tuple[float, ...] | None = None
    """The temperatures at which nothing is taken off. None for their means over the baseline."""
    baseline: tuple[int, int] | None = None
    lag: int | None = None


def build_compensation(name: str, unit: str, table: TemperatureTable, context: Context) -> Compensation:
    with context.at("temperature"):
        units = [_unit_of(thermometer, name, context) for thermometer in table.sensor]
        if len(set(table.sensor)) < len(units):
            raise ValueError("Name each thermometer once.")
        if table.coefficient is not None and table.baseline is not None:
            raise ValueError("Give 'coefficient' or 'baseline', not both.")
        if (table.lag or 0) > WEEK:
            raise context.refuse("No bridge follows the temperature by more than a week.", "lag")
        coefficients = references = baseline = None
        if table.coefficient is not None:
            if len(table.coefficient) != len(units):
                raise context.refuse("Give one coefficient for each thermometer.", "coefficient")
            pairs = zip(table.coefficient, units, strict=True)
            coefficients = tuple(_coefficient(written, unit, degree, context) for written, degree in pairs)
            references = tuple(_usual_reference(degree) for degree in units)
        if table.reference is not None:
            references = tuple(context.number(table.reference, degree, "reference") for degree in units)
        if table.baseline is not None:
            start, end = (time_of(moment, context.loaded["structure"].timezone) for moment in table.baseline)
            if start >= end:
                raise ValueError("The baseline must start before it ends.")
            baseline = start, end
        return Compensation(tuple(table.sensor), coefficients, references, baseline, table.lag)


def _unit_of(thermometer: str, compensated: str, context: Context) -> str:
    declared = context.declared("sensors")
    if thermometer not in declared:
        raise ValueError(f"There is no '{thermometer}' under [sensors]. {suggestion(thermometer, declared)}")
    entry = declared[thermometer]
    if thermometer == compensated or not isinstance(entry, dict) or entry.get("kind") != "temperature":
        raise ValueError('Name another sensor, with kind = "temperature".')
    return str(entry.get("unit") or "degC")


def _coefficient(written: float | str, unit: str, degree: str, context: Context) -> float:
    per_kelvin = context.number(written, f"({unit or 1})/K", "coefficient", difference=True)
    return per_kelvin * conversion(degree, "K")[0] if isinstance(written, str) else per_kelvin


def _usual_reference(degree: str) -> float:
    try:
        scale, offset = conversion("degC", degree)
    except UnitError:
        raise ValueError(f"A thermometer's unit must be a temperature, not '{degree}'.") from None
    return scale * _REFERENCE + offset
