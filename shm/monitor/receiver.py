"""What the service does with MQTT messages before they are acknowledged."""

from collections.abc import Callable

from ingest import Batch, Message, Rejection, decode_message
from shm.monitor.installation import Installation
from shm.monitor.intake import Intake


class Router:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation

    def structures_of(self, topic: str) -> set[str]:
        return set(topic.split("/")[1:2])

    def decode(self, message: Message, only: str | None = None) -> tuple[list[Batch], list[Rejection]]:
        return decode_message(message)


class Receiver:
    def __init__(self, installation: Installation, on_journalled: Callable[[], None]) -> None:
        self._router = Router(installation)
        self._intake = Intake(installation)
        self._on_journalled = on_journalled

    def topics(self) -> list[str]:
        return ["shm/#"]

    def __call__(self, messages: list[Message]) -> None:
        batches: list[Batch] = []
        rejections: list[Rejection] = []
        for message in messages:
            read, refused = self._router.decode(message)
            batches += read
            rejections += refused
        self._intake.accept(batches, rejections)
        self._on_journalled()
