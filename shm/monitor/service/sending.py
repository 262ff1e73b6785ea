"""The role delivery. One process has it at a time, so that one also says what no other can."""

import time
from collections.abc import Callable
from contextlib import suppress

from alerts import outbox
from shm.monitor.alerting import Delivery
from shm.monitor.alerting.delivery import send_unrecorded
from shm.monitor.installation import Installation
from shm.monitor.lease import ALERTING, ASSESSING, LeaseHolder
from shm.monitor.service.jobs import Jobs
from shm.monitor.service.roles import Role
from shm.monitor.service.troubles import STORE, UNATTENDED, Troubles
from shm.store import StoreError
from shm.store.tables import leases, structures
from shm.times import SECOND, now

# The lease is for no structure in particular.
_ALL = ""


class Sending:
    def __init__(
        self, installation: Installation, publish: Callable[[str, bytes], None], holder: LeaseHolder, troubles: Troubles
    ) -> None:
        self._installation, self._publish, self._holder, self._troubles = installation, publish, holder, troubles
        self._state = installation.store.state
        self._patience = installation.settings.lease_timeout / SECOND
        self._delivery: Delivery | None = None
        self._unattended_since: dict[tuple[Role, str], float] = {}
        self._recorded_at = time.monotonic()
        self._told: set[str] = set()

    @property
    def active(self) -> bool:
        return self._delivery is not None

    @property
    def failing(self) -> list[str]:
        return delivery.failing if (delivery := self._delivery) else []

    def health(self) -> dict[str, str | None]:
        stalled = (delivery := self._delivery) and not delivery.healthy
        return {"delivery": "Notifications are not being sent. See the log." if stalled else None}

    def plan(self, jobs: Jobs) -> None:
        jobs.add("delivery lease", self._follow_lease, 0.5, Role.DELIVERY)
        jobs.add("attendance", self._check_attendance, 1, None)
        jobs.add("last resort", self._tell_without_store, 1, None, patience=600)
        jobs.add("outbox", self._prune, 86_400, None)
        jobs.on_clock_set_back = self._retry_now

    def start(self) -> None:
        self._follow_lease()

    def stop(self) -> None:
        if self._delivery:
            self._delivery.stop()
            self._delivery = None

    def _follow_lease(self) -> None:
        if not self._holder.held:
            self.stop()
        if self._holder.acquire([_ALL]) and self._delivery is None:
            delivery = Delivery(self._installation, self._publish)
            delivery.start()
            self._delivery = delivery

    def _check_attendance(self) -> None:
        """A process that has died, with no standby, or a share that was never started."""
        if not self.active:
            return
        with self._state.read() as connection:
            since = self._state.clock(connection) - self._installation.settings.lease_timeout
            wanted = structures.in_service(connection).keys()
            works = {Role.INGEST: ALERTING, Role.SCHEDULER: ASSESSING}
            lacking = [(role, one) for role in works for one in wanted - leases.served(connection, works[role], since)]
        at = time.monotonic()
        self._unattended_since = {key: self._unattended_since.get(key, at) for key in lacking}
        overdue = sorted(key for key, first in self._unattended_since.items() if at - first > self._patience)
        problems = []
        for role in works:
            if names := [name for own, name in overdue if own == role]:
                more = f" and {len(names) - 3} more" if names[3:] else ""
                problems.append(f"No {role} process runs for {', '.join(names[:3])}{more}. Start it.")
        if problems or not lacking:
            self._troubles.note(UNATTENDED, " ".join(problems) or None)

    def _tell_without_store(self) -> None:
        """While no alert can be stored, none is sent, not even the one that says so."""
        if (problem := self._troubles.unreported(STORE)) is None:
            self._recorded_at, self._told = time.monotonic(), set()
        elif self.active and time.monotonic() - self._recorded_at > self._patience:
            self._told |= send_unrecorded(self._installation.settings, problem, but=self._told)
            self._recorded_at = time.monotonic()

    def _prune(self) -> None:
        # What fails here is tried again tomorrow, and must not keep the alert about the store active until then.
        with suppress(StoreError), self._state.write() as connection:
            outbox.prune(connection, now())

    def _retry_now(self) -> None:
        """What was put off by a minute would otherwise wait for the clock to catch up."""
        with suppress(StoreError), self._state.write() as connection:
            outbox.retry_now(connection, now())
