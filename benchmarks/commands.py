"""How long a user waits for a command, and for the demo's dashboard."""

import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx

from benchmarks.harness import Row
from shm.examples import example_text
from tests.support import SHM, free_port, run_shm, wait_for
from tests.support.waiting import listens


def _command(work, *arguments, at_most):
    seconds = []
    for _ in range(7):
        started = time.perf_counter()
        run_shm(*arguments)
        seconds.append(time.perf_counter() - started)
    return Row(work, median(seconds), "s", at_most=at_most, detail=f"{min(seconds):.3g} to {max(seconds):.3g} s")


def _dashboard():
    port, started = free_port(), time.perf_counter()
    with subprocess.Popen([*SHM, "demo", "--port", str(port)], stdout=subprocess.DEVNULL) as demo:
        try:
            wait_for(lambda: listens(port))
            httpx.get(
                f"http://127.0.0.1:{port}/", trust_env=False, timeout=90, follow_redirects=True
            ).raise_for_status()
            return Row("The demo's dashboard is up", time.perf_counter() - started, "s", at_most=20)
        finally:
            demo.terminate()


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory) / "bridge.toml"
        file.write_text(example_text("mill-road"))
        return [
            _command("shm --help", "--help", at_most=0.3),
            _command("shm assess of a formula model with two derived thresholds", "assess", file, at_most=2),
            _dashboard(),
        ]
