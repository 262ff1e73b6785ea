"""The audit log: each change that a person makes, by command or over HTTP."""

from shm.monitor.installation import Installation
from shm.store.tables import audit
from shm.times import now

_KEPT_CHARACTERS = 2_000


def record_change(installation: Installation, who: str, action: str, structure: str | None, detail: str = "") -> None:
    """`action` is a noun and a verb, such as "evidence.add"; `detail` is a sentence for people."""
    storable = detail[:_KEPT_CHARACTERS].encode(errors="backslashreplace").decode().replace("\0", "\\0")
    with installation.store.state.write() as connection:
        audit.add(connection, now(), who, action, structure, storable)
