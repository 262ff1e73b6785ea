"""Ingest into InfluxDB, beside posting the same lines to it directly.

Ours starts from messages that wait in Mosquitto, and is done once all is compared with its thresholds and is in
InfluxDB, with PostgreSQL as the state store. The peer's lines are ready before its clock starts.
"""

import os
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from benchmarks.harness import Row, ratio_row
from benchmarks.ingest import FILE, ROUNDS, SENSORS, STEP, compared, halted, messages_from, publish
from benchmarks.simulated import bridge_strain
from shm.store.influxdb import points
from shm.store.influxdb.readings import requests_of
from shm.store.layers import Layer
from shm.times import HOUR, SECOND, now
from tests.support import InfluxDB, Mosquitto, PostgreSQL, Service, wait_for
from tests.support.readings import Bridge
from tests.support.sites import latest, site

MESSAGES = int(os.environ.get("BENCH_MESSAGES", 10_000))
SIZE = 100
LENGTH = MESSAGES * SIZE // SENSORS * STEP


def _directly(influxdb, url, start):
    times = np.arange(start, start + LENGTH, STEP)
    layer = Layer(1, 0, (times, bridge_strain(times)))
    lines = [line for one in range(SENSORS) for line in points.lines(f"01234567-{one}", "b", f"s{one}", layer)]
    bodies = list(requests_of(lines))
    with httpx.Client(params={"db": url.rpartition("/")[2]}, trust_env=False, timeout=60) as client:
        started = time.perf_counter()
        for body in bodies:
            client.post(f"http://127.0.0.1:{influxdb.port}/write", content=body).raise_for_status()
        return time.perf_counter() - started


def _ours(store, service, broker, start):
    with halted(service.process.pid):
        publish(broker.port, messages_from(start, MESSAGES, SIZE)[0])
    started = time.perf_counter()
    wait_for(lambda: compared(store, start + LENGTH - STEP), timeout=600)
    wait_for(lambda: (at := store.journal.progress("b")).stored == at.appended, timeout=600)
    return time.perf_counter() - started


def run() -> list[Row]:
    starts = [(now() - 2 * HOUR) // SECOND * SECOND + number * LENGTH for number in range(ROUNDS)]
    with tempfile.TemporaryDirectory() as place:
        scratch = Path(place)
        with InfluxDB(scratch / "influxdb") as influxdb, PostgreSQL(durable=True) as postgresql:
            urls = influxdb.new_url(), influxdb.new_url()
            influxdb.query(f"CREATE DATABASE {urls[1].rpartition('/')[2]}")
            settings = {"readings": urls[0], "state": postgresql.new_url(), "lease_timeout": "1 h"}
            with Mosquitto(scratch / "broker") as broker, site(scratch / "data", **settings) as installation:
                Bridge(installation, FILE)
                with Service(installation.directory, broker) as service:
                    wait_for(lambda: latest(installation))
                    ours, theirs = [], []
                    for start in starts:
                        ours.append(_ours(installation.store, service, broker, start))
                        with halted(service.process.pid):
                            theirs.append(_directly(influxdb, urls[1], start))
            totals = [
                influxdb.query("SELECT count(value), sum(value) FROM readings", url)[0]["values"][0] for url in urls
            ]
            assert totals[0][1] == totals[1][1] == ROUNDS * MESSAGES * SIZE, totals
            assert np.isclose(totals[0][2], totals[1][2]), totals
    rates = ([MESSAGES * SIZE / one for one in seconds] for seconds in (ours, theirs))
    return [ratio_row("Ingest into InfluxDB, rate beside writing the lines", *rates, unit="samples/s", at_least=0.5)]
