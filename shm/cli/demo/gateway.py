"""Publishes the simulated bridges' readings over MQTT, as a gateway would."""

import json
import threading
from typing import Self

from ingest import BrokerError, Publisher
from shm.cli.demo.sensors import SimulatedBridge
from shm.cli.output import warn
from shm.times import now

_SECONDS_BETWEEN_MESSAGES = 0.5


class Gateway:
    """A context manager."""

    def __init__(self, broker: str) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(broker,), name="gateway", daemon=True)
        self._bridges: list[SimulatedBridge] = []
        self._published_until: dict[str, int] = {}

    def connect(self, bridge: SimulatedBridge, since: int) -> None:
        self._published_until[bridge.id] = since
        self._bridges.append(bridge)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self, broker: str) -> None:
        try:
            with Publisher(broker) as publisher:
                while not self._stopping.wait(_SECONDS_BETWEEN_MESSAGES):
                    for bridge in self._bridges:
                        self._publish(publisher, bridge)
        except BrokerError as error:
            warn(f"The simulated gateway has stopped. {error}")

    def _publish(self, publisher: Publisher, bridge: SimulatedBridge) -> None:
        start = self._published_until[bridge.id]
        end = self._published_until[bridge.id] = max(now(), start)
        for batch in bridge.live(start, end):
            payload = {"t": batch.times.tolist(), "v": batch.values.tolist()}
            publisher.publish(f"shm/{batch.structure}/{batch.name}", json.dumps(payload).encode())
