"""From publishing a reading to its webhook, while other readings pour in and assessments run. All are simulated."""

import json
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from sqlalchemy import func, select

from benchmarks.harness import Row
from shm.monitor import Installation
from shm.monitor.definitions import apply_definition
from shm.store.tables.assessments import assessments
from shm.times import SECOND, now
from tests.support import Mosquitto, Publisher, Service, wait_for
from tests.support.alerting import WebReceiver

SENSORS, RATE, PER_MESSAGE = 50, 1000, 100
OVERLOADS = int(os.environ.get("BENCH_OVERLOADS", "500"))
WARM_UP_SECONDS = 5

MODEL = """
[structure]
id = "b"
simulated = true
[sensors.probe]
[thresholds.probe]
signal = "probe"
alarm = 10
off_delay = 0
[variables.R]
distribution = "lognormal"
mean = 420
std = 20
[variables.P]
distribution = "gumbel"
mean = 100
std = 10
period = "1 year"
monitor = { signal = "s0", model = "maxima", block = "1 day" }
[limit_states.bending]
g = "R - P"
[spectra.s0]
signal = "s0"
[[notify]]
channel = "hook"
kinds = ["threshold"]
"""
SENSOR = """
[sensors.s{0}]
rate = "{1} Hz"
valid_range = [-50, 50]
[thresholds.s{0}]
signal = "s{0}"
warning = 8
alarm = 9
"""


def pour(port, stop, sent):
    random = np.random.default_rng(0)
    values = [json.dumps(random.normal(0, 1, PER_MESSAGE).round(3).tolist()) for _ in range(101)]
    started, step = now(), PER_MESSAGE * SECOND // RATE
    with Publisher(port) as gateway:
        while not stop.is_set():
            turn, sensor = divmod(sent.value, SENSORS)
            time.sleep(max(started + sent.value * step // SENSORS - now(), 0) / SECOND)
            payload = f'{{"t0": {started + (turn - 1) * step}, "dt": {1 / RATE}, "v": {values[sent.value % 101]}}}'
            gateway.send(f"shm/b/s{sensor}", payload)
            sent.value += 1


def probe(port, receiver):
    """The latency of each overload in ms. None waits for the one before, so a stall counts in full."""
    published, arrived = {}, {}
    receiver.on_request = lambda body: arrived.setdefault(body["alert"]["value"], time.perf_counter())
    pauses = np.random.default_rng(1).uniform(0.02, 0.1, OVERLOADS)
    with Publisher(port) as gateway:
        for value, pause in enumerate(pauses, 100):
            published[value] = time.perf_counter()
            for reading in (value, 0):
                gateway.send("shm/b/probe", {"t": now(), "v": reading})
                time.sleep(pause)
        wait_for(lambda: published.keys() <= arrived.keys(), "every webhook")
    return np.array([arrived[value] - at for value, at in published.items()]) * 1000


def run():
    spawn = multiprocessing.get_context("spawn")
    stop, sent = spawn.Event(), spawn.Value("q", 0, lock=False)
    with (
        tempfile.TemporaryDirectory() as scratch,
        WebReceiver() as receiver,
        Mosquitto(Path(scratch) / "broker") as broker,
    ):
        data = Path(scratch) / "data"
        data.mkdir()
        (data / "shm.toml").write_text(f'assess_every = "5 s"\n[channels.hook]\nwebhook = "{receiver.url}"\n')
        with Installation(data) as installation:
            apply_definition(installation, MODEL + "".join(SENSOR.format(n, RATE) for n in range(SENSORS)))

            def assessed():
                with installation.store.state.read() as connection:
                    return connection.scalar(select(func.count()).select_from(assessments))

            with Service(data, broker):
                load = spawn.Process(target=pour, args=(broker.port, stop, sent), daemon=True)
                load.start()
                try:
                    wait_for(lambda: sent.value * PER_MESSAGE > WARM_UP_SECONDS * SENSORS * RATE, "the load")
                    before = time.monotonic(), sent.value, assessed()
                    latencies = probe(broker.port, receiver)
                    seconds, messages, runs = np.subtract((time.monotonic(), sent.value, assessed()), before)
                finally:
                    stop.set()
                    load.join()
    median, worst = np.median(latencies), latencies.max()
    detail = f"{OVERLOADS} overloads: median {median:.0f} ms, slowest {worst:.0f} ms"
    return [
        Row(
            "Reading to webhook, 99th percentile", float(np.percentile(latencies, 99)), "ms", at_most=250, detail=detail
        ),
        Row("Readings published meanwhile", float(messages * PER_MESSAGE / seconds), "samples/s", at_least=49_500),
        Row("Assessments meanwhile", float(runs), "", at_least=1),
    ]
