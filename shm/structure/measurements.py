"""An evidence entry's `measurement`: a model and its inputs, evaluated by the GUM."""

from pydantic import Field

from shm.expressions import parse
from shm.expressions.units import parse_quantity, parse_unit, with_units
from shm.materials.gum import Input, Measurement, Shape, measure
from shm.structure.context import Context
from shm.structure.correlations import CorrelationTable
from shm.structure.fields import Formula, Quantity, Table, UnitText
from shm.structure.problems import suggestion


class InputTable(Table):
    value: Quantity | None = None
    uncertainty: Quantity | None = None
    half_width: Quantity | None = None
    readings: list[Quantity] | None = Field(None, max_length=10_000)
    distribution: Shape | None = None
    unit: UnitText | None = None


class MeasurementTable(Table):
    expression: Formula
    inputs: dict[str, InputTable] = Field(min_length=1, max_length=50)
    correlations: list[CorrelationTable] = Field(default_factory=list)


def written_unit(*quantities: float | str | None) -> str | None:
    """The unit of the first quantity that is written with one."""
    units = (parse_quantity(quantity)[1].text for quantity in quantities if isinstance(quantity, str))
    return next(filter(None, units), None)


def build_measurement(table: MeasurementTable, unit: str, context: Context) -> Measurement:
    """The measurement, in `unit`. Inputs that have no units are taken to give it."""
    inputs, units = {}, {}
    for name, entry in table.inputs.items():
        with context.at("inputs", name):
            own = entry.unit or written_unit(entry.value, *entry.readings or ()) or ""
            inputs[name], units[name] = _input(entry, own, context), parse_unit(own)
    with context.at("expression"):
        model = parse(table.expression)
        if unknown := sorted(model.names - inputs.keys()):
            raise ValueError(f"'{unknown[0]}' is not among the inputs. {suggestion(unknown[0], inputs)}")
        with_unit = any(own.text for own in units.values())
        model = with_units(model, units, parse_unit(unit) if with_unit else None)[0]
    correlations = {(pair.between[0], pair.between[1]): pair.rho for pair in table.correlations}
    if len({frozenset(pair) for pair in correlations}) < len(table.correlations):
        raise context.refuse("A correlation is given twice.", "correlations")
    return measure(model, inputs, correlations=correlations)


def _input(table: InputTable, unit: str, context: Context) -> Input:
    if table.readings is not None:
        if extra := table.given("value", "uncertainty", "half_width", "distribution"):
            raise context.refuse(f"'readings' give the value and its uncertainty. Remove '{extra[0]}'.", extra[0])
        return Input.from_readings([context.number(reading, unit, "readings") for reading in table.readings])
    if table.value is None or len(table.given("uncertainty", "half_width")) != 1:
        raise ValueError("Give 'readings', or a 'value' with either its standard 'uncertainty' or a 'half_width'.")
    value = context.number(table.value, unit, "value")
    if table.half_width is not None:
        half_width = context.number(table.half_width, unit, "half_width", difference=True)
        return Input.within(value, half_width, table.distribution or "rectangular")
    uncertainty = context.number(table.uncertainty or 0.0, unit, "uncertainty", difference=True)
    return Input(value, uncertainty, table.distribution or "normal")
