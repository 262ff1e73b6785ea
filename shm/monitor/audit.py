"""The audit log: each change that a person makes, by command or over HTTP."""

from shm.monitor.installation import Installation
from shm.store.tables import audit
from shm.times import iso, now

LONGEST_REASON = 2000


def check_reason(reason: str) -> None:
    """What is printable, every database can store."""
    if len(reason) > LONGEST_REASON or not "".join(reason.split()).isprintable():
        raise ValueError(f"A reason has at most {LONGEST_REASON} printable characters.")


def record_change(installation: Installation, who: str, action: str, structure: str | None, detail: str = "") -> None:
    """`action` is a noun and a verb, such as "evidence.add"; `detail` is a sentence for people."""
    with installation.store.state.write() as connection:
        audit.add(connection, now(), who, action, structure, detail)


def withdrawal(at: int | None, by: str | None, reason: str | None) -> dict[str, str | None] | None:
    """The JSON under `withdrawn`, of all that can be taken back."""
    return None if at is None else {"at": iso(at), "by": by, "reason": reason}
