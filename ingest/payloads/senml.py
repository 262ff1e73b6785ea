"""Sensor Measurement Lists in JSON (RFC 8428)."""

from fractions import Fraction
from typing import Any

from ingest import instants
from ingest.batches import Message
from ingest.payloads.collector import read_value
from ingest.payloads.fields import Dialect, Fault, Field, Found, label
from ingest.payloads.json_text import load_json, shown

_FIRST_ABSOLUTE_TIME = 2**28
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
        base |= {key: record[key] for key in ("bn", "bt", "bu", "bv") if key in record}
        try:
            yield from _resolved(record, base, message)
        except ValueError as error:
            yield Fault(str(error))


def _resolved(record: dict[str, Any], base: dict[str, Any], message: Message) -> Found:
    kind = next((key for key in ("v", "vb", "vs", "vd") if key in record), None)
    if kind is None and "s" not in record:
        return
    prefix, name = label(base.get("bn")), label(record.get("n"))
    if not prefix + name:
        raise ValueError("A SenML record has no name.")
    seconds = _number(base, "bt"), _number(record, "t")
    if sum(seconds) >= _FIRST_ABSOLUTE_TIME:
        instants.from_unix(sum(seconds), 10**9)
        # Apart, since their sum as a float has lost the microseconds.
        time = round(sum(map(Fraction, seconds)) * instants.SECOND)
    elif message.retained:
        # Relative to a moment that is not known.
        return
    else:
        time = message.received_at + round(max(sum(seconds), -_FIRST_ABSOLUTE_TIME * 10) * instants.SECOND)
    item = record[kind or "s"]
    if kind == "v" and "bv" in base:
        item = _number(base, "bv") + _number(record, "v")
    unit = label(record.get("u", base.get("bu")))
    # A sum is the value's integral over time, so it must not pass for the value.
    suffix = "" if kind else ".sum"
    device = prefix if name else ""
    full = (prefix + name + suffix,) if device else ()
    yield Field((name or prefix) + suffix, time, item, _UNITS.get(unit, unit) or None, device, full)


def _number(record: dict[str, Any], key: str) -> float:
    item = record.get(key, 0)
    if type(item) not in (int, float):
        raise ValueError(f"The SenML field {key!r} is {shown(item)}, not a number.")
    return read_value(item)
