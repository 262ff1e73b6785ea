"""InfluxDB's line protocol: measurement,tag=value field=value,field=value timestamp."""

import re
from typing import Any

from ingest.batches import Message
from ingest.payloads.fields import MAX_NAME_LENGTH, Dialect, Fault, Field, Found, time_in

_KEY = r"(?:\\.|[^\\,= ])++"
_PAIR = rf'({_KEY})=("(?:\\.|[^\\"])*+"|[^", ]*+)'
_LINE = re.compile(
    rf"(?P<measurement>(?:\\.|[^\\, ])++)(?P<tags>(?:,{_KEY}=(?:\\.|[^\\, ])++)*+)"
    rf" +(?P<fields>{_PAIR}(?:,{_PAIR})*+)(?: +(?P<time>-?[0-9]{{1,19}}))?"
)
_TAG = re.compile(rf",({_KEY})=((?:\\.|[^\\, ])++)")
_FIELD = re.compile(_PAIR)
_INTEGER = re.compile(r"-?[0-9]{1,20}i|[0-9]{1,20}u")
_ESCAPE = re.compile(r"\\([,= \\])")
_TRUTHS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), False
)


def read_influx(message: Message, dialect: Dialect) -> Found:
    try:
        text = message.payload.rstrip(b"\0").decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("The payload is not UTF-8 text.") from None
    for number, written in enumerate(text.split("\n"), 1):
        if not (line := written.strip()) or line.startswith("#"):
            continue
        if not (found := _LINE.fullmatch(line)):
            yield Fault(f"Line {number} is not line protocol. Write: measurement,tag=value field=1.5 timestamp")
            continue
        fields = _FIELD.findall(found["fields"])
        try:
            time = time_in(int(found["time"]), dialect) if found["time"] else None
            measurement, device = _plain(found["measurement"]), _device(found["tags"], dialect)
        except ValueError as error:
            yield Fault(f"Line {number}: {error}", len(fields))
            continue
        for key, value in fields:
            name = _plain(key)
            place = f"{measurement}/{device}" if device else measurement
            full = [f"{place}/{name}", *([f"{device}/{name}"] if device else [])]
            if name == "value":
                full += [place, *([device] if device else [])]
            yield Field(name, time, _item(value), None, device, tuple(full))


def _device(written: str, dialect: Dialect) -> str:
    """The values of the tags that tell one series from another."""
    tags = {_plain(key): _plain(value) for key, value in _TAG.findall(written)}
    return "/".join(tags[key] for key in (sorted(tags) if dialect.tags is None else dialect.tags) if key in tags)[
        :MAX_NAME_LENGTH
    ]


def _plain(text: str) -> str:
    return (_ESCAPE.sub(r"\1", text) if "\\" in text else text)[:MAX_NAME_LENGTH]


def _item(value: str) -> Any:
    if value.startswith('"'):
        return re.sub(r'\\(["\\])', r"\1", value[1:-1])
    return int(value[:-1]) if _INTEGER.fullmatch(value) else _TRUTHS.get(value, value)
