"""Uplinks from the LoRaWAN servers The Things Stack and ChirpStack.

Their time is that of receipt. Where the device's decoder gives the time of measurement, the dialect names that field.
"""

import re
from typing import Any

from ingest.batches import Message
from ingest.payloads.collector import read_time
from ingest.payloads.fields import Dialect, Fault, Found, label, member
from ingest.payloads.json_paths import read_object
from ingest.payloads.json_text import load_json

_NO_ERROR = re.compile(r"(?i)\s*(|ok|none|no|no[ _]?errors?|null|false|normal|-?[\d.]+)\s*")
_OTHER_CHIRPSTACK_EVENTS = {"status", "join", "ack", "txack", "log", "error", "location", "integration", "down"}


def read_things_stack(message: Message, dialect: Dialect) -> Found:
    event = load_json(message.payload)
    if not isinstance(member(event, "end_device_ids"), dict):
        if member(event, "downlinks"):
            return
        raise ValueError("This is no message of The Things Stack: it has no 'end_device_ids'.")
    uplink = member(event, "uplink_message")
    # Joins and downlinks hold no readings, and nor does an uplink on port 0, which steers the network.
    if isinstance(uplink, dict) and (
        "decoded_payload" in uplink or (uplink.get("frm_payload") and uplink.get("f_port"))
    ):
        received = uplink.get("received_at") or event.get("received_at")
        device = label(member(event, "end_device_ids", "device_id"))
        yield from _read_uplink(uplink.get("decoded_payload"), received, device, dialect, "a payload formatter")


def read_chirpstack(message: Message, dialect: Dialect) -> Found:
    if (
        message.topic.split("/")[-2:-1] in (["event"], ["command"])
        and message.topic.split("/")[-1] in _OTHER_CHIRPSTACK_EVENTS
    ):
        return
    event = load_json(message.payload)
    # Version 3 has the device's name at the top, and the object as text.
    device = member(event, "deviceInfo", "deviceName") or member(event, "deviceName")
    if device is None:
        raise ValueError("This is no ChirpStack event in JSON: it has no 'deviceInfo.deviceName'.")
    decoded = event.get("object")
    if decoded is None and isinstance(text := event.get("objectJSON"), str) and text:
        decoded = load_json(text.encode(errors="replace"))
    if decoded is not None or (event.get("data") and event.get("fPort")):
        yield from _read_uplink(
            decoded, event.get("time") or event.get("publishedAt"), label(device), dialect, "a codec"
        )


def _read_uplink(decoded: Any, received: Any, device: str, dialect: Dialect, decoder: str) -> Found:
    if decoded is None:
        raise ValueError(f"The uplink of {device!r} was not decoded. Give the device {decoder} on the server.")
    # A decoder that fails gives its reason in place of the values, or beside some of them.
    for key in ("error", "errors"):
        reasons = errors if isinstance(errors := member(decoded, key), list) else [errors]
        if reason := next((one for one in reasons if isinstance(one, str) and not _NO_ERROR.fullmatch(one)), None):
            yield Fault(f"The decoder of {device!r} reports an error: {reason[:200]}")
    yield from read_object(decoded, dialect, read_time(received) if received else None, device)
