"""Work that needs a structure's lease, for commands and the API: done here, or by the service if that holds it."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from shm.errors import InputError
from shm.monitor import assessing
from shm.monitor.alerting import Watcher
from shm.monitor.errors import ServiceError
from shm.monitor.installation import Applied, Installation
from shm.monitor.lease import ASSESSING, LeaseHolder, alerting
from shm.reliability.analysis import check_method
from shm.store.tables import assessments, cursors, requests
from shm.store.tables.requests import Request

SETTLE = "settle"
SUMMARISE = "summarise"
ASSESS = "assess"

_POLL_SECONDS = 0.05


def settle(installation: Installation, structure_id: str) -> None:
    """Return once all that the journal holds is stored and its alerts are recorded."""
    store = installation.store
    here = partial(_follow, installation, structure_id, flush=True)
    _under_lease(installation, alerting(installation), structure_id, SETTLE, {"journal": store.journal.id}, here)
    store.pass_on(structure_id)
    store.trim_journal()


def is_settling(request: Request, installation: Installation) -> bool:
    """Whether it asks to settle the journal of this data directory."""
    return request.kind == SETTLE and request.arguments["journal"] == installation.store.journal.id


def relieve_journal(installation: Installation, structure_id: str) -> None:
    """Let the journal's followers keep pace with a long import, without waiting for a service that is behind."""
    store = installation.store
    if store.journal.waiting().get(structure_id):
        with LeaseHolder(installation, alerting(installation), "a command") as holder:
            if holder.acquire([structure_id]):
                _follow(installation, structure_id, flush=False)
        store.pass_on(structure_id)
        store.trim_journal()


def summarise(installation: Installation, structure_id: str) -> None:
    """Return once the summaries hold every reading that has been accepted."""
    installation.store.pass_on(installation.structure(structure_id).id)
    here = partial(assessing.bring_up_to_date, installation, structure_id)
    _under_lease(installation, ASSESSING, structure_id, SUMMARISE, {}, here)


def assess_stored(
    installation: Installation, structure_id: str, method: str = "auto", seed: int = 0, *, by: str | None = None
) -> dict[str, Any]:
    """Bring the summaries up to date, assess, and return the result once it and its alerts are stored.

    With `by`, the audit log says who asked for it.
    """
    check_method(method)
    require_in_service(installation.structure(structure_id))

    def here() -> int:
        computed = assessing.compute(installation, structure_id, method, seed)
        return assessing.record(installation, structure_id, computed, by=by)

    relieve_journal(installation, structure_id)
    arguments = {"method": method, "seed": seed, "by": by}
    number = _under_lease(installation, ASSESSING, structure_id, ASSESS, arguments, here)
    with installation.store.state.read() as connection:
        result = assessments.result(connection, structure_id, number)
    assert result is not None
    return result


def require_in_service(applied: Applied) -> None:
    if applied.retired:
        raise InputError(f"{applied.id} is retired. Take that back with `shm reinstate {applied.id}`.")


def _follow(installation: Installation, structure_id: str, flush: bool) -> None:
    catch_up(Watcher(installation), installation, structure_id, flush)


def catch_up(watcher: Watcher, installation: Installation, structure_id: str, flush: bool) -> None:
    """Alert on what the journal holds now. The caller holds the lease."""
    store = installation.store
    goal = store.journal.progress(structure_id).appended
    # A stream that goes on must not keep this from ending.
    while watcher.advance(structure_id):
        with store.state.read() as connection:
            if cursors.position(connection, store.journal.id, structure_id, cursors.ALERTING) >= goal:
                break
    if flush:
        watcher.advance(structure_id, flush=True)


def _under_lease(
    installation: Installation,
    work: str,
    structure_id: str,
    kind: str,
    arguments: dict[str, Any],
    here: Callable[[], int | None],
) -> int | None:
    installation.structure(structure_id)
    state = installation.store.state
    asked = None
    try:
        with LeaseHolder(installation, work, "a command") as holder:
            while not holder.acquire([structure_id]):
                if asked is None:
                    with state.write() as connection:
                        asked = requests.add(connection, structure_id, kind, arguments)
                time.sleep(_POLL_SECONDS)
                with state.read() as connection:
                    request = requests.get(connection, asked)
                if request.error:
                    raise ServiceError(request.error)
                if request.finished_at:
                    return request.assessment
            return here()
    finally:
        if asked is not None:
            with state.write() as connection:
                requests.remove(connection, asked)
