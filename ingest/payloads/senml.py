"""Sensor Measurement Lists in JSON (RFC 8428)."""

from fractions import Fraction
from typing import Any

from ingest import instants
from ingest.batches import Message
from ingest.payloads.collector import read_value
from ingest.payloads.fields import Dialect, Fault, Field, Found, label
from ingest.payloads.json_text import load_json, shown

_FIRST_ABSOLUTE_TIME = 2**28
# A relative time further ahead is a command for later, or comes from a clock that counts from its last start.
_MOST_SECONDS_AHEAD = 300
# 26 announces the secondary units of RFC 8798, and nothing else (RFC 9100).
_VERSIONS = {*range(1, 11), 26}
# Where SenML's symbol is not the usual one. Its % is a ratio from 0 to 1, and its g a gram.
_UNITS = {"Cel": "degC", "/": "1", "%": "1", "/100": "%", "/1000": "‰", "g": "gram", "C": "coulomb", "F": "farad"}


def read_senml(message: Message, dialect: Dialect) -> Found:
    pack = load_json(message.payload)
    if not isinstance(pack, list) or not all(isinstance(record, dict) for record in pack):
        raise ValueError("A SenML pack is a list of objects.")
    base: dict[str, Any] = {}
    for record in pack:
        if unknown := [key for key in record if key.endswith("_")]:
            raise ValueError(f"The SenML label {shown(unknown[0])} must be understood, and is not known.")
        if type(version := record.get("bver", 10)) is not int or version not in _VERSIONS:
            raise ValueError(f"SenML version {shown(version)} is not known.")
        base |= {key: record[key] for key in ("bn", "bt", "bu", "bv", "bs") if key in record}
        try:
            yield from _resolved(record, base, message)
        except ValueError as error:
            yield Fault(str(error))


def _resolved(record: dict[str, Any], base: dict[str, Any], message: Message) -> Found:
    kinds = [key for key in ("v", "vb", "vs", "vd") if key in record]
    if not kinds and record.keys().isdisjoint(("n", "t", "u", "s")):
        # It only sets base fields.
        return
    prefix, name = label(base.get("bn")), label(record.get("n"))
    if not prefix + name:
        raise ValueError("A SenML record has no name.")
    if len(kinds) > 1 or not (kinds or "s" in record):
        raise ValueError(
            f"The SenML record {shown(prefix + name)} must have one of 'v', 'vb', 'vs' and 'vd', or a sum."
        )
    seconds = _number(base, "bt"), _number(record, "t")
    if message.retained and sum(seconds) < _FIRST_ABSOLUTE_TIME:
        # Relative to a moment that is not known.
        return
    time, unit = _time(seconds, message.received_at), label(record.get("u", base.get("bu")))
    unit, device = _UNITS.get(unit, unit), prefix if name else ""

    def field(suffix: str, item: Any, unit: str) -> Field:
        full = (prefix + name + suffix,) if device else ()
        return Field((name or prefix) + suffix, time, item, unit or None, device, full)

    if kinds == ["v"]:
        yield field("", _added(base, record, "v"), unit)
    elif kinds:
        # Base64 may consist of digits alone.
        yield field("", "binary data" if kinds == ["vd"] else record[kinds[0]], unit)
    if "s" in record:
        # A sum is the value's integral over time, so it must not pass for the value.
        yield field(".sum", _added(base, record, "s"), "s" if unit == "1" else unit and f"{unit}*s")


def _time(seconds: tuple[float, float], received_at: int) -> int | None:
    """None for "now", which is stamped on arrival."""
    total = sum(seconds)
    if total >= _FIRST_ABSOLUTE_TIME:
        instants.from_unix(total, 10**9)
        # Apart, since their sum as a float has lost the microseconds.
        return round(sum(map(Fraction, seconds)) * instants.SECOND)
    if total > _MOST_SECONDS_AHEAD:
        raise ValueError(
            f"The SenML time {total:.10g} counts from now, so it is in the future. Check the sender's clock."
        )
    return received_at + round(max(total, -_FIRST_ABSOLUTE_TIME * 10) * instants.SECOND) if total else None


def _added(base: dict[str, Any], record: dict[str, Any], key: str) -> Any:
    """A value or a sum with its base. A null stays a missing value."""
    if f"b{key}" not in base or record[key] is None:
        return record[key]
    return _number(base, f"b{key}") + _number(record, key)


def _number(record: dict[str, Any], key: str) -> float:
    item = record.get(key, 0)
    if type(item) not in (int, float):
        raise ValueError(f"The SenML field {key!r} is {shown(item)}, not a number.")
    return read_value(item)
