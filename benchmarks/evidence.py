"""How long new evidence takes to show in beta, on the examples, as `shm evidence add` does it."""

import tempfile
import time
from pathlib import Path

from benchmarks.harness import Row, in_process
from shm.examples import example_text

ENTRIES = {
    "radar-tendon": {"variable": "z_p", "value": 16.8, "uncertainty": 0.8},
    "bonded-joint": {"variable": "f_t", "samples": [41.2, 40.1, 43.9]},
    "mill-road": {"survived": "bending", "given": {"P": 350}},
}


def _seconds(name):
    from shm.monitor import Installation
    from shm.monitor.definitions import apply_definition
    from shm.monitor.evidence import add_evidence

    with tempfile.TemporaryDirectory() as directory, Installation(Path(directory)) as installation:
        apply_definition(installation, example_text(name))
        started = time.perf_counter()
        added = add_evidence(installation, name, ENTRIES[name], by="benchmark")
        assert any(state["before"] != state["after"] for state in added["beta"].values())
        return time.perf_counter() - started


def run() -> list[Row]:
    return [
        Row(f"New evidence shows in the beta of {name}", in_process(_seconds, name), "s", at_most=2) for name in ENTRIES
    ]
