"""Input that could not be stored: reading the list, and running messages again once the cause is mended."""

from dataclasses import asdict, dataclass
from typing import Any

from ingest import Message
from shm.monitor import work
from shm.monitor.installation import Installation
from shm.monitor.intake import Counts, Intake
from shm.monitor.receiver import Router
from shm.store.tables import counters, rejections
from shm.store.tables.rejections import Rejected
from shm.times import iso

_SHOWN_PAYLOAD_BYTES = 2000


@dataclass(frozen=True)
class Retry:
    """`mended` entries have left the list. `remaining` ones still fail, were cut short, or are rows of files."""

    counts: Counts
    mended: int
    remaining: int

    def to_dict(self) -> dict[str, int]:
        return asdict(self.counts) | {"mended": self.mended, "remaining": self.remaining}


def list_rejections(
    installation: Installation, structure_id: str | None = None, *, limit: int | None = None, offset: int = 0
) -> list[dict[str, Any]]:
    """Newest first. Without an id: those of every structure, and those that name no known one."""
    return [
        {
            "id": one.id,
            "structure": one.structure,
            "received_at": iso(one.received_at),
            "origin": one.origin,
            "reason": one.reason,
            "readings": one.readings,
            "payload": one.payload[:_SHOWN_PAYLOAD_BYTES].decode(errors="backslashreplace"),
            "can_retry": _can_retry(one),
        }
        for one in _entries(installation, structure_id, limit, offset)
    ]


def count_rejections(installation: Installation, structure_id: str | None = None) -> int:
    with installation.store.state.read() as connection:
        return rejections.count(connection, structure_id)


def rejected_totals(installation: Installation) -> dict[str | None, int]:
    """All readings ever rejected, for each structure; the list holds only the latest."""
    with installation.store.state.read() as connection:
        return counters.totals(connection, counters.REJECTED)


def retry_rejections(installation: Installation, structure_id: str | None = None, by: str = "") -> Retry:
    """Read the kept messages as the structure files stand now. An entry leaves the list once all of it is stored."""
    routes, intake = Router(installation).routes(), Intake(installation)
    entries = _entries(installation, structure_id)
    if structure_id is not None:
        # They came before the structure, or its gateway, was known.
        with installation.store.state.read() as connection:
            unplaced = rejections.latest(connection, None)
        entries += [one for one in unplaced if structure_id in routes.structures_of(one.origin)]
    counts, touched, refusals = Counts(), set(), {}
    for entry in sorted(filter(_can_retry, entries), key=lambda one: one.id or 0):
        message = Message(entry.origin, entry.payload, entry.received_at, entry.retained)
        batches, refused = routes.decode(message, only=entry.structure or structure_id)
        outcome = intake.accept_again(batches, refused, entry.received_at)
        counts += outcome.counts
        touched |= {batch.structure for batch in batches}
        refusals[entry.id or 0] = [*refused, *outcome.refused][:1]
    mended = sum(not failed for failed in refusals.values())
    with installation.change(by) as change:
        for number, failed in refusals.items():
            if failed:
                rejections.set_reason(change.connection, number, failed[0].reason)
            else:
                rejections.remove(change.connection, [number])
        if mended or counts.stored:
            detail = f"{counts.stored:,} readings stored, {mended:,} entries mended"
            change.audit("rejections.retry", detail, structure_id)
    for name in sorted(touched.intersection(installation.structure_ids())):
        work.settle(installation, name)
    return Retry(counts, mended, len(entries) - mended)


def _can_retry(entry: Rejected) -> bool:
    return entry.is_message and not entry.truncated


def _entries(
    installation: Installation, structure_id: str | None, limit: int | None = None, offset: int = 0
) -> list[Rejected]:
    only = None if structure_id is None else installation.structure(structure_id).id
    with installation.store.state.read() as connection:
        return rejections.page(connection, only, limit, offset)
