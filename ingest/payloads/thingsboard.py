"""ThingsBoard telemetry, of a device or of a gateway with several."""

from typing import Any

from ingest.batches import Message
from ingest.payloads.fields import Dialect, Fault, Found, label, time_in
from ingest.payloads.json_paths import read_object
from ingest.payloads.json_text import load_json, records_of


def read_thingsboard(message: Message, dialect: Dialect) -> Found:
    document = load_json(message.payload)
    if isinstance(document, dict) and document and all(map(_is_list_of_records, document.values())):
        for device, records in document.items():
            yield from _read_records(records, dialect, label(device))
    else:
        yield from _read_records(records_of(document), dialect, "")


def _is_list_of_records(item: Any) -> bool:
    return isinstance(item, list) and all(isinstance(record, dict) for record in item)


def _read_records(records: list[Any], dialect: Dialect, device: str) -> Found:
    for record in records:
        if not isinstance(record, dict):
            yield Fault('ThingsBoard telemetry is an object, {"ts": T, "values": {...}}, or a list of these.')
            continue
        values = record["values"] if isinstance(record.get("values"), dict) else record
        try:
            time = time_in(record.pop("ts"), dialect) if "ts" in record else None
        except ValueError as error:
            yield Fault(str(error), max(len(values), 1))
            continue
        yield from read_object(values, dialect, time, device)
