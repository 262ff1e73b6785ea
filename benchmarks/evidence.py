"""How long new evidence takes to show in beta, on the examples, as `shm evidence add` does it.

The structure has been assessed, as one in service has. The time is that until the new assessment is stored, with all
its thresholds, in a process that has done its imports.
"""

import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.harness import Row, in_process
from shm.examples import example_text

ROUNDS = 5
ENTRIES = {
    "radar-tendon": {"variable": "z_p", "value": 16.8, "uncertainty": 0.8},
    "bonded-joint": {"variable": "f_t", "samples": [41.2, 40.1, 43.9]},
    "mill-road": {"survived": "bending", "given": {"P": 350}},
    "steel-detail": {"variable": "f_y", "samples": [391, 405, 398]},
    "road-bridge": {"variable": "f_c", "samples": [41.2, 44.0, 42.5, 39.8, 45.1]},
    "concerto": {"variable": "f_c", "samples": [35.1, 34.2, 35.5, 35.7, 33.9]},
}
SCATTERED_CORES = {"variable": "f_c", "samples": [22, 31, 26, 24, 35, 19]}


def _seconds(name, entry):
    from shm.monitor import Installation
    from shm.monitor.definitions import apply_definition
    from shm.monitor.evidence import add_evidence
    from shm.monitor.work import assess_stored

    with tempfile.TemporaryDirectory() as directory, Installation(Path(directory)) as installation:
        apply_definition(installation, example_text(name))
        assess_stored(installation, name)
        started = time.perf_counter()
        added = add_evidence(installation, name, entry, by="benchmark")
        assert any(state["before"] != state["after"] for state in added["beta"].values())
        return time.perf_counter() - started


def _row(work, name, entry, **target):
    seconds = [in_process(_seconds, name, entry) for _ in range(ROUNDS)]
    return Row(work, median(seconds), "s", detail=f"spread {min(seconds):.3g} to {max(seconds):.3g}", **target)


def run() -> list[Row]:
    return [
        *(_row(f"New evidence shows in the beta of {name}", name, entry, at_most=2) for name, entry in ENTRIES.items()),
        _row("The same for weak, scattered cores of concerto", "concerto", SCATTERED_CORES),
    ]
