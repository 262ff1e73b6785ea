"""A calibration's `vibrating_wire`: value = G (R - R0) + K (T - T0), with the reading R in digits, f^2 / 1000."""

from collections.abc import Sequence
from contextlib import suppress

from pydantic import Field

from shm.expressions.units import UnitError, conversion, parse_quantity
from shm.signals.calibration import in_frequency
from shm.structure.compensation import Compensation, TemperatureTable, build_compensation
from shm.structure.context import Context
from shm.structure.fields import Quantity, Table

_THERMAL_KEYS = ("thermometer", "thermal_factor", "zero_temperature")


class VibratingWireTable(Table):
    gauge_factor: Quantity | None = None
    polynomial: list[float] | None = Field(None, min_length=2, max_length=4)
    zero: Quantity | None = None
    thermometer: str | None = None
    thermal_factor: Quantity | None = None
    zero_temperature: Quantity | None = None


def wire_coefficients(
    wire: VibratingWireTable,
    raw_unit: str | None,
    unit: str,
    offset: float,
    temperature: Compensation | None,
    context: Context,
) -> tuple[float, ...]:
    """The calibration as a polynomial in the raw reading. `temperature` is the sensor's `thermal_compensation`."""
    with context.at("vibrating_wire"):
        if (wire.gauge_factor is None) == (wire.polynomial is None):
            raise ValueError("Give either 'gauge_factor' or the 'polynomial' of the certificate.")
        if wire.polynomial is None and wire.zero is None:
            raise ValueError("Give 'zero', the reading at which the value is zero.")
        hertz = _hertz_in(raw_unit or "")
        factor = wire.gauge_factor or 0.0
        if isinstance(factor, str):
            factor = context.number(factor, f"({unit or 1})/digit", "gauge_factor", difference=True)
        coefficients = list(wire.polynomial or (0.0, factor))
        if wire.zero is not None:
            zero = _digits(wire.zero, raw_unit or "")
            coefficients[0] = -sum(coefficient * zero**power for power, coefficient in enumerate(coefficients) if power)
        coefficients[0] += offset
        if wire.thermometer and temperature and temperature.coefficients and temperature.references:
            # The sensor has one reference temperature, so a later zero at another one is part of its offset.
            own = _compensation("", unit, wire, context).references or (0.0,)
            coefficients[0] += temperature.coefficients[0] * (own[0] - temperature.references[0])
        return tuple(coefficients) if hertz is None else in_frequency(coefficients, hertz)


def thermal_compensation(
    name: str, unit: str, wires: Sequence[VibratingWireTable | None], context: Context
) -> Compensation | None:
    """The temperature term of a sensor's calibrations, which needs another sensor's readings."""
    found = [_compensation(name, unit, wire, context) for wire in wires if wire and wire.given(*_THERMAL_KEYS)]
    if found and (len(found) < len(wires) or len({(one.sensors, one.coefficients) for one in found}) > 1):
        raise ValueError("Give every calibration of a sensor the same 'thermometer' and 'thermal_factor'.")
    return found[0] if found else None


def _compensation(name: str, unit: str, wire: VibratingWireTable, context: Context) -> Compensation:
    if wire.thermometer is None or wire.thermal_factor is None or wire.zero_temperature is None:
        raise ValueError("A temperature term needs 'thermometer', 'thermal_factor' and 'zero_temperature'.")
    table = TemperatureTable(
        sensor=[wire.thermometer], coefficient=[wire.thermal_factor], reference=wire.zero_temperature
    )
    built = build_compensation(name, unit, table, context)
    # The certificate adds its term, and a compensation is taken off.
    return Compensation(built.sensors, tuple(-one for one in built.coefficients or ()), built.references)


def _hertz_in(unit: str) -> float | None:
    """None for digits."""
    with suppress(UnitError):
        return conversion(unit, "Hz")[0]
    with suppress(UnitError):
        if conversion(unit, "digits") == (1, 0):
            return None
    raise ValueError('A vibrating wire is read in Hz or digits. Give the sensor raw_unit = "Hz" or "digits".')


def _digits(reading: float | str, raw_unit: str) -> float:
    """A plain number is in the raw unit."""
    number, unit = parse_quantity(reading)
    hertz = _hertz_in(unit.text or raw_unit)
    if not 0 <= number < 1e9:
        raise ValueError("The zero reading must lie between 0 and 1e9.")
    return number if hertz is None else (number * hertz) ** 2 / 1000
