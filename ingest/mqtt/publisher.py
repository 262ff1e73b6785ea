"""Publishing with QoS 1, knowing whether the broker took it."""

import threading
import uuid
from typing import Self

from paho.mqtt.reasoncodes import ReasonCode

from ingest.mqtt.address import BrokerError
from ingest.mqtt.connection import Connection

_WINDOW = 100
_PATIENCE = 30.0


class Publisher(Connection):
    """A context manager for many messages. Leaving it waits until the broker has acknowledged them all."""

    def __init__(self, url: str) -> None:
        super().__init__(url, f"shm-{uuid.uuid4().hex[:16]}", persistent=False)
        self._progress = threading.Condition()
        self._unacknowledged = 0
        self._failure: str | None = None

    def __enter__(self) -> Self:
        self._connect()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.flush()
        finally:
            self._disconnect()

    def publish(self, topic: str, payload: bytes) -> None:
        self._wait_until_at_most(_WINDOW)
        with self._progress:
            self._unacknowledged += 1
        self._send(topic, payload)

    def flush(self) -> None:
        self._wait_until_at_most(0)

    def _wait_until_at_most(self, unacknowledged: int) -> None:
        with self._progress:
            while self._unacknowledged > unacknowledged and not self._failure:
                if not self._progress.wait(_PATIENCE):
                    raise BrokerError(f"The broker at {self.address} has acknowledged nothing for {_PATIENCE:.0f} s.")
            if self._failure:
                raise BrokerError(f"The broker at {self.address} refused a message: {self._failure}.")

    def _when_published(self, mid: int, code: ReasonCode) -> None:
        with self._progress:
            self._unacknowledged -= 1
            if code.is_failure:
                self._failure = str(code).lower()
            self._progress.notify()
