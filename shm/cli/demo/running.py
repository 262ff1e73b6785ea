"""The real service on a data directory of its own, with the example bridges in it."""

import logging
import os
import socket
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from ingest import BuiltInBroker
from shm.cli.demo.gateway import Gateway
from shm.cli.demo.sensors import example_bridges
from shm.cli.demo.story import Interrupted, Story
from shm.cli.output import say
from shm.cli.serving import listen, log_to_stderr, running, stop_on_signals, wait_until_stopped
from shm.monitor import Installation
from shm.monitor.errors import ServiceError
from shm.monitor.tokens import create_token

_HOST = "127.0.0.1"
_USUAL_PORT = 8000
_SECONDS_TO_READ = 4.0


def run_demo(port: int | None, data: Path | None, once: bool) -> None:
    if data is not None and data.exists() and (not data.is_dir() or any(data.iterdir())):
        raise ValueError(f"{data} is not empty. Simulated readings must not mix with real ones: name a new directory.")
    # Settings of a real installation must not lead simulated readings to its stores, or alerts to its people.
    for name in [name for name in os.environ if name.startswith("SHM_") and name != "SHM_DEBUG"]:
        del os.environ[name]
    log_to_stderr(logging.ERROR)
    stop = stop_on_signals()
    leading, *others = example_bridges()

    with ExitStack() as stack, suppress(Interrupted):
        listener = stack.enter_context(_listen(port))
        directory = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shm-demo-")))
        installation = stack.enter_context(Installation(directory))
        up = stack.enter_context(running(installation, listener, BuiltInBroker(directory / "broker", _HOST, 0)))
        dashboard = f"{up.url}/sign-in#{create_token(installation, 'admin', name='demo', by='demo')}"
        say("This is the whole service, on example bridges. All their readings are simulated.")
        say(f"Dashboard: {dashboard}\n")

        gateway = stack.enter_context(Gateway(up.service.broker_url))
        story = Story(installation, gateway, stop, 0 if once else _SECONDS_TO_READ)
        story.tell(leading)
        if not once:
            say(f"Three more bridges join the portfolio: {', '.join(bridge.id for bridge in others)}.\n")
            for bridge in others:
                story.add(bridge)
            say(f"Dashboard: {dashboard}")
            say(f"Commands:  shm alerts list --data {directory}")
            say("The simulated readings go on. Stop with Ctrl-C.")
            wait_until_stopped(stop)


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(ServiceError):
            return listen(_HOST, _USUAL_PORT)
    return listen(_HOST, port or 0)
