"""The name under which the broker queues messages while the service is away."""

from shm.store import Store
from shm.store.tables import facts


def client_id(store: Store, suffix: str) -> str:
    """Kept in the state, which is in every backup. `suffix` tells the shares apart."""
    name = f"{facts.CLIENT_ID}{suffix}"
    with store.state.read() as connection:
        if known := facts.every(connection).get(name):
            return known
    with store.state.write() as connection:
        # Of the 23 letters and digits that every broker must accept.
        chosen = facts.every(connection).get(name) or f"shm{store.journal.id[: 20 - len(suffix)]}{suffix}"
        facts.note(connection, name, chosen)
    return chosen
