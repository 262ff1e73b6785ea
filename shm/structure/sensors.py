"""`[sensors.NAME]`: what is measured, and how a raw reading becomes a value."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from shm.expressions.units import UnitError, conversion
from shm.signals.calibration import Calibration
from shm.signals.quality import FEWEST_STUCK
from shm.structure.compensation import Compensation, TemperatureTable, build_compensation
from shm.structure.context import Context
from shm.structure.fields import Duration, Moment, Quantity, Table, UnitText, time_of
from shm.structure.vibrating_wires import VibratingWireTable, thermal_compensation, wire_coefficients
from shm.times import DAY, EARLIEST, HOUR, SECOND, YEAR

SensorKind = Literal["strain", "displacement", "deflection", "force", "temperature", "crack_width", "other"]
Records = Literal["samples", "means", "peaks", "events"]

_STUCK_AFTER = 6 * HOUR
# These can rightly show the same last digit all night.
_STILL_KINDS = ("temperature", "crack_width")


def _switch_or(kind: Any, true: bool | None = True) -> Callable[[Any], Any]:
    """For a key that is true, false or a value."""
    validate = kind.__metadata__[0].func
    return lambda value: (true if value else False) if isinstance(value, bool) else validate(value)


class CalibrationTable(Table):
    start: Moment | None = Field(None, alias="from")
    gain: float = 1.0
    offset: Quantity = 0.0
    polynomial: list[float] | None = Field(None, min_length=2, max_length=10)
    vibrating_wire: VibratingWireTable | None = None


class SensorTable(Table):
    kind: SensorKind = "other"
    description: str = Field("", max_length=500)
    unit: UnitText = ""
    raw_unit: UnitText | None = None
    rate: Quantity | None = None
    interval: Duration | None = None
    records: Records | None = None
    aliases: list[str] = Field(default_factory=list)
    renamed_from: str | None = None
    valid_range: list[Quantity] | None = Field(None, min_length=2, max_length=2)
    missing: list[float] = Field(default_factory=list)
    calibration: list[CalibrationTable] = Field(default_factory=list)
    temperature: TemperatureTable | None = None
    uncertainty: Quantity | None = None
    spike: Annotated[bool | float | str, PlainValidator(_switch_or(Quantity))] = True
    stuck_after: Annotated[int | None, PlainValidator(_switch_or(Duration, true=None))] = None
    silent_after: Duration | None = None
    instruction: str = Field("", max_length=2000)


@dataclass(frozen=True)
class Sensor:
    name: str
    kind: SensorKind = "other"
    unit: str = ""
    raw_unit: str | None = None
    interval: int | None = None
    aliases: tuple[str, ...] = ()
    renamed_from: str | None = None
    valid_range: tuple[float, float] | None = None
    missing: tuple[float, ...] = ()
    calibration: tuple[Calibration, ...] = ()
    temperature: Compensation | None = None
    uncertainty: float | None = None
    description: str = ""
    spike: bool | float = True
    """Whether spikes are flagged, or the least jump of one."""
    stuck_after: int | None = _STUCK_AFTER
    silent_after: int | None = None
    instruction: str = ""
    records: Records | None = None
    """What the logger keeps of the signal. None where the file does not say."""

    @property
    def sensors(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def triggered(self) -> bool:
        """Whether its logger writes only when a vehicle passes, so that a pause between readings is no gap."""
        return self.records == "events" or (self.records == "peaks" and self.interval is None)

    @property
    def logger_unit(self) -> str:
        """The unit of its raw readings."""
        return self.unit if self.raw_unit is None else self.raw_unit


def load_sensors(context: Context) -> dict[str, Sensor]:
    sensors = context.tables("sensors", SensorTable, _sensor)
    _check_names(sensors, context)
    return sensors


def _sensor(name: str, table: SensorTable, context: Context) -> Sensor:
    if re.search(r"[\s+#]", name):
        raise ValueError("A sensor's name is part of an MQTT topic and cannot hold a space, + or #. Use 'aliases'.")
    if table.raw_unit is not None and not table.calibration:
        try:
            conversion(table.raw_unit, table.unit)
        except UnitError:
            context.report(f"'{table.raw_unit}' does not convert to '{table.unit}'. Add a calibration.", "raw_unit")
    uncertainty = None
    if table.uncertainty is not None:
        uncertainty = context.number(table.uncertainty, table.unit, "uncertainty", difference=True)
        if uncertainty < 0:
            context.report("A standard uncertainty cannot be negative.", "uncertainty")
    interval = _interval(table, context)
    temperature = _temperature(name, table, context)
    return Sensor(
        name=name,
        kind=table.kind,
        unit=table.unit,
        raw_unit=table.raw_unit,
        interval=interval,
        aliases=tuple(table.aliases),
        renamed_from=table.renamed_from,
        valid_range=_valid_range(table, context),
        missing=tuple(table.missing),
        calibration=_calibrations(table, temperature, context),
        temperature=temperature,
        uncertainty=uncertainty,
        description=table.description,
        spike=_spike(table, context),
        stuck_after=_stuck_after(table, interval, context),
        silent_after=table.silent_after,
        instruction=table.instruction,
        records=table.records,
    )


def _interval(table: SensorTable, context: Context) -> int | None:
    if table.rate is None:
        return table.interval
    if table.interval is not None:
        raise context.refuse("Give 'rate' or 'interval', not both.", "interval")
    rate = context.number(table.rate, "Hz", "rate")
    if not SECOND / (100 * YEAR) <= rate <= SECOND:
        raise context.refuse("A rate must be above zero and at most 1 MHz.", "rate")
    return round(SECOND / rate)


def _valid_range(table: SensorTable, context: Context) -> tuple[float, float] | None:
    if table.valid_range is None:
        return None
    lowest, highest = (context.number(end, table.unit, "valid_range") for end in table.valid_range)
    if lowest >= highest:
        raise context.refuse("Write the lowest valid value first, then the highest.", "valid_range")
    return lowest, highest


def _temperature(name: str, table: SensorTable, context: Context) -> Compensation | None:
    wires = [entry.vibrating_wire for entry in table.calibration]
    with context.at("calibration"):
        thermal = thermal_compensation(name, table.unit, wires, context)
    if thermal and table.temperature:
        raise context.refuse("Give 'temperature' or a vibrating wire's 'thermal_factor', not both.", "temperature")
    return build_compensation(name, table.unit, table.temperature, context) if table.temperature else thermal


def _calibrations(table: SensorTable, temperature: Compensation | None, context: Context) -> tuple[Calibration, ...]:
    by_start: dict[int, Calibration] = {}
    for index, entry in enumerate(table.calibration):
        with context.at("calibration", index):
            start = time_of(entry.start, context.loaded["structure"].timezone) if entry.start else EARLIEST
            if start in by_start:
                raise ValueError("Two calibrations start at the same time. Give each its own 'from'.")
            if entry.polynomial and entry.given("gain", "offset"):
                raise ValueError("Give 'gain' and 'offset', or a 'polynomial', not both.")
            offset = context.number(entry.offset, table.unit, "offset", difference=True)
            coefficients = tuple(entry.polynomial or (offset, entry.gain))
            if wire := entry.vibrating_wire:
                if entry.given("gain", "polynomial"):
                    raise ValueError("Beside 'vibrating_wire', only 'from' and 'offset' can stand.")
                coefficients = wire_coefficients(wire, table.raw_unit, table.unit, offset, temperature, context)
            if not any(coefficients[1:]):
                raise ValueError("A gain of 0 would turn every reading into the same value.")
            by_start[start] = Calibration(start, coefficients)
    return tuple(by_start[start] for start in sorted(by_start))


def _spike(table: SensorTable, context: Context) -> bool | float:
    if isinstance(table.spike, bool):
        return table.spike
    limit = context.number(table.spike, table.unit, "spike", difference=True)
    if limit <= 0:
        raise context.refuse("Give the least jump of a spike, above zero, or false to flag none.", "spike")
    return limit


def usual_stuck_after(kind: str, interval: int | None) -> int:
    return max(DAY if kind in _STILL_KINDS else _STUCK_AFTER, FEWEST_STUCK * (interval or 0))


def _stuck_after(table: SensorTable, interval: int | None, context: Context) -> int | None:
    shortest = FEWEST_STUCK * (interval or 0)
    if table.stuck_after is None:
        return usual_stuck_after(table.kind, interval)
    if table.stuck_after and not shortest <= table.stuck_after <= YEAR:
        message = f"Give from {FEWEST_STUCK} of the sensor's intervals up to a year, or false."
        raise context.refuse(message, "stuck_after")
    return table.stuck_after or None


def folded(name: str) -> str:
    return re.sub(r"\s+", "", unicodedata.normalize("NFKC", name)).casefold()


def _check_names(sensors: Mapping[str, Sensor], context: Context) -> None:
    """No name in a file or payload may lead to two sensors."""
    owners: dict[str, set[str]] = {}
    for name in sensors:
        owners.setdefault(folded(name), set()).add(name)
    former: set[str] = set()
    for name, sensor in sensors.items():
        for alias in sensor.aliases:
            others = owners.setdefault(folded(alias), {name}) - {name}
            if others or not alias.strip():
                message = f"'{alias}' already leads to the sensor '{min(others)}'." if others else "An alias is empty."
                context.report(message, "sensors", name, "aliases")
        if (old := sensor.renamed_from) is not None:
            if old in sensors or old in former:
                message = f"'{old}' is still in use, and two sensors cannot share one history."
                context.report(message, "sensors", name, "renamed_from")
            former.add(old)


class SensorNames:
    """Finds a sensor by the name that a file or payload uses for it."""

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self._exact = {name: sensor for sensor in sensors.values() for name in (sensor.name, *sensor.aliases)}
        self._folded: dict[str, Sensor | None] = {}
        for name, sensor in self._exact.items():
            # Sensors that differ only in case must be named exactly.
            if self._folded.setdefault(folded(name), sensor) is not sensor:
                self._folded[folded(name)] = None
        for sensor in sensors.values():
            if sensor.renamed_from:
                self._folded.setdefault(folded(sensor.renamed_from), sensor)

    def find(self, name: str) -> Sensor | None:
        if sensor := self._exact.get(name) or self._folded.get(folded(name)):
            return sensor
        without_channel = re.sub(r"\sCH\s?=\s?\d+$", "", name.strip(), flags=re.IGNORECASE).strip()
        return self._exact.get(without_channel) or self._folded.get(folded(without_channel))
