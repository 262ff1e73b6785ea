"""Waiting for conditions, and ports that are free."""

import itertools
import os
import socket
import time

# Below the range that the system hands out, and apart for each process, so that a port stays free until it is used.
_ports = itertools.cycle(range(start := 10_000 + os.getpid() % 100 * 200, start + 200))


def wait_for(condition, what="the condition", timeout=90):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.05)
    return value


def free_port():
    for port in itertools.islice(_ports, 200):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise RuntimeError("no free port")


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
