"""Short ways to put a file or a message through the product, and to write what is expected."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from ingest import Message
from ingest.files import FileError, members, survey
from shm.expressions.units import conversion
from shm.monitor.definitions import apply_definition
from shm.monitor.gateways import GatewayReader
from shm.monitor.import_options import import_options
from shm.monitor.importing.columns import Matcher, file_options
from shm.structure import load_structure

ARRIVAL = 1_750_000_000_000_000


def at(text):
    moment = datetime.fromisoformat(text)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def pairs(times, values):
    return [(t, None if v != v else v) for t, v in zip(times.tolist(), values.tolist(), strict=True)]


@dataclass
class Content:
    series: dict = field(default_factory=dict)
    units: dict = field(default_factory=dict)
    bad: list = field(default_factory=list)
    warnings: list = field(default_factory=list)

    def times(self, name):
        return [t for t, _ in self.series[name]]

    def values(self, name):
        return [v for _, v in self.series[name]]


def read_file(path, content=None, names=None, **options):
    """What the readers make of a file. `names` are the sensors; without them every column is read."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    reading = file_options(import_options(**options))
    if names:
        reading = replace(reading, wanted=lambda column: column.name in names)
    found = Content()
    for member in members([path]):
        if member.problem:
            raise FileError(member.problem)
        for table, _ in survey(member.path, reading, lambda _: None):
            found.warnings += table.warnings
            for chunk in table.chunks():
                found.bad += chunk.bad
                for column, times, values in chunk.readings:
                    found.series.setdefault(column.name, []).extend(pairs(times, values))
                    found.units[column.name] = column.unit
    return found


def read_for(structure, path, content=None, **options):
    """What an import would store, by sensor and time: in the sensor's unit, and with the first of two values."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    options = import_options(**options)
    matcher = Matcher(structure, options, {})
    found = Content()
    for table, matches in survey(path, file_options(options, matcher), matcher.match):
        found.warnings += [*table.warnings, *(warning for match in matches.values() for warning in match.warnings)]
        for chunk in table.chunks():
            found.bad += chunk.bad
            for column, times, values in chunk.readings:
                match = matches[column]
                scale, offset = (
                    conversion(match.unit, match.stored_unit) if match.unit and match.stored_unit else (1, 0)
                )
                own = found.series.setdefault(match.sensor.name, {})
                for time, value in pairs(times, scale * values + offset):
                    own.setdefault(time, value)
    return found


def structure_text(header="", more="", **units):
    sensors = "".join(f'[sensors.{name}]\nunit = "{unit}"\n' for name, unit in units.items())
    return f'[structure]\nid = "b"\n{header}\n{sensors}{more}'


def define(installation, header="", more="", **units):
    apply_definition(installation, structure_text(header, more, **units))


def stored(installation, sensor):
    return pairs(*installation.store.read(installation.structure("b").series[sensor]))


def gateway_reader(format_, keys="", topic="gw", **units):
    gateway = f'[gateways.g]\ntopic = "{topic}"\nformat = "{format_}"\n{keys}\n'
    structure = load_structure(structure_text(more=gateway, **units or {"a": "", "b": ""}))
    return GatewayReader(structure, structure.gateways["g"])


def decoded(decode, payload, topic="gw", retained=False):
    """The readings of each sensor, and the reason and number of each rejection."""
    body = (
        payload
        if isinstance(payload, bytes)
        else (payload if isinstance(payload, str) else json.dumps(payload)).encode()
    )
    batches, refused = decode(Message(topic, body, ARRIVAL, retained))
    found = Content(bad=[(one.reason, one.count) for one in refused])
    for batch in batches:
        found.series.setdefault(batch.name, []).extend(pairs(batch.times, batch.values))
        found.units[batch.name] = batch.unit
    return found
