"""Showing what arrives on a topic and how it would be read. Nothing is stored."""

import queue
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from ingest import Batch, Message, Subscriber, decode_message
from ingest.payloads.fields import Field
from ingest.payloads.formats import likely_format
from ingest.payloads.json_text import shown
from shm.expressions.units import UnitError, conversion
from shm.monitor.gateways import Fate, GatewayReader
from shm.monitor.intake import EARLIEST_LIVE, faults_of
from shm.monitor.receiver import Routes
from shm.structure import Structure, load_structure
from shm.times import iso

_SHOWN_BYTES = 2000
_SHOWN_READINGS = 200

FindStructure = Callable[[str], Structure | None]


def arriving(
    broker: str, topic: str, seconds: float | None, on_ready: Callable[[], None]
) -> Generator[Message, None, None]:
    inbox: queue.Queue[Message] = queue.Queue(10_000)

    def keep(messages: list[Message]) -> None:
        for message in messages[: inbox.maxsize - inbox.qsize()]:
            inbox.put(message)

    subscriber = Subscriber.transient(broker, [topic], keep)
    subscriber.start()
    try:
        subscriber.wait_until_ready()
        on_ready()
        deadline = time.monotonic() + (np.inf if seconds is None else seconds)
        while time.monotonic() < deadline:
            try:
                yield inbox.get(timeout=0.1)
            except queue.Empty:
                continue
    finally:
        subscriber.stop()


def explain(message: Message, routes: Routes, find: FindStructure, format_: str | None = None) -> dict[str, Any]:
    """`format_` is tried where no gateway has the topic; without it, the likeliest one is."""
    readers = routes.readers_of(message.topic)
    native = message.topic.startswith("shm/") and routes.is_native(message.topic) and format_ is None
    rows: list[dict[str, Any]] = []
    problems: list[str] = []
    read_as = [f"{one.gateway.format}, by gateways.{one.gateway.name} of {one.structure.id}" for one in readers]
    if native:
        batches, refused = decode_message(message)
        rows += [row for batch in batches for row in _native_rows(batch, find(batch.structure))]
        problems += [one.reason for one in refused] + _time_faults(batches, message)
        read_as.append("native")
    trial = None if readers or native else format_ or likely_format(message)
    if trial:
        readers = [_trial_reader(trial)]
        read_as.append(f"{trial}, on trial: no gateway has this topic, so it would not be stored")
    elif not read_as:
        problems.append("No gateway has this topic, and the payload is in no known format.")
    for reader in readers:
        trace: list[tuple[Field, Fate]] = []
        batches, refused = reader.decode(message, trace)
        rows += [_gateway_row(field, fate, message) for field, fate in trace[:_SHOWN_READINGS]]
        problems += [one.reason for one in refused] + _time_faults(batches, message)
        problems += [fate.problem for _, fate in trace if fate.problem]
    return {
        "topic": message.topic,
        "received_at": iso(message.received_at),
        "retained": message.retained,
        "payload": message.payload[:_SHOWN_BYTES].decode(errors="backslashreplace"),
        "read_as": read_as,
        "readings": rows[:_SHOWN_READINGS],
        "problems": list(dict.fromkeys(problems + [row["note"] for row in rows if row.pop("faulty", False)]))[:20],
    }


def _trial_reader(format_: str) -> GatewayReader:
    text = f'[structure]\nid = "trial"\n[gateways.trial]\ntopic = "trial"\nformat = "{format_}"\nignore = ["*"]\n'
    structure = load_structure(text + ('time = "arrival"' if format_ == "json" else ""), "--format")
    return GatewayReader(structure, structure.gateways["trial"])


def _time_faults(batches: list[Batch], message: Message) -> list[str]:
    found = (faults_of(batch, message.received_at, EARLIEST_LIVE) for batch in batches)
    return [reason for faults in found for reason, faulty in faults.items() if faulty.any()]


def _when(time: int | None, retained: bool) -> str:
    if time is None:
        return "none: retained, so dropped" if retained else "on arrival"
    return str(np.datetime_as_string(np.datetime64(time, "us"), timezone="UTC")).replace(".000000Z", "Z")


def _gateway_row(field: Field, fate: Fate, message: Message) -> dict[str, Any]:
    note = "rejected" if fate.problem else f"processed as {field.process}" if field.process else None
    return {
        "field": fate.shown,
        "time": _when(field.time, message.retained),
        "value": field.item if field.item is None or type(field.item) in (int, float) else shown(field.item),
        "unit": fate.unit or field.unit,
        "sensor": fate.sensor,
        "note": note or (None if fate.sensor else "left out"),
    }


def _native_rows(batch: Batch, structure: Structure | None) -> Iterator[dict[str, Any]]:
    sensor = structure.sensor_named(batch.name) if structure else None
    note = None
    if sensor is None:
        note = f"There is no sensor {batch.name!r}." if structure else f"There is no structure {batch.structure!r}."
    elif batch.unit and (wanted := sensor.unit if sensor.raw_unit is None else sensor.raw_unit):
        try:
            conversion(batch.unit, wanted)
        except UnitError as error:
            note = str(error)
    for at, value in zip(batch.times[:_SHOWN_READINGS].tolist(), batch.values.tolist(), strict=False):
        yield {
            "field": batch.name,
            "time": _when(None if batch.stamped else at, False),
            "value": None if np.isnan(value) else value,
            "unit": batch.unit,
            "sensor": sensor.name if sensor else None,
            "note": note,
            "faulty": note is not None,
        }
