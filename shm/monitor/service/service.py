"""The service: starts its parts in order, says how they are, and stops them without losing a reading."""

import shutil
import time
from contextlib import ExitStack
from functools import partial
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from ingest import BuiltInBroker, Subscriber
from shm.monitor.alerting import Delivery, send_heartbeat
from shm.monitor.errors import ServiceError
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder
from shm.monitor.receiver import Receiver
from shm.monitor.service.alert_loop import AlertLoop
from shm.monitor.service.assessor import Assessor
from shm.monitor.service.jobs import Jobs
from shm.monitor.service.troubles import Troubles
from shm.store import StoreError
from shm.times import SECOND

_LEAST_FREE_BYTES = 256 * 2**20
# A connection that is back within this many seconds is not worth an alert.
_RECONNECT_GRACE = 10.0


class Service:
    """A context manager. `broker` is the address of the user's, or a built-in one that is not yet started."""

    def __init__(self, installation: Installation, broker: str | BuiltInBroker) -> None:
        self._installation = installation
        self._store = installation.store
        self._broker = broker
        self._troubles = Troubles(installation)
        self._started = ExitStack()
        self._ingest_worked_at = time.monotonic()

    @property
    def broker_url(self) -> str:
        """Without its credentials."""
        return str(self._subscriber.address)

    def health(self) -> dict[str, str | None]:
        """For each part, what is wrong with it, or None."""
        unconfirmed = None if self._subscriber.ready else "The broker has not yet confirmed the subscriptions."
        return {
            "ingest": self._subscriber.problem or unconfirmed,
            "alerting": self._alerts.problem,
            "scheduler": self._jobs.problem or self._troubles.of("results"),
            "delivery": None if self._delivery.healthy else "Notifications are not being sent. See the log.",
        }

    def __enter__(self) -> Self:
        with ExitStack() as started:
            self._start(started)
            self._started = started.pop_all()
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._started.close()

    def _start(self, started: ExitStack) -> None:
        installation = self._installation
        try:
            started.enter_context(FileLock(installation.directory / "service.lock", blocking=False, thread_local=False))
        except Timeout:
            raise ServiceError(f"A service already runs on {installation.directory}. Stop it first.") from None
        if isinstance(self._broker, BuiltInBroker):
            self._broker.start()
            started.callback(self._broker.stop)

        self._leases = started.enter_context(LeaseHolder(self._store, "the service"))
        self._delivery = Delivery(installation, lambda topic, payload: self._subscriber.publish(topic, payload))
        self._alerts = AlertLoop(installation, self._leases, self._troubles, self._delivery.wake)
        self._assessor = Assessor(installation, self._leases, self._troubles, self._delivery.wake)
        self._receiver = Receiver(installation, self._alerts.wake)
        self._subscriber = Subscriber(
            self._broker if isinstance(self._broker, str) else self._broker.url,
            # The same at every start, and of the 23 letters and digits that every broker must accept.
            f"shm{self._store.journal.id[:20]}",
            self._receiver.topics(),
            self._receiver,
            topics_file=installation.directory / "topics.json",
        )
        self._jobs = self._planned_jobs()
        for part in (self._subscriber, self._delivery, self._alerts, self._assessor, self._jobs):
            part.start()
            started.callback(part.stop)

    def _planned_jobs(self) -> Jobs:
        jobs = Jobs(self._troubles)
        jobs.add("structures", self._take_up_structures, 0.5)
        jobs.add("requests", self._assessor.queue_requests, 0.1)
        jobs.add("store", self._empty_journal, 2)
        jobs.add("topics", lambda: self._subscriber.set_topics(self._receiver.topics()), 2)
        jobs.add("gateways", self._receiver.router.check, 2, vital=False)
        if (settings := self._installation.settings).watch:
            # Here, so that a service without a folder does not carry the readers of files.
            from shm.monitor.watching import scan_folders

            scan = partial(scan_folders, self._installation, jobs.is_stopping)
            jobs.add("watched folders", scan, settings.watch_every / SECOND, vital=False)
        jobs.add("disk", self._check_disk, 10, vital=False)
        jobs.add("state", self._report_troubles, 1)
        if heartbeat := self._installation.settings.heartbeat:
            self._next_heartbeat = 0.0
            jobs.add("heartbeat", self._beat, min(1, heartbeat.every / SECOND), vital=False)
        return jobs

    def _take_up_structures(self) -> None:
        for structure_id in self._installation.structure_ids():
            self._leases.acquire(structure_id)
        self._assessor.queue_due()

    def _empty_journal(self) -> None:
        failure = None
        for structure_id, progress in self._store.journal.waiting().items():
            try:
                self._store.mark_journalled(structure_id)
                if progress.stored < progress.appended:
                    self._store.store_journalled(structure_id)
            except Exception as error:
                # The other structures' readings are stored all the same.
                failure = error
        self._store.trim_journal()
        if failure:
            raise failure

    def _check_disk(self) -> None:
        free = shutil.disk_usage(self._installation.directory).free
        if free < _LEAST_FREE_BYTES:
            raise StoreError(
                f"Less than {_LEAST_FREE_BYTES >> 20} MiB are free for {self._installation.directory}."
                " Make room: on a full disk, no readings are accepted."
            )

    def _report_troubles(self) -> None:
        problem = self._subscriber.problem
        if problem is None:
            self._ingest_worked_at = time.monotonic()
        if problem is None or time.monotonic() - self._ingest_worked_at > _RECONNECT_GRACE:
            self._troubles.note("broker" if not self._subscriber.connected else "ingest", problem)
            if self._subscriber.connected:
                self._troubles.note("broker", None)
        self._troubles.report()
        self._delivery.wake()

    def _beat(self) -> None:
        """Looked at more often than it is due, so that the first follows the start, and any recovery, at once."""
        settings = self._installation.settings
        # A channel that keeps failing cannot tell of itself; the missing heartbeat does.
        works = not any(self.health().values()) and not self._delivery.failing
        if settings.heartbeat and time.monotonic() >= self._next_heartbeat and works:
            self._next_heartbeat = time.monotonic() + settings.heartbeat.every / SECOND
            with self._troubles.watching("heartbeat receiver"):
                send_heartbeat(settings)
