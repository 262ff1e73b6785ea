"""The role ingest: from the broker into the journal, and the alerts on what arrives."""

import logging
import threading
import time
from contextlib import ExitStack
from functools import partial

from filelock import FileLock, Timeout

from ingest import Subscriber
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder
from shm.monitor.receiver import Receiver
from shm.monitor.service.alert_loop import AlertLoop
from shm.monitor.service.jobs import Jobs
from shm.monitor.service.roles import Role, Share
from shm.monitor.service.session import client_id
from shm.monitor.service.troubles import Troubles
from shm.times import SECOND

# In seconds. A store that is back so soon has held up no message for long enough to be worth a second alert.
_GRACE = 10.0
_HANDOVER = 600.0
# Longer than a rival waits before it dials again, so that their struggle is one alert.
_RIVAL_GONE = 60.0
_LONGEST_SCAN = 6 * 3600.0

log = logging.getLogger(__name__)


class Ingesting:
    """A second process for the same share and data directory stands by, and takes over the broker's session."""

    def __init__(
        self, installation: Installation, broker: str, share: Share, leases: LeaseHolder, troubles: Troubles
    ) -> None:
        self._installation, self._share, self._leases, self._troubles = installation, share, leases, troubles
        self._alerts = AlertLoop(installation, leases, troubles)
        self._receiver = Receiver(installation, self._alerts.wake, None if share.count == 1 else share)
        self._topics: list[str] = []
        suffix = "" if share.number == 1 else f"{share.number:03}"
        self._turn = FileLock(installation.directory / f"ingest{suffix}.lock", thread_local=False)
        self.subscriber = Subscriber(
            broker,
            client_id(installation.store, suffix),
            self._topics,
            self._receiver,
            topics_file=installation.directory / f"topics{suffix}.json",
        )
        installation.ingest_backlog = lambda: self.subscriber.backlog
        # After a change of the shares, the process that now has a structure may not have subscribed yet.
        self._earlier_topics = self.subscriber.in_session if share.count > 1 else []
        self._handed_over_at = time.monotonic() + _HANDOVER
        self._follow_topics()
        self._started = ExitStack()
        self._active = threading.Event()
        self._losses = 0
        self._worked_at = time.monotonic()

    def health(self) -> dict[str, str | None]:
        if not self._active.is_set():
            return {}
        unconfirmed = None if self.subscriber.ready else "The broker has not yet confirmed the subscriptions."
        return {"ingest": self.subscriber.problem or unconfirmed, "alerting": self._alerts.problem}

    def plan(self, jobs: Jobs) -> None:
        jobs.add("ingest leases", self._take_up_structures, 0.5, Role.INGEST)
        jobs.add("topics", self._follow_topics, 1, Role.INGEST)
        jobs.add("connection", self._judge_connection, 1, None)
        jobs.add("gateways", self._receiver.router.check, 2, None)
        if (settings := self._installation.settings).watch:
            scan = partial(self._scan_folders, jobs)
            jobs.add("watched folders", scan, settings.watch_every / SECOND, None, _LONGEST_SCAN)

    def start(self) -> None:
        if not self._take_turn():
            log.info("Another process takes these readings; standing by")

    def stop(self) -> None:
        self._started.close()

    def _take_turn(self) -> bool:
        if self._active.is_set():
            return True
        with ExitStack() as started:
            try:
                started.enter_context(self._turn.acquire(blocking=False))
            except Timeout:
                return False
            for part in (self.subscriber, self._alerts):
                part.start()
                started.callback(part.stop)
            self._started = started.pop_all()
        self._active.set()
        return True

    def _take_up_structures(self) -> None:
        if self._take_turn():
            self._leases.acquire([one for one in self._installation.structure_ids() if one in self._share])

    def _follow_topics(self) -> None:
        earlier = self._earlier_topics if time.monotonic() < self._handed_over_at else []
        if (topics := [*self._receiver.topics(), *earlier]) != self._topics:
            self.subscriber.set_topics(topics)
            self._topics = topics

    def _judge_connection(self) -> None:
        if not self._active.is_set():
            return
        subscriber, losses, self._losses = self.subscriber, self._losses, self.subscriber.losses
        problem = subscriber.problem
        self._troubles.note("session", self._rivalry())
        if not subscriber.connected:
            self._troubles.note("broker", subscriber.outage)
            return
        # However short it was: a broker that was killed may have lost messages.
        if self._losses > losses and not self._troubles.of("broker"):
            self._troubles.note("broker", f"The connection to the broker at {subscriber.address} was lost.")
        self._troubles.note("broker", None)
        if problem is None:
            self._worked_at = time.monotonic()
        if problem is None or time.monotonic() - self._worked_at > _GRACE:
            self._troubles.note("ingest", problem)

    def _rivalry(self) -> str | None:
        if not self.subscriber.has_rival(_RIVAL_GONE):
            return None
        return (
            f"The broker at {self.subscriber.address} keeps cutting this service off, as it does when another client"
            " has the same id. That one gets readings which are then missing here. If a restored copy of this"
            " installation runs, stop it or give it another broker."
        )

    def _scan_folders(self, jobs: Jobs) -> None:
        # Here, so that a service without a folder does not carry the readers of files.
        from shm.monitor.watching import scan_folders

        if self._active.is_set():
            scan_folders(self._installation, jobs.is_stopping, self._share)
