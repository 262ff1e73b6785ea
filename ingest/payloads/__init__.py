"""From a message to batches of readings, or to a rejection with its reason."""

import logging
from collections.abc import Callable

from ingest.batches import Batch, Message, Rejection
from ingest.payloads.collector import Collector, rejected
from ingest.payloads.native import read_sensor_payload, read_structure_payload

MAX_PAYLOAD = 8 * 2**20

log = logging.getLogger(__name__)


def decode_message(message: Message) -> tuple[list[Batch], list[Rejection]]:
    """Read a native payload. Never raises."""
    match message.topic.split("/", 2):
        case ["shm", structure] if structure:
            return collect(message, structure, lambda readings: read_structure_payload(message.payload, readings))
        case ["shm", structure, name] if structure and name:
            return collect(message, structure, lambda readings: read_sensor_payload(message.payload, name, readings))
    reason = "The topic is neither shm/ID nor shm/ID/SENSOR, and no gateway of a structure has it."
    return [], [rejected(message, None, reason)]


def collect(
    message: Message, structure: str, read: Callable[[Collector], None], missing_codes: tuple[float, ...] = ()
) -> tuple[list[Batch], list[Rejection]]:
    """Run the reader of a format. A ValueError from it rejects the whole message."""
    readings = Collector(message, structure, missing_codes)
    try:
        if len(message.payload) > MAX_PAYLOAD:
            raise ValueError(f"The payload has {len(message.payload):,} bytes; the limit is {MAX_PAYLOAD:,}. Split it.")
        if not message.payload or message.payload.isspace():
            raise ValueError("The payload is empty.")
        read(readings)
        return readings.result()
    except ValueError as error:
        reason = str(error)
    except Exception as error:
        # A fault of ours must not stop the messages behind this one.
        log.exception("Reading a message on %r failed", message.topic)
        reason = f"Reading the payload failed unexpectedly ({type(error).__name__})."
    return [], [rejected(message, structure, reason)]
