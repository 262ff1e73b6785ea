"""Readings that a gateway posts."""

from dataclasses import asdict

from fastapi import APIRouter

from ingest import Message, decode_message
from shm.monitor.intake import Intake
from shm.times import now
from shm.web.access import Sender, StructureId
from shm.web.api.bodies import RawBody, takes
from shm.web.problems import Refusal
from shm.web.schemas.common import Answer, example

router = APIRouter(tags=["Input"])

_ROW = {
    "type": "object",
    "required": ["values"],
    "properties": {
        "t": {"type": ["string", "number"], "description": "ISO 8601 with an offset, or Unix time."},
        "values": {"type": "object", "additionalProperties": {"type": ["number", "null"]}},
    },
}
_PAYLOAD = takes(
    ["application/json"],
    {"anyOf": [_ROW, {"type": "array", "items": _ROW}]},
    {"t": "2026-05-06T08:30:00Z", "values": {"w_mid": 12.3}},
)


class Counts(Answer):
    """Each reading is in exactly one count."""

    model_config = example(stored=600, duplicates=0, conflicts=0, missing=2, rejected=0)
    stored: int
    duplicates: int
    conflicts: int
    missing: int
    rejected: int


@router.post("/structures/{structure_id}/readings", openapi_extra=_PAYLOAD)
def post_readings(caller: Sender, structure_id: StructureId, payload: RawBody) -> Counts:
    """Take the payload of the topic shm/ID. The readings are on disk when this answers.

    A reading that was sent before counts as `stored` here, and is stored once. What is refused is listed, with its
    reason, under the structure's rejections; where nothing could be taken, the answer is 422.
    """
    applied = caller.structure(structure_id)
    batches, rejections = decode_message(Message(f"shm/{applied.id}", payload, now()))
    counts = Intake(caller.installation).accept(batches, rejections)
    if counts.rejected and not (counts.stored or counts.missing):
        unknown = [batch.name for batch in batches if applied.structure.sensor_named(batch.name) is None]
        if rejections:
            reason = rejections[0].reason
        elif unknown:
            reason = f"There is no sensor {unknown[0]!r:.80}."
        else:
            reason = "Their times or their unit cannot be right; the structure's rejections say why."
        raise Refusal(422, f"No reading was taken. {reason}", **asdict(counts))
    return Counts(**asdict(counts))
