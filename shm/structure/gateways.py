"""`[gateways.NAME]`: a topic, the format of its messages, and which of their fields is which sensor."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator

from shm.structure.context import Context
from shm.structure.fields import Quantity, Table, UnitText
from shm.structure.sensors import folded
from shm.structure.zones import parse_zone

GatewayFormat = Literal["senml", "thingsboard", "things-stack", "chirpstack", "csijson", "geojson", "influx", "json"]

_OF_OBJECTS = ("thingsboard", "things-stack", "chirpstack", "json")
_FORMATS_WITH = {
    **dict.fromkeys(("time", "interval", "records", "device_field", "unit_field"), _OF_OBJECTS),
    "precision": (*_OF_OBJECTS, "influx"),
    "timezone": (*_OF_OBJECTS, "csijson", "geojson"),
    "tags": ("influx",),
}


def check_topic(topic: str) -> str:
    """A topic filter (MQTT 3.1.1, section 4.7)."""
    levels = topic.split("/")
    if not 0 < len(topic) <= 1000 or not topic.isprintable():
        raise ValueError("A topic has 1 to 1,000 printable characters.")
    if "#" in levels[:-1] or any(len(level) > 1 and ("+" in level or "#" in level) for level in levels):
        raise ValueError(f"In the topic {topic!r}, + must stand for a whole level, and # for the whole last level.")
    return topic


def _path(text: str) -> str:
    if not (path := text.strip().removeprefix("$.")):
        raise ValueError('Write a path such as "data.time" or "channels[0].value".')
    return path


Topic = Annotated[str, AfterValidator(check_topic)]
_Path = Annotated[str, AfterValidator(_path)]


class GatewayTable(Table):
    topic: Topic
    format: GatewayFormat
    device: str | None = Field(None, min_length=1)
    fields: dict[str, str] = Field(default_factory=dict)
    units: dict[str, UnitText] = Field(default_factory=dict)
    ignore: list[Annotated[str, Field(max_length=200)]] = Field(default_factory=list)
    timezone: Annotated[tzinfo, PlainValidator(parse_zone)] | None = None
    time: _Path | None = None
    precision: Literal["s", "ms", "us", "ns"] | None = None
    interval: Quantity | None = None
    records: _Path | None = None
    device_field: _Path | None = None
    unit_field: _Path | None = None
    tags: list[str] | None = None


@dataclass(frozen=True)
class Gateway:
    """The keys of `fields` and `units` are folded, so that case and spacing do not matter."""

    name: str
    topic: str
    format: str
    device: str | None
    fields: Mapping[str, str]
    units: Mapping[str, str]
    ignore: tuple[str, ...]
    timezone: tzinfo | None
    time: str | None
    precision: str | None
    interval: float | None
    """In seconds."""
    records: str | None
    device_field: str | None
    unit_field: str | None
    tags: tuple[str, ...] | None


def load_gateways(context: Context) -> dict[str, Gateway]:
    return context.tables("gateways", GatewayTable, _gateway)


def _gateway(name: str, table: GatewayTable, context: Context) -> Gateway:
    for key in table.given(*_FORMATS_WITH):
        if table.format not in _FORMATS_WITH[key]:
            context.report(f"The format {table.format} has no use for this key. Remove it.", key)
    if table.format == "json" and table.time is None:
        raise ValueError('Give the path of the time, as in time = "timestamp", or write time = "arrival".')
    interval = None if table.interval is None else context.number(table.interval, "s", "interval")
    if interval is not None and not 1e-6 <= interval <= 1e8:
        context.report("The step between two values must lie between a microsecond and three years.", "interval")
    with context.at("fields"):
        fields = {
            folded(_path(field)): context.find(sensor, field, "sensors").name for field, sensor in table.fields.items()
        }
        if len(fields) < len(table.fields):
            raise ValueError("Two fields differ only in case or spacing.")
    return Gateway(
        name=name,
        topic=table.topic,
        format=table.format,
        device=table.device,
        fields=fields,
        units={folded(_path(field)): unit for field, unit in table.units.items()},
        ignore=tuple(map(folded, table.ignore)),
        timezone=table.timezone,
        time=table.time,
        precision=table.precision,
        interval=interval,
        records=table.records,
        device_field=table.device_field,
        unit_field=table.unit_field,
        tags=None if table.tags is None else tuple(table.tags),
    )
