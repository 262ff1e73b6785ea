"""Receiving messages without losing any: each is acknowledged only once the sink has it."""

import fcntl
import json
import logging
import termios
import threading
import time
import uuid
from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ingest.batches import Message
from ingest.mqtt.address import BrokerError
from ingest.mqtt.connection import TIMEOUT, Connection
from ingest.mqtt.topics import without_covered

# No window holds back QoS 0 messages, so beyond this size the socket is left unread.
_MAX_WAITING_BYTES = 16 * 2**20
_BYTES_OF_AN_EMPTY_MESSAGE = 300
_LONGEST_PAUSE = 5.0
# A commit costs as much as dozens of messages, so a trickle is committed only this often, in seconds. Even a strict
# broker sends more than so many without an acknowledgement, so a flood never waits.
_REST, _WORTH_A_COMMIT = 0.015, 16
_CLOCK_JITTER = 1_000_000

log = logging.getLogger(__name__)


class _Delivery(NamedTuple):
    message: Message
    mid: int
    qos: int
    connection: int


class Subscriber(Connection):
    """Hands all waiting messages to `sink`, from one thread, again and again until it returns without raising.

    The broker keeps the session of `client_id` while we are away, so the id must be the same at every start.
    It keeps old subscriptions too: `topics_file` remembers them, so that a later start can end them.
    """

    def __init__(
        self,
        url: str,
        client_id: str,
        topics: Iterable[str],
        sink: Callable[[list[Message]], None],
        *,
        topics_file: Path | None = None,
        persistent: bool = True,
    ) -> None:
        super().__init__(url, client_id, persistent=persistent)
        self._sink = sink
        self._writer = threading.Thread(target=self._write, name="mqtt-writer", daemon=True)
        self._stopping = threading.Event()
        self._sink_problem: str | None = None

        self._state = threading.Condition()  # Guards all that follows.
        self._waiting: list[_Delivery] = []
        self._waiting_bytes = 0
        self._unacknowledged: dict[int, Message] = {}
        self._connection = 0
        self._last_arrival = 0
        self._topics = without_covered(topics)
        self._topics_file = topics_file
        self._in_session = self._recall_topics()
        self._requests: dict[int, list[str]] = {}
        self._confirmed: set[str] = set()
        self._refused: set[str] = set()
        self._refused_messages: dict[int, str] = {}

    @classmethod
    def transient(cls, url: str, topics: Iterable[str], sink: Callable[[list[Message]], None] = lambda _: None) -> Self:
        """In a session of its own, so that it takes nothing away from a running service."""
        return cls(url, f"shm{uuid.uuid4().hex[:20]}", topics, sink, persistent=False)

    @property
    def ready(self) -> bool:
        """Whether the broker has confirmed every subscription on the present connection."""
        with self._state:
            return self.connected and self._confirmed.issuperset(self._topics)

    @property
    def in_session(self) -> list[str]:
        """What the broker's session holds, also from an earlier start."""
        with self._state:
            return sorted(self._in_session)

    @property
    def outage(self) -> str | None:
        cause = f" ({self._refusal.lower()})" if self._refusal else ""
        return None if self.connected else f"There is no connection to the broker at {self.address}{cause}."

    @property
    def problem(self) -> str | None:
        if found := self._sink_problem or self.outage:
            return found
        with self._state:
            refused = ", ".join(sorted(self._refused.intersection(self._topics)))
        return f"The broker at {self.address} refuses a subscription with QoS 1 to {refused}." if refused else None

    @property
    def backlog(self) -> int:
        """The bytes that have arrived and wait for the sink, with those that the socket still holds."""
        unread = array("i", [0])
        if connection := self._client.socket():
            # It may be closed at any moment.
            with suppress(OSError, ValueError):
                fcntl.ioctl(connection.fileno(), termios.FIONREAD, unread)
        return self._waiting_bytes + self._client.unread() + unread[0]

    def start(self) -> None:
        self._connect()
        self._writer.start()

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not self.ready:
            if (problem := self.problem) or time.monotonic() > deadline:
                silent = f"The broker at {self.address} confirms no subscription. Check its access list."
                raise BrokerError(problem or silent)
            time.sleep(0.02)

    def stop(self) -> None:
        """Finish the messages in hand. The broker keeps the rest for the next start."""
        self._stopping.set()
        with self._state:
            self._state.notify_all()
        if self._writer.is_alive():
            self._writer.join()
        self._disconnect()

    def set_topics(self, topics: Iterable[str]) -> None:
        wanted = without_covered(topics)
        with self._state:
            if wanted != self._topics:
                self._topics = wanted
                if self._connected:
                    self._subscribe()

    def publish(self, topic: str, payload: bytes) -> None:
        if not self.connected:
            raise BrokerError(f"There is no connection to the broker at {self.address}.")
        sent = self._send(topic, payload)
        try:
            sent.wait_for_publish(TIMEOUT)
            acknowledged = sent.is_published()
        except RuntimeError:
            acknowledged = False
        if not acknowledged:
            raise BrokerError(f"The broker at {self.address} did not acknowledge a message on {topic}.")
        if refusal := self._refused_messages.pop(sent.mid, None):
            raise BrokerError(f"The broker at {self.address} refused a message on {topic}: {refusal}.")

    def _when_published(self, mid: int, code: ReasonCode) -> None:
        if code.is_failure:
            self._refused_messages[mid] = str(code).lower()

    def _when_connected(self) -> None:
        # Even if the broker says that the session is present: it may lack topics that are new, or that it forgot.
        with self._state:
            self._forget_connection()
            self._subscribe()

    def _when_disconnected(self) -> None:
        with self._state:
            self._forget_connection()

    def _forget_connection(self) -> None:
        self._connection += 1
        self._unacknowledged.clear()
        self._requests.clear()
        self._confirmed.clear()
        self._refused.clear()

    def _subscribe(self) -> None:
        new = [topic for topic in self._topics if topic not in self._confirmed]
        old = sorted(self._in_session.difference(self._topics))
        self._in_session.update(new)
        self._remember_topics()
        # One request a topic, since some brokers limit their number. New before old leaves no gap.
        for topic in new:
            if (mid := self._client.subscribe(topic, qos=1)[1]) is not None:
                self._requests[mid] = [topic]
        self._confirmed.difference_update(old)
        if old and (mid := self._client.unsubscribe(old)[1]) is not None:
            self._requests[mid] = old

    def _when_subscribed(self, mid: int, codes: list[ReasonCode]) -> None:
        with self._state:
            for topic, code in zip(self._requests.pop(mid, []), codes, strict=False):
                self._refused.discard(topic)
                if topic in self._topics:
                    granted = (1, 2) if self._persistent else (0, 1, 2)
                    (self._confirmed if code.value in granted else self._refused).add(topic)

    def _when_unsubscribed(self, mid: int) -> None:
        with self._state:
            self._in_session -= set(self._requests.pop(mid, [])).difference(self._topics)
            self._remember_topics()

    def _recall_topics(self) -> set[str]:
        try:
            return set(json.loads(self._topics_file.read_bytes())) if self._topics_file else set()
        except (OSError, ValueError):
            return set()

    def _remember_topics(self) -> None:
        if self._topics_file and self._in_session != self._recall_topics():
            try:
                draft = self._topics_file.with_suffix(".new")
                draft.write_text(json.dumps(sorted(self._in_session)))
                draft.replace(self._topics_file)
            except OSError as error:
                log.warning("Cannot note the subscribed topics: %s", error)

    def _when_message(self, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        with self._state:
            earlier = self._unacknowledged.get(message.mid) if message.dup else None
            if earlier and (earlier.topic, earlier.payload) == (topic, message.payload):
                return  # nats-server repeats what a slow sink has not yet taken.
            self._state.wait_for(lambda: self._waiting_bytes < _MAX_WAITING_BYTES or self._stopping.is_set())
            if self._stopping.is_set():
                return
            # Two bare values must not share a time, even if the clock is coarse. One that is set back is followed.
            at = time.time_ns() // 1000
            self._last_arrival = self._last_arrival + 1 if 0 <= self._last_arrival - at < _CLOCK_JITTER else at
            arrived = Message(topic, bytes(message.payload), self._last_arrival, bool(message.retain))
            if message.qos:
                self._unacknowledged[message.mid] = arrived
            self._waiting.append(_Delivery(arrived, message.mid, message.qos, self._connection))
            self._waiting_bytes += len(message.payload) + _BYTES_OF_AN_EMPTY_MESSAGE
            self._state.notify_all()

    def _write(self) -> None:
        rested_at = 0.0
        while True:
            with self._state:
                self._state.wait_for(lambda: self._waiting or self._stopping.is_set())
                self._state.wait_for(lambda: len(self._waiting) >= _WORTH_A_COMMIT, rested_at - time.monotonic())
                rested_at = time.monotonic() + _REST
                deliveries, self._waiting, self._waiting_bytes = self._waiting, [], 0
                self._state.notify_all()
            if not deliveries or not self._hand_over([delivery.message for delivery in deliveries]):
                return
            with self._state:
                for delivery in deliveries:
                    # On a later connection the same number may stand for a message that is not yet stored.
                    if delivery.qos and delivery.connection == self._connection:
                        self._unacknowledged.pop(delivery.mid, None)
                        self._client.ack(delivery.mid, delivery.qos)

    def _hand_over(self, messages: list[Message]) -> bool:
        pause = 0.1
        while True:
            try:
                self._sink(messages)
            except Exception as error:
                if self._sink_problem is None:
                    # An error that is explained in terms of its cause needs no traceback.
                    unforeseen = error.__cause__ is None and not error.__suppress_context__
                    log.error("Messages stay unacknowledged and are tried again: %s", error, exc_info=unforeseen)
                self._sink_problem = f"Messages cannot be stored: {error}"
                if self._stopping.wait(pause):
                    return False
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                self._sink_problem = None
                return True
