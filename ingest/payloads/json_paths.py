"""Any JSON, by paths. The formats that carry an object of the user's own making read it in the same way."""

import re
from collections import ChainMap, Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ingest.batches import Message
from ingest.instants import SECOND
from ingest.payloads.collector import looks_like_a_number
from ingest.payloads.fields import ARRIVAL, Dialect, Fault, Field, Found, label, leaves, member, time_in
from ingest.payloads.json_text import load_json, records_of

_VALUE = re.compile("v|val|value")
_UNIT_KEYS = ("unit", "units", "uom", "Unit", "Units")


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
    numbers = Counter(
        _parent(name) for name, item in values.items() if isinstance(item, list) or looks_like_a_number(item)
    )
    for name, item in values.items():
        full = (f"{device}/{name}", device) if device and _VALUE.fullmatch(name) else ()
        own_unit, beside = (unit, None) if unit else _unit_of(name, own)
        parent, _, last = name.rpartition(".")
        short = parent if parent and _VALUE.fullmatch(last) else None
        field = Field(name, time, item, own_unit, device, full, None, short, beside, numbers[_parent(name)] > 1)
        if not isinstance(item, list):
            # Beside a list of times, a single value describes the record and was not measured at any one of them.
            if times is None:
                yield field
        elif times is not None and len(times) != len(item):
            yield Fault(f"{name}: there are {len(item)} values, but {len(times)} times.", len(item))
        elif times is None and time is None:
            yield Fault(f"{name}: a list of values needs the time of its first.", len(item))
        else:
            step = (dialect.interval or 0) * SECOND
            for index, one in enumerate(item):
                at = times[index] if times is not None else (time or 0) + int(index * step + 0.5)
                yield Field(name, at, one, *field[3:])


def _parent(path: str) -> str:
    """With its closing dot, and empty at the top."""
    return path[: path.rfind(".") + 1]


def _unit_of(path: str, record: Mapping[str, Any]) -> tuple[str | None, str | None]:
    """The unit that a value carries; or else one beside it, which may as well be another number's."""
    parent = _parent(path)
    name = re.sub(r"\[\d+\]$", "", path[len(parent) :])

    def text(*paths: str) -> str | None:
        return next((unit.strip() for one in paths if isinstance(unit := record.get(one), str) and unit.strip()), None)

    own = text(f"{parent}{name}_unit", f"{parent}{name}Unit", f"{parent}unit.{name}", f"{parent}units.{name}")
    beside = text(*(parent + key for key in _UNIT_KEYS))
    return (own or beside, None) if own or _VALUE.fullmatch(name) else (None, beside)


def _needed(known: Mapping[str, Any], path: str, key: str) -> Any:
    if path not in known:
        raise ValueError(f"The message has no field {path!r}, which {key!r} names.")
    return known[path]
