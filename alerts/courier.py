"""Empties the outbox, with a thread for each channel, so that a slow one delays no other."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Protocol

from sqlalchemy import Connection

from alerts import messages, outbox
from alerts.channels import Channel, DeliveryError

POLL_SECONDS = 0.25
STALLED_SECONDS = 120
LONGEST_PAUSE_SECONDS = 600
# A channel keeps failing when one notification has failed so often, or all have for so long.
FAILING_ATTEMPTS = 5
FAILING_SECONDS = 60

log = logging.getLogger(__name__)

_written = threading.Event()


class Database(Protocol):
    def read(self) -> AbstractContextManager[Connection]: ...
    def write(self) -> AbstractContextManager[Connection]: ...


def wake() -> None:
    """Call after a commit that may have added notifications. Those of other processes are found by polling."""
    _written.set()


class Courier:
    """`report(channel, problem)` hears of a channel that keeps failing, and with None of one that works.

    `link(alert_id)` is the address of an alert's page. Several couriers can share one outbox.
    """

    def __init__(
        self,
        database: Database,
        channels: Mapping[str, Channel],
        report: Callable[[str, str | None], None],
        link: Callable[[int], str],
    ) -> None:
        self._database, self._channels, self._report, self._link = database, channels, report, link
        self._lanes: dict[str, _Lane] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._dispatch, name="delivery", daemon=True)
        self._looked_at = time.monotonic()

    @property
    def running(self) -> bool:
        return self._thread.is_alive() and time.monotonic() - self._looked_at < STALLED_SECONDS

    @property
    def failing(self) -> list[str]:
        return [name for name, lane in list(self._lanes.items()) if lane.failing]

    def start(self) -> None:
        with self._database.write() as connection:
            outbox.retry_now(connection, _now())
            outbox.prune(connection, _now())
        self._thread.start()

    def stop(self) -> None:
        """What is on its way gets a moment to arrive, and is otherwise sent again after the next start."""
        self._stopping.set()
        wake()
        if self._thread.is_alive():
            self._thread.join()
        deadline = time.monotonic() + 2
        for lane in self._lanes.values():
            lane.due.set()
        for lane in self._lanes.values():
            lane.join(max(deadline - time.monotonic(), 0))

    def _dispatch(self) -> None:
        while not self._stopping.is_set():
            _written.clear()
            try:
                with self._database.read() as connection:
                    due = outbox.channels_due(connection, _now())
            except Exception as error:
                log.warning("Cannot read the outbox: %s", error)
                self._stopping.wait(5)
                continue
            for name in due | set(self.failing):
                if name not in self._lanes:
                    lane = _Lane(
                        name, self._channels.get(name), self._database, self._report, self._link, self._stopping
                    )
                    self._lanes[name] = lane
                    lane.start()
                self._lanes[name].due.set()
            self._looked_at = time.monotonic()
            _written.wait(POLL_SECONDS)


class _Lane(threading.Thread):
    def __init__(
        self,
        name: str,
        channel: Channel | None,
        database: Database,
        report: Callable[[str, str | None], None],
        link: Callable[[int], str],
        stopping: threading.Event,
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._channel, self._database, self._report, self._stopping = channel, database, report, stopping
        self._link = link
        self._failing_since: float | None = None
        self._reported: bool | None = None
        self.due = threading.Event()

    @property
    def failing(self) -> bool:
        return bool(self._reported)

    def run(self) -> None:
        while self.due.wait() and not self._stopping.is_set():
            self.due.clear()
            try:
                while not self._stopping.is_set() and self._deliver_next():
                    pass
                if self.failing:
                    self._judge()
            except Exception as error:
                log.warning("Delivery to %s is held up: %s", self.name, error)
                self._stopping.wait(1)
            if self._stopping.is_set():
                return

    def _deliver_next(self) -> bool:
        now = _now()
        with self._database.read() as connection:
            bundles = outbox.bundles_due(connection, self.name, now)
            notification = outbox.next_due(connection, self.name, now)
        if bundles:
            with self._database.write() as connection:
                for structure, bundle in bundles:
                    outbox.seal(connection, self.name, structure, bundle, now)
            return True
        if notification is None:
            return False
        with self._database.write() as connection:
            if not outbox.claim(connection, notification, now):
                return True

        failure = self._send(notification)
        with self._database.write() as connection:
            if failure:
                outbox.failed(connection, notification, str(failure), _now())
            else:
                outbox.delivered(connection, notification, _now())
        if failure and self._failing_since is None:
            log.warning("A notification to %s failed and will be sent again: %s.", self.name, failure)
        self._failing_since = (self._failing_since or time.monotonic()) if failure else None
        if failure or self._reported is not False:
            self._judge()
        if failure:
            self._stopping.wait(min(failure.retry_after_seconds, LONGEST_PAUSE_SECONDS))
        return True

    def _send(self, notification: outbox.Notification) -> DeliveryError | None:
        if self._channel is None:
            return DeliveryError("it was not in the settings when the service started")
        try:
            self._channel.send(messages.linked(notification.body, self._link(notification.body["alert"]["id"])))
        except DeliveryError as failure:
            return failure
        except Exception as error:
            # Only the type: a library's own words may hold the address.
            return DeliveryError(f"sending it raised {type(error).__name__}")
        return None

    def _judge(self) -> None:
        with self._database.read() as connection:
            attempts, problem = outbox.worst_failure(connection, self.name)
        for_long = self._failing_since is not None and time.monotonic() - self._failing_since > FAILING_SECONDS
        failing = attempts >= FAILING_ATTEMPTS or (attempts > 0 and for_long)
        # In between, a channel stays as it was, also over a restart.
        if (failing or not attempts) and failing != self._reported:
            self._report(self.name, problem if failing else None)
            self._reported = failing


def _now() -> int:
    return time.time_ns() // 1000
