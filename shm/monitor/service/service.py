"""The service: starts the parts of its roles in order, says how they are, and stops them without losing a reading."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from types import TracebackType
from typing import Protocol, Self

from filelock import FileLock, Timeout
from prometheus_client.core import Metric

from alerts import courier
from ingest import BuiltInBroker, Subscriber
from shm.monitor.alerting import send_heartbeat
from shm.monitor.errors import ServiceError
from shm.monitor.installation import Installation
from shm.monitor.lease import ASSESSING, DELIVERY, LeaseHolder, alerting
from shm.monitor.service.assessor import Assessor
from shm.monitor.service.ingesting import Ingesting
from shm.monitor.service.jobs import CLOCK, Jobs
from shm.monitor.service.roles import Duties, Role
from shm.monitor.service.sending import Sending
from shm.monitor.service.storing import Storing
from shm.monitor.service.troubles import STORE, UNATTENDED, Troubles
from shm.store.tables import facts
from shm.store.tables.leases import Holder
from shm.times import SECOND


class _Part(Protocol):
    def health(self) -> dict[str, str | None]: ...
    def plan(self, jobs: Jobs) -> None: ...
    def start(self) -> None: ...
    def stop(self) -> None: ...


class Service:
    """A context manager. `broker` is the address of the user's, or a built-in one that is not yet started."""

    def __init__(
        self, installation: Installation, broker: str | BuiltInBroker | None, duties: Duties | None = None
    ) -> None:
        self._installation = installation
        self._broker = broker
        self.duties = duties = duties or Duties()
        self._troubles = Troubles(
            installation, "" if duties.whole else f"{duties}, {installation.store.journal.id[:6]}"
        )
        self._jobs = Jobs(self._troubles)
        self._parts: list[_Part] = []
        self._sending: Sending | None = None
        self._mourned: set[str] = set()
        self._next_heartbeat = 0.0
        self._started = ExitStack()

    @property
    def broker_url(self) -> str:
        """Without its credentials. Only ingest and delivery have one."""
        return str(self._connection.address)

    def health(self) -> dict[str, str | None]:
        """For each part, what is wrong with it, or None."""
        parts = {name: problem for part in self._parts for name, problem in part.health().items()}
        for name in (STORE, *sorted(self.duties.roles - {Role.WEB})):
            parts[str(name)] = parts.get(name) or self._jobs.problem(name)
        return parts | {CLOCK: self._troubles.of(CLOCK)}

    def metrics(self) -> list[Metric]:
        return list(self._jobs.seconds.collect())

    def __enter__(self) -> Self:
        with ExitStack() as started:
            self._start(started)
            self._started = started.pop_all()
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._started.close()

    def _start(self, started: ExitStack) -> None:
        installation, duties, jobs = self._installation, self.duties, self._jobs
        if duties.whole:
            try:
                lock = FileLock(installation.directory / "service.lock", blocking=False, thread_local=False)
                started.enter_context(lock)
            except Timeout:
                raise ServiceError(f"A service already runs on {installation.directory}. Stop it first.") from None
        if isinstance(self._broker, BuiltInBroker):
            self._broker.start()
            started.callback(self._broker.stop)
        url = self._broker.url if isinstance(self._broker, BuiltInBroker) else self._broker or ""

        def holder(work: str) -> LeaseHolder:
            return started.enter_context(LeaseHolder(installation, work, str(duties), self._mourn, lasting=True))

        ingested: Callable[[], frozenset[str]] | None = frozenset
        if Role.INGEST in duties.roles:
            leases = holder(alerting(installation))
            self._parts.append(ingesting := Ingesting(installation, url, duties.share, leases, self._troubles))
            self._connection = ingesting.subscriber
            ingested = None if duties.whole else lambda: leases.held
        if Role.DELIVERY in duties.roles:
            if not duties.whole:
                self._connection = Subscriber.transient(url, [])
                self._connection.start()
                started.callback(self._connection.stop)
            self._sending = Sending(installation, self._connection.publish, holder(DELIVERY), self._troubles)
            self._parts.append(self._sending)
        if Role.SCHEDULER in duties.roles:
            self._parts.append(Assessor(installation, duties.share, holder(ASSESSING), self._troubles))

        storing = Storing(installation, jobs, ingested, self._mourn)
        storing.plan()
        started.callback(self._troubles.leave)
        started.callback(storing.leave)
        jobs.add("state store", self._report_troubles, 1, STORE)
        if (heartbeat := installation.settings.heartbeat) and self._sending:
            jobs.add("heartbeat", self._beat, min(1, heartbeat.every / SECOND), None)
        for part in self._parts:
            part.plan(jobs)
            part.start()
            started.callback(part.stop)
        jobs.start()
        started.callback(jobs.stop)

    def _mourn(self, dead: Holder) -> None:
        """Once for a process, though it may have held several kinds of lease."""
        if dead.description not in self._mourned:
            self._mourned.add(dead.description)
            event = f"A process ended without stopping, or stood still: {dead.description}. Its work is taken up again."
            self._troubles.happened("restart", event)

    def _report_troubles(self) -> None:
        with self._installation.store.state.read() as connection:
            facts.every(connection)
        self._troubles.report()
        courier.wake()

    def _beat(self) -> None:
        """Looked at more often than it is due, so that the first follows the start, and any recovery, at once."""
        settings, sending = self._installation.settings, self._sending
        assert settings.heartbeat and sending
        # A channel that keeps failing cannot tell of itself; the missing heartbeat does.
        troubled = any(self.health().values()) or sending.failing or self._troubles.of(UNATTENDED)
        if time.monotonic() >= self._next_heartbeat and sending.active and not troubled:
            self._next_heartbeat = time.monotonic() + settings.heartbeat.every / SECOND
            with self._troubles.watching("heartbeat receiver"):
                send_heartbeat(settings)
