"""The whole service under a steady stream, with alerts, assessments and requests. Does its memory stay flat?"""

import os
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.harness import Row
from benchmarks.ingest import FILE, SENSORS, STEP
from benchmarks.simulated import bridge_strain
from shm.monitor.tokens import create_token
from shm.times import SECOND, now
from tests.support import Publisher, Service, wait_for
from tests.support.readings import Bridge
from tests.support.sites import alerts_of, site

SECONDS = int(os.environ.get("BENCH_SECONDS", 900))
MODEL = """
[spectra.s0]
signal = "s0"
[variables.P]
distribution = "normal"
mean = "0 um/m"
std = 50
monitor = { signal = "s1", model = "level" }
[constants]
limit = "400 um/m"
[limit_states.strain]
g = "limit - P"
"""
PAGES = "/metrics", "/api/v1/structures", "/api/v1/structures/b/signals/s0", "/api/v1/alerts"


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as place, site(Path(place) / "data", assess_every="10 s") as installation:
        Bridge(installation, FILE + MODEL)
        headers = {"Authorization": f"Bearer {create_token(installation, 'viewer')}"}
        with (
            Service(installation.directory) as service,
            Publisher(service.mqtt_port) as gateway,
            httpx.Client(base_url=service.url, headers=headers, trust_env=False, timeout=60) as client,
        ):
            origin, started, sizes = now() // SECOND * SECOND, time.monotonic(), []
            for second in range(SECONDS):
                times = origin + second * SECOND + np.arange(0, SECOND, STEP)
                values = bridge_strain(times, second) + (900 if second % 30 == 10 else 0)
                for sensor in range(SENSORS):
                    gateway.send(f"shm/b/s{sensor}", {"t0": int(times[0]), "dt": STEP / SECOND, "v": values.tolist()})
                client.get(PAGES[second % len(PAGES)]).raise_for_status()
                processes = psutil.Process(service.process.pid), *service.children()
                sizes.append(sum(process.memory_info().rss for process in processes) / 1e6)
                time.sleep(max(started + second + 1 - time.monotonic(), 0))
            series = installation.structure("b").series.values()
            wait_for(lambda: all(len(installation.store.read(one)[0]) == SECONDS * 100 for one in series))
        assert alerts_of(installation, kind="threshold") and not alerts_of(installation, kind="system")
    # The first third is for warming up.
    _, early, late = (float(np.median(part)) for part in np.array_split(sizes, 3))
    work = f"Memory in a soak of {SECONDS / 60:g} min, last third beside the middle one"
    return [Row(work, late / early, "times", at_most=1.05, detail=f"{late:.0f} / {early:.0f} MB")]
