"""Any JSON, by paths. The formats that carry an object of the user's own making read it in the same way."""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ingest.batches import Message
from ingest.instants import SECOND
from ingest.payloads.fields import ARRIVAL, Dialect, Fault, Field, Found, label, leaves, member, time_in
from ingest.payloads.json_text import load_json, records_of


def read_json(message: Message, dialect: Dialect) -> Found:
    return read_object(load_json(message.payload), dialect)


def read_object(document: Any, dialect: Dialect, time: int | None = None, device: str = "") -> Found:
    """`time` and `device` are the envelope's. They count unless the dialect names a field for them."""
    for part in records_of(document):
        outer: Mapping[str, Any] = {}
        records = [part]
        if dialect.records:
            records = _take_list(part, dialect.records)
            outer = _leaves(part, dialect)
            # What stands beside the records is read too, if it has a time of its own.
            if dialect.time in outer or dialect.time in (None, ARRIVAL):
                shared = dialect if dialect.device_field in outer else replace(dialect, device_field=None)
                yield from _read_record(outer, {}, shared, time, device)
        for record in records:
            yield from _read_record(_leaves(record, dialect), outer, dialect, time, device)


def _take_list(tree: Any, path: str) -> list[Any]:
    *parents, last = path.split(".")
    holder = member(tree, *parents)
    if not isinstance(member(holder, last), list):
        raise ValueError(f"The message has no list {path!r}, which 'records' names.")
    return holder.pop(last)


def _leaves(record: Any, dialect: Dialect) -> dict[str, Any]:
    whole = leaves(record, keep_lists=True)
    if dialect.interval or isinstance(whole.get(dialect.time or ""), list):
        return whole
    return leaves(record) if any(isinstance(item, list) for item in whole.values()) else whole


def _read_record(
    own: Mapping[str, Any], outer: Mapping[str, Any], dialect: Dialect, time: int | None, device: str
) -> Found:
    known: Mapping[str, Any] = ChainMap(own, outer)  # type: ignore[arg-type]
    values = {
        name: item for name, item in own.items() if name not in (dialect.time, dialect.device_field, dialect.unit_field)
    }
    times: list[int] | None = None
    try:
        if dialect.time == ARRIVAL:
            time = None
        elif dialect.time:
            if isinstance(written := _needed(known, dialect.time, "time"), list):
                times, time = [time_in(one, dialect) for one in written], None
            else:
                time = time_in(written, dialect)
        if dialect.device_field:
            device = label(_needed(known, dialect.device_field, "device_field"))
        unit = label(known.get(dialect.unit_field)) or None if dialect.unit_field else None
    except ValueError as error:
        yield Fault(str(error), max(sum(len(item) if isinstance(item, list) else 1 for item in values.values()), 1))
        return
    for name, item in values.items():
        full = (f"{device}/{name}", device) if device and re.fullmatch("v|val|value", name) else ()
        if not isinstance(item, list):
            # Beside a list of times, a single value describes the record and was not measured at any one of them.
            if times is None:
                yield Field(name, time, item, unit, device, full)
        elif times is not None and len(times) != len(item):
            yield Fault(f"{name}: there are {len(item)} values, but {len(times)} times.", len(item))
        elif times is None and time is None:
            yield Fault(f"{name}: a list of values needs the time of its first.", len(item))
        else:
            step = (dialect.interval or 0) * SECOND
            for index, one in enumerate(item):
                at = times[index] if times is not None else (time or 0) + int(index * step + 0.5)
                yield Field(name, at, one, unit, device, full)


def _needed(known: Mapping[str, Any], path: str, key: str) -> Any:
    if path not in known:
        raise ValueError(f"The message has no field {path!r}, which {key!r} names.")
    return known[path]
