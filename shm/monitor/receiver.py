"""What the service does with MQTT messages before they are acknowledged."""

import threading
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import suppress

from ingest import Batch, Message, Rejection, decode_message
from ingest.mqtt.topics import Filters
from shm.errors import explain
from shm.monitor.gateways import GatewayReader, allowed_topics, check_topics, is_allowed
from shm.monitor.installation import Installation
from shm.monitor.intake import Intake
from shm.store.tables import structures

NATIVE_TOPICS = "shm/#"
_OWN_OUTPUT = "shm-alerts/"


class Routes:
    """Which gateways read which topic."""

    def __init__(self, readers: Iterable[GatewayReader] = ()) -> None:
        self.readers = list(readers)
        self._by_filter: defaultdict[str, list[GatewayReader]] = defaultdict(list)
        for reader in self.readers:
            self._by_filter[reader.gateway.topic].append(reader)
        self._filters = Filters(self._by_filter)

    def readers_of(self, topic: str) -> list[GatewayReader]:
        return [one for wide in self._filters.covering(topic) for one in self._by_filter[wide]] if self.readers else []

    def is_native(self, topic: str) -> bool:
        """Only a structure's own gateway can take over one of its native topics."""
        readers, owner = self.readers_of(topic), _native_owner(topic)
        return not readers or (owner is not None and all(one.structure.id != owner for one in readers))

    def structures_of(self, topic: str) -> set[str]:
        return {one.structure.id for one in self.readers_of(topic)} | ({_native_owner(topic) or ""} - {""})

    def decode(self, message: Message, only: str | None = None) -> tuple[list[Batch], list[Rejection]]:
        """With `only`, for that structure alone."""
        if message.topic.startswith(_OWN_OUTPUT):
            return [], []
        readers = [one for one in self.readers_of(message.topic) if only in (None, one.structure.id)]
        if not readers:
            return decode_message(message)
        parts = [reader.decode(message) for reader in readers]
        if self.is_native(message.topic) and only is None:
            parts.append(decode_message(message))
        return [one for read, _ in parts for one in read], [one for _, refused in parts for one in refused]


class Router:
    """The routes as the structure files and the settings stand now. Safe to share between threads."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._lock = threading.Lock()
        self._allowed: Mapping[str, Sequence[str]] = installation.settings.topics
        self._grounds: object = None
        self._routes = Routes()
        self._problems: list[str] = []

    def routes(self) -> Routes:
        installation = self._installation
        with installation.store.state.read() as connection:
            applied = structures.count_revisions(connection)
        settings = installation.directory / "shm.toml"
        grounds = applied, settings.stat().st_mtime_ns if settings.is_file() else None
        with self._lock:
            if grounds != self._grounds:
                # Settings that are being edited leave the old topics in force.
                with suppress(ValueError, OSError):
                    self._allowed = allowed_topics(installation)
                self._load(installation.structure_ids())
                self._grounds = grounds
            return self._routes

    def check(self) -> None:
        """Raise if a gateway is not being read."""
        self.routes()
        if self._problems:
            raise ValueError(" ".join(self._problems[:3]))

    def _load(self, structure_ids: Iterable[str]) -> None:
        readers, problems = [], []
        for structure_id in structure_ids:
            try:
                structure = self._installation.structure(structure_id).structure
                readers += [
                    GatewayReader(structure, gateway)
                    for gateway in structure.gateways.values()
                    if is_allowed(self._allowed, structure_id, gateway.topic)
                ]
                check_topics(self._allowed, structure)
            except ValueError as error:
                problems.append(explain(error))
        self._routes, self._problems = Routes(readers), problems


class Receiver:
    """With a `share`, it subscribes for those structures alone."""

    def __init__(
        self, installation: Installation, on_journalled: Callable[[], None], share: Container[str] | None = None
    ) -> None:
        self.router = Router(installation)
        self._installation = installation
        self._intake = Intake(installation, unattended=True)
        self._on_journalled = on_journalled
        self._share = share

    def topics(self) -> list[str]:
        readers = self.router.routes().readers
        if self._share is None:
            return [NATIVE_TOPICS, *(reader.gateway.topic for reader in readers)]
        native = [f"shm/{one}/#" for one in self._installation.structure_ids() if one in self._share]
        return [*native, *(reader.gateway.topic for reader in readers if reader.structure.id in self._share)]

    def __call__(self, messages: list[Message]) -> None:
        routes = self.router.routes()
        batches: list[Batch] = []
        rejections: list[Rejection] = []
        for message in messages:
            read, refused = routes.decode(message)
            # What is for none of ours was queued before the shares changed, and no other process gets it.
            if self._share is not None and any(one in self._share for one in routes.structures_of(message.topic)):
                read = [one for one in read if one.structure in self._share]
                refused = [one for one in refused if one.structure is None or one.structure in self._share]
            batches += read
            rejections += refused
        self._intake.accept(batches, rejections)
        self._on_journalled()


def _native_owner(topic: str) -> str | None:
    return topic.split("/")[1] if topic.startswith("shm/") else None
