"""The formats of gateways, by the names that a structure file uses."""

from collections.abc import Callable

from ingest.batches import Message
from ingest.payloads.csijson import read_csijson, read_geojson
from ingest.payloads.fields import Dialect, Field, Found, member
from ingest.payloads.influx import read_influx
from ingest.payloads.json_paths import read_json
from ingest.payloads.json_text import load_json
from ingest.payloads.lorawan import read_chirpstack, read_things_stack
from ingest.payloads.senml import read_senml
from ingest.payloads.thingsboard import read_thingsboard

READERS: dict[str, Callable[[Message, Dialect], Found]] = {
    "senml": read_senml,
    "thingsboard": read_thingsboard,
    "things-stack": read_things_stack,
    "chirpstack": read_chirpstack,
    "csijson": read_csijson,
    "geojson": read_geojson,
    "influx": read_influx,
    "json": read_json,
}


def likely_format(message: Message) -> str | None:
    """A suggestion for a person. Nothing is stored on it."""
    try:
        document = load_json(message.payload)
    except ValueError:
        try:
            return "influx" if isinstance(next(read_influx(message, Dialect("influx")), None), Field) else None
        except ValueError:
            return None
    first = document[0] if isinstance(document, list) and document else document
    for name, key in (("things-stack", "end_device_ids"), ("chirpstack", "deviceInfo"), ("csijson", "head")):
        if isinstance(member(document, key), dict):
            return name
    if isinstance(member(document, "properties", "observations"), dict):
        return "geojson"
    if first is not document and isinstance(first, dict) and {"bn", "n"} & first.keys():
        return "senml"
    inner = next(iter(first.values()), None) if isinstance(first, dict) else None
    records = [first, *(inner[:1] if isinstance(inner, list) else [])]
    return "thingsboard" if any(member(one, "ts") and member(one, "values") for one in records) else "json"
