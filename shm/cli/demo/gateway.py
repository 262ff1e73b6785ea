"""Publishes the simulated bridges' readings over MQTT, as a gateway would."""

import json
import threading
from collections.abc import Sequence
from typing import Self

from ingest import BrokerError, Publisher
from shm.cli.demo.sensors import SimulatedBridge
from shm.cli.output import warn
from shm.times import now

_SECONDS_BETWEEN_MESSAGES = 0.5


class Gateway:
    """A context manager."""

    def __init__(self, broker: str, bridges: Sequence[SimulatedBridge], since: int) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(broker, bridges, since), name="gateway", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self, broker: str, bridges: Sequence[SimulatedBridge], since: int) -> None:
        try:
            with Publisher(broker) as publisher:
                while not self._stopping.wait(_SECONDS_BETWEEN_MESSAGES):
                    start, since = since, max(now(), since)
                    for batch in (batch for bridge in bridges for batch in bridge.live(start, since)):
                        payload = {"t": batch.times.tolist(), "v": batch.values.tolist()}
                        publisher.publish(f"shm/{batch.structure}/{batch.name}", json.dumps(payload).encode())
        except BrokerError as error:
            warn(f"The simulated gateway has stopped. {error}")
