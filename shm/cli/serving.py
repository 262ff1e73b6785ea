"""The service with its web server, as `shm serve` and `shm demo` run it."""

import asyncio
import errno
import json
import logging
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import uvicorn

from ingest import BuiltInBroker
from shm.cli.output import plain
from shm.monitor import Installation
from shm.monitor.errors import ServiceError
from shm.monitor.service import Duties, Role, Service
from shm.times import SECOND, iso
from shm.web import create_app

_SECONDS_FOR_OPEN_REQUESTS = 3


@dataclass(frozen=True)
class Running:
    service: Service
    url: str


def listen(host: str, port: int) -> socket.socket:
    """Taken before anything else starts, so that a port in use leaves nothing half done."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ServiceError(f"Port {port} is in use. Choose another with --port.") from None
        cause = (error.strerror or str(error)).partition(" (")[0].lower()
        raise ServiceError(f"Cannot listen on {host}, port {port}: {cause}. Check --host and --port.") from None


@contextmanager
def running(
    installation: Installation,
    listener: socket.socket,
    broker: str | BuiltInBroker | None,
    duties: Duties | None = None,
) -> Iterator[Running]:
    host, port = listener.getsockname()[:2]
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    if not installation.settings.public_url and (duties is None or Role.WEB in duties.roles):
        installation.address = f"http://{socket.gethostname()}:{port}" if host in ("0.0.0.0", "::") else url
    with listener, Service(installation, broker, duties) as service:
        config = uvicorn.Config(
            create_app(installation, service.health, service.metrics, probes_only=Role.WEB not in service.duties.roles),
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_FOR_OPEN_REQUESTS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise ServiceError("The web server did not start. See the log above.")
                time.sleep(0.01)
            yield Running(service, url)
        finally:
            server.should_exit = True
            thread.join()


def stop_on_signals() -> threading.Event:
    """Set at the first SIGINT or SIGTERM. A second one ends the process at once, which loses nothing either."""
    stop = threading.Event()

    def ask_to_stop(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        # Not here: the interrupted thread may hold the event's own lock.
        threading.Thread(target=stop.set).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, ask_to_stop)
    return stop


def wait_until_stopped(stop: threading.Event) -> None:
    """A signal may reach any thread, but only this one runs its handler, and not while it sleeps."""
    while not stop.wait(0.2):
        pass


def log_to_stderr(level: int, log_format: str = "text") -> None:
    handler = logging.StreamHandler()
    text = _Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
    handler.setFormatter(_JsonFormatter() if log_format == "json" else text)
    handler.addFilter(_is_no_cancelled_request)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in ("shm", "ingest", "alerts"):
        logging.getLogger(package).setLevel(level)


def _is_no_cancelled_request(record: logging.LogRecord) -> bool:
    """A request that outlasts the stop is cancelled. uvicorn says so in a line, and its traceback is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    return not (record.name == "uvicorn.error" and isinstance(error, asyncio.CancelledError))


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Messages quote users' text, which must neither steer a terminal nor forge a line.
        return plain(super().formatMessage(record)).replace("\n", "\\n")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": iso(round(record.created * SECOND)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "source": getattr(record, "source", None),
            "structure": getattr(record, "structure", None),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({key: value for key, value in fields.items() if value is not None})
