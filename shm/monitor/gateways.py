"""Reading a gateway's message for a structure: which of its fields is which sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase

from ingest import Batch, Message, Rejection
from ingest.mqtt.topics import covers
from ingest.payloads import collect
from ingest.payloads.collector import MAX_NAMES, Collector, looks_like_a_number
from ingest.payloads.fields import Dialect, Fault, Field
from ingest.payloads.formats import READERS
from ingest.payloads.json_text import MAX_RECORDS
from shm.expressions.units import UnitError, conversion, is_unit
from shm.monitor.installation import Installation
from shm.monitor.settings import load_settings
from shm.structure import Structure
from shm.structure.gateways import Gateway
from shm.structure.sensors import Sensor, folded

# One topic of these carries many devices, each perhaps in a message of its own.
_MANY_DEVICES = ("thingsboard", "influx", "json")


@dataclass(frozen=True)
class Fate:
    """With neither a sensor nor a problem, the field is left out on purpose."""

    shown: str
    sensor: str | None = None
    unit: str | None = None
    problem: str | None = None
    unclaimed: bool = False


def allowed_topics(installation: Installation) -> Mapping[str, Sequence[str]]:
    """As the settings stand now, so that a new gateway needs no restart."""
    return load_settings(installation.directory).topics


def is_allowed(allowed: Mapping[str, Sequence[str]], structure_id: str, topic: str) -> bool:
    return any(covers(wide, topic) for wide in (f"shm/{structure_id}/#", *allowed.get(structure_id, ())))


def check_topics(allowed: Mapping[str, Sequence[str]], structure: Structure) -> None:
    """An owner must not be able to read what the broker carries for others."""
    for gateway in structure.gateways.values():
        if not is_allowed(allowed, structure.id, gateway.topic):
            raise ValueError(
                f"gateways.{gateway.name}: the settings do not allow {structure.id} the topic {gateway.topic}."
                f' The operator can add {structure.id} = ["{gateway.topic}"] under [topics] in shm.toml,'
                " in the data directory."
            )


class GatewayReader:
    def __init__(self, structure: Structure, gateway: Gateway) -> None:
        self.structure, self.gateway = structure, gateway
        keys = {key.name: getattr(gateway, key.name) for key in fields(Dialect)}
        self._dialect = replace(Dialect(**keys), timezone=gateway.timezone or structure.logger_timezone)
        levels = gateway.topic.split("/")
        self._open_levels = [at for at, level in enumerate(levels) if level == "+"]
        self._open_from = len(levels) - 1 if levels[-1] == "#" else None

    def decode(
        self, message: Message, trace: list[tuple[Field, Fate]] | None = None
    ) -> tuple[list[Batch], list[Rejection]]:
        """Never raises. `trace` gets each field, with what became of it."""
        return collect(message, self.structure.id, lambda readings: self._read(message, readings, trace))

    def _read(self, message: Message, readings: Collector, trace: list[tuple[Field, Fate]] | None) -> None:
        found: list[Field] = []
        for number, one in enumerate(READERS[self.gateway.format](message, self._dialect)):
            if number == MAX_RECORDS:
                raise ValueError(f"The message holds more than {MAX_RECORDS:,} values, which is the limit. Split it.")
            if isinstance(one, Fault):
                readings.reject(*one)
            else:
                found.append(one)
        from_topic = self._device_in(message.topic)
        devices = {field.device for field in found}
        alone = not from_topic and (devices <= {""} or (len(devices) == 1 and self.gateway.format not in _MANY_DEVICES))
        fates: dict[Field, Fate] = {}
        for field in found:
            kind = field._replace(time=None, item=None, device=field.device or from_topic)
            if (fate := fates.get(kind)) is None:
                if len(fates) >= MAX_NAMES:
                    raise ValueError(f"The message names more than {MAX_NAMES:,} fields.")
                fate = fates[kind] = self._fate(kind, alone, own_names=bool(field.device) or not from_topic)
            if fate.sensor:
                readings.add(fate.sensor, field.time, field.item, fate.unit)
            # Words and flags that no sensor asks for are not readings.
            elif fate.unclaimed and not looks_like_a_number(field.item):
                fate = Fate(fate.shown)
            elif fate.problem and not (field.time is None and message.retained):
                readings.reject(fate.problem)
            if trace is not None:
                trace.append((field, fate))

    def _device_in(self, topic: str) -> str:
        """What the wildcards stand for."""
        levels = topic.split("/")
        rest = [] if self._open_from is None else levels[self._open_from :]
        return "/".join([*(levels[at] for at in self._open_levels), *rest])

    def _fate(self, field: Field, alone: bool, own_names: bool) -> Fate:
        gateway, name, device = self.gateway, field.name, field.device
        full = _full_names(field, own_names)
        shown, names = (*full, name)[0], [name]
        if field.short_name:
            full += _full_names(field._replace(name=field.short_name), own_names)
            names.append(field.short_name)
        keys = [folded(one) for one in (*full, *names)]
        if gateway.device and folded(gateway.device) != folded(device):
            return Fate(shown)
        sensor = next((self.structure.sensors[gateway.fields[key]] for key in keys if key in gateway.fields), None)
        if sensor is None:
            if any(fnmatchcase(key, pattern) for key in keys for pattern in gateway.ignore):
                return Fate(shown)
            # Two devices that both send "strain" must not end up in one sensor.
            trusted = (*full, *names) if alone or gateway.device else full
            sensor = next(filter(None, map(self.structure.sensor_named, trusted)), None)
            if sensor is None:
                return Fate(shown, problem=self._unclaimed(shown, field), unclaimed=True)
            if field.process and field.process.lower() not in name.lower():
                return Fate(
                    shown,
                    problem=f"{shown!r} is not a sample but was processed as {field.process!r}, which may hide peaks."
                    f" If that is meant, list it under 'fields' of gateways.{gateway.name}.",
                )
        unit = next((gateway.units[key] for key in (*keys, folded(sensor.name)) if key in gateway.units), field.unit)
        if unit is None and field.unit_beside and not field.among_others and is_unit(field.unit_beside):
            unit = field.unit_beside
        elif unit is None and field.unit_beside and _changes_values(field.unit_beside, sensor):
            return Fate(
                shown,
                problem=f"{shown!r} stands beside the unit {field.unit_beside[:40]!r}, which may be its own or another"
                f" value's. Give its unit under 'units' of gateways.{gateway.name}.",
            )
        return self._with_unit(shown, sensor, unit)

    def _with_unit(self, shown: str, sensor: Sensor, unit: str | None) -> Fate:
        """Checked here, so that the whole message is kept and can be run again with another mapping."""
        try:
            if unit and sensor.logger_unit:
                conversion(unit, sensor.logger_unit)
        except UnitError as error:
            advice = f"If the gateway is mistaken, give the true unit under 'units' of gateways.{self.gateway.name}."
            return Fate(shown, problem=f"{shown}: {error} {advice}")
        return Fate(shown, sensor.name, unit)

    def _unclaimed(self, shown: str, field: Field) -> str:
        where = f"gateways.{self.gateway.name}"
        if sensor := self.structure.sensor_named(field.short_name or field.name):
            return (
                f"{shown!r} may be the sensor {sensor.name!r}, but other devices can send that name too. In {where},"
                f" write device = \"{field.device}\", or list the field under 'fields'."
            )
        return f"The field {shown!r} leads to no sensor. List it under 'fields' or 'ignore' of {where}."


def _full_names(field: Field, own_names: bool) -> tuple[str, ...]:
    """The names that tell the field from those of other devices."""
    full, device = field.full_names if own_names else (), field.device
    if full or not device:
        return full
    return (
        *(f"{device}/{one}" for one in field.full_names or (field.name,)),
        *([device] if field.name == "value" else []),
    )


def _changes_values(unit: str, sensor: Sensor) -> bool:
    try:
        return bool(sensor.logger_unit) and conversion(unit, sensor.logger_unit) != (1, 0)
    except UnitError:
        return False
