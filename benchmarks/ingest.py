"""Ingest through Mosquitto, beside a bare paho client that commits a SQLite row for each sample.

Each side is halted while the broker queues the messages, and timed while it works them off, so that the publisher
takes no processor from it. Ours is done once all is compared with its thresholds and is in the readings store.
"""

import json
import multiprocessing
import queue
import sqlite3
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt
import psutil
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from benchmarks.harness import Row, ratio_row
from benchmarks.simulated import bridge_strain
from shm.monitor import Installation
from shm.store.tables import assessments, cursors
from shm.times import HOUR, SECOND, now
from tests.support import Mosquitto, Publisher, Service, wait_for
from tests.support.readings import Bridge

SENSORS, ROUNDS, STEP = 10, 3, SECOND // 100
SENSOR = """
[sensors.s{0}]
kind = "strain"
unit = "um/m"
rate = "100 Hz"
silent_after = "1 day"
valid_range = [-2000, 2000]
calibration = [{{ gain = 1.01, offset = 3 }}]
[thresholds.s{0}]
signal = "s{0}"
warning = 800
alarm = 1000
"""
FILE = "".join(SENSOR.format(number) for number in range(SENSORS))


def messages_from(start, count, size):
    """Each sensor in turn, and the sum of all values."""
    times = start + np.arange(count * size // SENSORS) * STEP
    values = bridge_strain(times)
    payloads = [
        json.dumps({"t0": t, "dt": STEP / SECOND, "v": v} if size > 1 else {"t": t, "v": v[0]})
        for t, v in zip(times[::size].tolist(), values.reshape(-1, size).tolist(), strict=True)
    ]
    return [(f"shm/b/s{number}", payload) for payload in payloads for number in range(SENSORS)], SENSORS * values.sum()


def publish(port, messages):
    with Publisher(port) as gateway:
        for start in range(0, len(messages), 5000):
            for sent in [gateway.send(*message) for message in messages[start : start + 5000]]:
                sent.wait_for_publish(120)


@contextmanager
def halted(pid):
    process = psutil.Process(pid)
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def _bare_client(port, file, stored):
    """As an expert would: a wide window, and one commit for all the messages that have arrived meanwhile."""
    database, arrived = sqlite3.connect(file), queue.SimpleQueue()
    database.executescript(
        "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;"
        "CREATE TABLE readings (series INTEGER, time INTEGER, value REAL, PRIMARY KEY (series, time)) WITHOUT ROWID"
    )
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "bare", protocol=mqtt.MQTTv5, manual_ack=True)
    client.on_message = lambda _, __, message: arrived.put(message)
    client.on_subscribe = lambda *_: setattr(stored, "value", 0)
    window = Properties(PacketTypes.CONNECT)
    window.ReceiveMaximum = 2000
    client.connect("127.0.0.1", port, properties=window)
    client.subscribe("shm/#", qos=1)
    client.loop_start()
    while True:
        messages, rows = [arrived.get(), *(arrived.get() for _ in range(arrived.qsize()))], []
        for message in messages:
            series, body = int(message.topic.rpartition("/s")[2]), json.loads(message.payload)
            if "t" in body:
                rows.append((series, body["t"], body["v"]))
            else:
                start, step = body["t0"], round(body["dt"] * SECOND)
                rows += [(series, start + number * step, value) for number, value in enumerate(body["v"])]
        with database:
            database.executemany("INSERT OR IGNORE INTO readings VALUES (?, ?, ?)", rows)
        for message in messages:
            client.ack(message.mid, 1)
        stored.value += len(rows)


def _bare(directory, rounds, samples):
    context, seconds = multiprocessing.get_context("spawn"), []
    stored = context.Value("q", -1)
    with Mosquitto(directory / "bare") as broker:
        client = context.Process(target=_bare_client, args=(broker.port, directory / "bare.db", stored), daemon=True)
        client.start()
        wait_for(lambda: stored.value == 0)
        for number, messages in enumerate(rounds, 1):
            with halted(client.pid):
                publish(broker.port, messages)
            started = time.perf_counter()
            wait_for(lambda goal=number * samples: stored.value == goal, timeout=600)
            seconds.append(time.perf_counter() - started)
        client.kill()
    return seconds, sqlite3.connect(directory / "bare.db").execute("SELECT sum(value) FROM readings").fetchone()[0]


def _ours(directory, rounds, ends):
    seconds = []
    with Installation(directory / "data") as installation, Mosquitto(directory / "ours") as broker:
        Bridge(installation, FILE)
        store, series = installation.store, installation.structure("b").series.values()
        with Service(installation.directory, broker) as service:
            wait_for(lambda: _assessed(installation))
            for messages, end in zip(rounds, ends, strict=True):
                with halted(service.process.pid):
                    publish(broker.port, messages)
                started = time.perf_counter()
                wait_for(lambda end=end: compared(store, end), timeout=600)
                store.store_journalled("b")
                seconds.append(time.perf_counter() - started)
        return seconds, sum(values.sum() for one in series for _, values in store.chunks(one))


def _assessed(installation):
    with installation.store.state.read() as connection:
        return assessments.history(connection, "b", limit=1)


def compared(store, end):
    if store.journal.newest_readings().get("b", 0) < end:
        return False
    with store.state.read() as connection:
        reached = cursors.position(connection, store.journal.id, "b", cursors.ALERTING)
    return reached >= store.journal.progress("b").appended


def _rates(count, size, least):
    length = count * size // SENSORS * STEP
    starts = [(now() - 2 * HOUR) // SECOND * SECOND + number * length for number in range(ROUNDS)]
    rounds, sums = zip(*(messages_from(start, count, size) for start in starts), strict=True)
    with tempfile.TemporaryDirectory() as directory:
        theirs, expected = _bare(Path(directory), rounds, count * size)
        ours, found = _ours(Path(directory), rounds, [start + length - STEP for start in starts])
    assert np.allclose([found, expected], sum(sums)), (found, expected, sum(sums))
    rates = ([count * size / one for one in seconds] for seconds in (ours, theirs))
    return ratio_row(f"Ingest in messages of {size}, rate beside bare paho", *rates, unit="samples/s", at_least=least)


def _memory():
    """The peak of the resident sizes of the service, its own broker and its worker, added up, under full ingest."""
    start, peak = now() - 2 * HOUR, 0
    with tempfile.TemporaryDirectory() as directory, Installation(Path(directory) / "data") as installation:
        Bridge(installation, FILE + '[spectra.s0]\nsignal = "s0"')
        with Service(installation.directory, assess_every="5 s") as service:
            for number in range(10):
                publish(service.mqtt_port, messages_from(start + number * 300 * SECOND, 3000, 100)[0])
                processes = [psutil.Process(service.process.pid), *service.children()]
                peak = max(peak, sum(process.memory_info().rss for process in processes))
            assert _assessed(installation) and len(processes) >= 3, "The worker or the broker was not counted."
    return Row("Memory of service, broker and worker under full ingest", peak / 1e6, "MB", at_most=500)


def run() -> list[Row]:
    return [_rates(10_000, 100, least=1), _rates(20_000, 1, least=0.5), _memory()]
