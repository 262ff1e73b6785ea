"""What the service does with MQTT messages before they are acknowledged."""

from collections.abc import Callable

from ingest import Batch, Message, Rejection, decode_message
from shm.monitor.installation import Installation
from shm.monitor.intake import Intake


class Receiver:
    def __init__(self, installation: Installation, on_journalled: Callable[[], None]) -> None:
        self._intake = Intake(installation)
        self._on_journalled = on_journalled

    def topics(self) -> list[str]:
        return ["shm/#"]

    def __call__(self, messages: list[Message]) -> None:
        batches: list[Batch] = []
        rejections: list[Rejection] = []
        for message in messages:
            read, refused = decode_message(message)
            batches += read
            rejections += refused
        self._intake.accept(batches, rejections)
        self._on_journalled()
