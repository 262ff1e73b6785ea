"""A simulated bridge with two months of readings, and a sound one beside it."""

from pathlib import Path

import numpy as np
from fastapi.testclient import TestClient

from ingest import Batch
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Intake
from shm.monitor.tokens import create_token
from shm.monitor.work import assess_stored, settle
from shm.times import DAY, MINUTE, now
from shm.web import create_app

# Its limit state `bearing` is C - H with N(100, 8) and N(70, 6): beta is 30 / 10 = 3, under the target of 3.8.
MILL_ROAD = (Path(__file__).parent / "mill_road.toml").read_text()
API = "/api/v1"
OWN = f"{API}/structures/mill-road"


def model(structure_id, capacity=150, more=""):
    """Without sensors. Beta is (capacity - 70) / 10, and needs 4.7."""
    return f"""
[structure]
id = "{structure_id}"
{more}
[variables]
C = {{ distribution = "normal", mean = {capacity}, std = 8 }}
H = {{ distribution = "normal", mean = 70, std = 6 }}
[limit_states.bearing]
g = "C - H"
"""


def add(installation, text):
    return assess_stored(installation, apply_definition(installation, text, by="a test").structure)


def feed(installation, structure_id, times, values, sensor="w_mid"):
    batch = Batch(structure_id, sensor, np.asarray(times, dtype=np.int64), np.asarray(values, dtype=float))
    Intake(installation).accept([batch])
    settle(installation, structure_id)


def build(installation):
    add(installation, MILL_ROAD)
    times = np.arange(now() - 60 * DAY, now() - MINUTE, 10 * MINUTE)
    feed(installation, "mill-road", times, np.random.default_rng(0).gumbel(8, 1.2, len(times)))
    assess_stored(installation, "mill-road")
    add(installation, model("canal", more='name = "Canal Street viaduct"'))


def bearer(installation, role, structure=None, **options):
    return {"Authorization": f"Bearer {create_token(installation, role, structure, **options)}"}


def client_of(installation, role="admin", health=dict):
    headers = bearer(installation, role) if role else {}
    return TestClient(create_app(installation, health), headers=headers, follow_redirects=False)
