"""What the readers of gateways' formats give: values under the names that the gateway uses."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

from ingest import instants
from ingest.payloads.collector import MAX_NAMES, read_time, read_value
from ingest.payloads.json_text import shown

ARRIVAL = "arrival"
MAX_DEPTH = 32
MAX_NAME_LENGTH = 500

_NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


@dataclass(frozen=True)
class Dialect:
    """A format, and what its messages leave open. All but `format` are keys of a gateway in the structure file."""

    format: str
    timezone: tzinfo | None = None
    time: str | None = None
    precision: str | None = None
    interval: float | None = None  # Seconds.
    records: str | None = None
    device_field: str | None = None
    unit_field: str | None = None
    tags: tuple[str, ...] | None = None


class Field(NamedTuple):
    """One value as it was written. Without a time, it is stamped on arrival."""

    name: str
    time: int | None
    item: Any
    unit: str | None = None
    device: str = ""
    full_names: tuple[str, ...] = ()  # Where the format has its own way to join device and name.
    process: str | None = None  # How it was made of several samples, such as "Avg".
    short_name: str | None = None  # For `strain.value`, which also goes by `strain`.
    unit_beside: str | None = None  # Under a key "unit" beside it, which may also name a device.
    among_others: bool = False  # That unit stands beside other numbers too.


class Fault(NamedTuple):
    """A part of a message that cannot be read, and the number of readings in it."""

    reason: str
    readings: int = 1


Found = Iterator[Field | Fault]


def time_in(item: Any, dialect: Dialect) -> int:
    if dialect.precision is None or (isinstance(item, str) and not item.strip().replace(".", "", 1).isdecimal()):
        return read_time(item, dialect.timezone)
    if item is None:
        raise ValueError("The time is null.")
    whole = isinstance(item, str) and len(item) < 30 and item.strip().isdecimal()
    number = int(item) if whole or type(item) is int else read_value(item)
    return instants.from_unix(number, _NANOSECONDS_IN[dialect.precision])


def leaves(tree: Any, *, keep_lists: bool = False) -> dict[str, Any]:
    """Each value under its path, such as a.b[0].c. With `keep_lists`, a list of plain values is one value."""
    found: dict[str, Any] = {}

    def walk(node: Any, path: str, depth: int) -> None:
        if depth > MAX_DEPTH or len(path) > MAX_NAME_LENGTH or len(found) >= MAX_NAMES:
            raise ValueError(
                f"A record may hold {MAX_NAMES:,} values, {MAX_DEPTH} levels deep, with paths of up to"
                f" {MAX_NAME_LENGTH} characters."
            )
        if isinstance(node, dict):
            for key, inner in node.items():
                walk(inner, f"{path}.{key}" if path else key, depth + 1)
        elif isinstance(node, list) and (not keep_lists or any(isinstance(one, dict | list) for one in node)):
            for index, inner in enumerate(node):
                walk(inner, f"{path}[{index}]", depth + 1)
        else:
            found[path or "value"] = node

    walk(tree, "", 0)
    return found


def member(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def label(item: Any) -> str:
    """A device's name, which some write as a number."""
    if item is None or type(item) in (str, int):
        return "" if item is None else str(item)[:MAX_NAME_LENGTH]
    raise ValueError(f"{shown(item)} is not a name.")
