"""What is kept on record with a change: its reason, and who withdrew something."""

from shm.errors import InputError
from shm.times import iso

LONGEST_REASON = 2000


def check_reason(reason: str) -> None:
    """What is printable, every database can store."""
    if len(reason) > LONGEST_REASON or not "".join(reason.split()).isprintable():
        raise InputError(f"A reason has at most {LONGEST_REASON} printable characters.")


def withdrawal(at: int | None, by: str | None, reason: str | None) -> dict[str, str | None] | None:
    """The JSON under `withdrawn`, of all that can be taken back."""
    return None if at is None else {"at": iso(at), "by": by, "reason": reason}
