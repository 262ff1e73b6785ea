"""The fast path: one thread that follows the journal and compares each batch with its thresholds."""

import gc
import sys
import threading
import time
from functools import partial

from alerts import courier
from shm.monitor.alerting import Watcher
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder
from shm.monitor.service.troubles import Troubles
from shm.monitor.work import catch_up, is_settling
from shm.store.tables import cursors, requests
from shm.times import now

SOURCE = "alerting"
# Apart from SOURCE, so that a reading that is compared does not clear the alert about a failing timed step.
TIMED = "timed alerting"

# In seconds. Readings from other processes and requests from commands wake nobody, so they are polled.
_POLL = 0.1
_TICK = 0.5
# A round costs much the same for one message as for a hundred. Without a rest it would take all the processor.
_REST = 0.025
_RETRY = 2.0
_SWITCH_THREADS = 0.001
_STALLED_AFTER = 120.0
# The broker first delivers what it has kept, and gateways connect again; until then, no sensor counts as silent.
_QUIET_START = 30.0


class AlertLoop:
    def __init__(self, installation: Installation, leases: LeaseHolder, troubles: Troubles) -> None:
        self._installation = installation
        self._store = installation.store
        self._leases = leases
        self._troubles = troubles
        self._watcher = Watcher(installation)
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="alerting", daemon=True)
        self._last_round = time.monotonic()
        self._next_poll = 0.0
        self._next_tick = 0.0
        self._silence_from = 0.0
        self._retry_at: dict[str, float] = {}

    @property
    def problem(self) -> str | None:
        if time.monotonic() - self._last_round > _STALLED_AFTER:
            return "Readings are no longer compared with their thresholds. Restart the service."
        return self._troubles.of(SOURCE)

    def start(self) -> None:
        # Each statement of SQL gives up the interpreter, and by default waits 5 ms to get it back from a busy thread.
        sys.setswitchinterval(_SWITCH_THREADS)
        # A full collection stops every thread; it need not walk through all that was imported.
        gc.freeze()
        self._last_round = time.monotonic()
        self._silence_from = self._last_round + _QUIET_START
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._woken.wait(_POLL)
            self._woken.clear()
            with self._troubles.watching(SOURCE):
                self._round()
            self._last_round = time.monotonic()
            self._stopping.wait(_REST)

    def _round(self) -> None:
        started = time.monotonic()
        for structure_id in self._behind():
            if started >= self._retry_at.get(structure_id, 0):
                self._advance(structure_id)
        if started >= self._next_poll:
            self._next_poll = started + _POLL
            self._answer_requests()
        if started >= self._next_tick:
            self._next_tick = started + _TICK
            guard = partial(self._troubles.watching, TIMED)
            self._watcher.tick(self._leases.held, silence=started >= self._silence_from, guard=guard)
            courier.wake()

    def _behind(self) -> list[str]:
        held = self._leases.held
        waiting = {name: progress for name, progress in self._store.journal.waiting().items() if name in held}
        if not waiting:
            return []
        with self._store.state.read() as connection:
            reached = cursors.positions(connection, self._store.journal.id, cursors.ALERTING)
        return [name for name, progress in waiting.items() if progress.appended > reached.get(name, 0)]

    def _advance(self, structure_id: str) -> None:
        """One slice only, so that a structure with a backlog takes turns with the others."""
        self._retry_at[structure_id] = time.monotonic() + _RETRY
        with self._troubles.watching(SOURCE, structure_id):
            if self._watcher.advance(structure_id):
                self._woken.set()
            del self._retry_at[structure_id]

    def _answer_requests(self) -> None:
        with self._store.state.read() as connection:
            asked = requests.unfinished(connection)
        for request in asked:
            if not is_settling(request, self._installation) or request.structure not in self._leases.held:
                continue
            with self._troubles.watching(SOURCE, request.structure):
                catch_up(self._watcher, self._installation, request.structure, flush=True)
            with self._store.state.write() as connection:
                requests.finish(connection, request.id, now(), error=self._troubles.of(SOURCE, request.structure))
            courier.wake()
