"""Empties the outbox, with a thread for each channel, so that a slow one delays no other."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple, Protocol

from sqlalchemy import Connection

from alerts import messages, outbox
from alerts.channels import Channel, DeliveryError

POLL_SECONDS = 0.25
STALLED_SECONDS = 120
# After so long, what a lane has sent is noted and the rest of its claim is given back.
TURN_SECONDS = 1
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
        for name in self._channels:
            self._lane(name)
        self._thread.start()

    def stop(self) -> None:
        """What is on its way gets a moment to arrive, and is otherwise sent again after the next start."""
        self._stopping.set()
        wake()
        if self._thread.is_alive():
            self._thread.join()
        deadline = time.monotonic() + 2
        for lane in self._lanes.values():
            lane.wake()
        for lane in self._lanes.values():
            lane.join(max(deadline - time.monotonic(), 0))

    def _lane(self, name: str) -> "_Lane":
        if name not in self._lanes:
            channel = self._channels.get(name)
            self._lanes[name] = _Lane(name, channel, self._database, self._report, self._link, self._stopping)
            self._lanes[name].start()
        return self._lanes[name]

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
            for name in {*due, *self.failing}:
                self._lane(name).wake(bundled=due.get(name, False))
            self._looked_at = time.monotonic()
            _written.wait(POLL_SECONDS)


class _Sent(NamedTuple):
    notification: outbox.Notification
    failure: DeliveryError | None
    at: int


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
        self._due = threading.Event()
        self._bundled = False

    @property
    def failing(self) -> bool:
        return bool(self._reported)

    def wake(self, bundled: bool = False) -> None:
        self._bundled |= bundled
        self._due.set()

    def run(self) -> None:
        # A fault here comes again at the first notification, and is told then.
        with suppress(Exception):
            if self._channel is not None:
                self._channel.prepare()
        claimed: list[outbox.Notification] = []
        sent: list[_Sent] = []
        while not self._stopping.is_set() and self._due.wait():
            self._due.clear()
            try:
                while True:
                    claimed, noted = self._exchange(sent, claimed), sent
                    sent = []
                    self._reflect(noted)
                    if not claimed and not (noted and noted[-1].failure):
                        break
                    sent, claimed = self._send_some(claimed)
            except Exception as error:
                # What was sent and claimed is kept, to be noted once the store is back.
                log.warning("Delivery to %s is held up: %s", self.name, error)
                self._stopping.wait(1)
                self._due.set()

    def _exchange(self, sent: list[_Sent], unsent: list[outbox.Notification]) -> list[outbox.Notification]:
        """Note what became of the last claim and take the next, in one transaction, since each waits for the disk."""
        with self._database.write() as connection:
            now = _now()
            for notification, failure, at in sent:
                if failure:
                    outbox.failed(connection, notification, str(failure), at)
                else:
                    outbox.delivered(connection, notification, at)
            for notification in unsent:
                outbox.release(connection, notification, now)
            if self._stopping.is_set() or (sent and sent[-1].failure):
                return []
            if self._bundled:
                self._bundled = False
                for structure, bundle in outbox.bundles_due(connection, self.name, now):
                    outbox.seal(connection, self.name, structure, bundle, now)
            return outbox.claim(connection, self.name, now)

    def _send_some(self, claimed: list[outbox.Notification]) -> tuple[list[_Sent], list[outbox.Notification]]:
        """Up to the first failure. Give what was tried, and the rest."""
        sent, deadline = [], time.monotonic() + TURN_SECONDS
        for notification in claimed:
            sent.append(_Sent(notification, self._send(notification), _now()))
            if sent[-1].failure or time.monotonic() > deadline or self._stopping.is_set():
                break
        return sent, claimed[len(sent) :]

    def _reflect(self, sent: list[_Sent]) -> None:
        failure = sent[-1].failure if sent else None
        if any(not one.failure for one in sent):
            self._failing_since = None
        if failure and self._failing_since is None:
            log.warning("A notification to %s failed and will be sent again: %s.", self.name, failure)
            self._failing_since = time.monotonic()
        if failure or self._reported is not False:
            self._judge()
        if failure:
            self._stopping.wait(min(failure.retry_after_seconds, LONGEST_PAUSE_SECONDS))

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
