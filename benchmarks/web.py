"""The API over HTTP: a year of one signal, a portfolio of 1,000, and ingest while ten clients read."""

import multiprocessing
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import httpx
import numpy as np

from benchmarks import ingest
from benchmarks.harness import Row, ratio_row
from benchmarks.simulated import bridge_strain
from shm.monitor import Installation
from shm.monitor.alerting import alert_on_assessment
from shm.monitor.tokens import create_token
from shm.store.tables import assessments
from shm.times import DAY, HOUR, SECOND, iso, now
from tests.support import Mosquitto, Service, wait_for
from tests.support.readings import Bridge

STRUCTURES, CLIENTS, ROUNDS = 1000, 10, 3
LONGEST_READING = 300  # seconds
MODEL = """
[sensors.strain]
[variables]
R = { distribution = "normal", mean = 150, std = 8 }
S = { distribution = "normal", mean = 70, std = 6 }
[limit_states.bending]
g = "R - S"
"""
READ = ("/", "/api/v1/alerts", "/structures/b/signals/s0/chart?last=604800", "/api/v1/structures/b/assessment")


def _client(service, secret):
    return httpx.Client(base_url=service, headers={"Authorization": f"Bearer {secret}"}, trust_env=False, timeout=60)


def _timed(work, client, address, at_most):
    seconds = []
    for _ in range(7):
        started = time.perf_counter()
        answer = client.get(address).raise_for_status()
        seconds.append(time.perf_counter() - started)
    detail = f"median of 7; first {seconds[0] * 1000:.0f} ms; {len(answer.content) / 1000:.0f} kB"
    return Row(work, median(seconds) * 1000, "ms", at_most=at_most, detail=detail), answer


def _a_year(directory):
    with Installation(directory / "year") as installation:
        bridge = Bridge(installation, '[sensors.strain]\nrate = "1 Hz"\nsilent_after = "30 days"')
        end, highest = now() // SECOND * SECOND, -np.inf
        for start in range(end - 365 * DAY, end, 5 * DAY):
            times = np.arange(start, start + 5 * DAY, SECOND)
            values = 40 * np.sin(2 * np.pi * (times % DAY) / DAY) + np.resize(bridge_strain(times[:3600]), len(times))
            bridge.feed("strain", times, values.round(1))
            installation.store.store_journalled("b")
            highest = max(highest, values.round(1).max())
        bridge.assess()
        with Service(installation.directory) as service:
            client = _client(service.url, create_token(installation, "viewer"))
            address = f"/api/v1/structures/b/signals/strain?from={iso(end - 365 * DAY)}&to={iso(end)}"
            row, answer = _timed("A year of one signal at 1 Hz", client, address, 300)
    assert (max(answer.json()["v"]), answer.json()["readings"]) == (highest, 365 * 86_400)
    return row


def _portfolio(directory):
    """Each has readings and 20 assessments, which are copies of one. Every tenth is below its target."""
    with Installation(directory / "portfolio") as installation:
        result = Bridge(installation, MODEL, "s0").assess()
        for number in range(STRUCTURES):
            bridge = Bridge(installation, MODEL, f"s{number}")
            bridge.feed("strain", [now()], [1.0])
            applied, weak = installation.structure(bridge.id), number % 10 == 9
            result["limit_states"]["bending"] |= {
                "beta": 4.0 if weak else 8.0,
                "status": "below_target" if weak else "ok",
            }
            with installation.store.state.write() as connection:
                for age in range(19, -1, -1):
                    assessments.add(connection, bridge.id, 1, now() - 3 * age * DAY, result)
                alert_on_assessment(connection, applied, result, now())
        with Service(installation.directory, assess_every="1 day") as service:
            wait_for(lambda: not installation.store.journal.waiting(), "the journal to empty", 300)
            client = _client(service.url, create_token(installation, "viewer"))
            row, answer = _timed("The portfolio of 1,000, all as JSON", client, "/api/v1/structures?limit=1000", 1000)
            assert len(answer.json()["items"]) == STRUCTURES
            return [row, _timed("The portfolio of 1,000, its page", client, "/", 1000)[0]]


def _read(url, secrets, stop, answered):
    def one_client(secret):
        client, deadline = _client(url, secret), time.monotonic() + LONGEST_READING
        for address in READ * 10_000:
            if stop.is_set() or time.monotonic() > deadline:
                return
            client.get(address).raise_for_status()
            with answered.get_lock():
                answered.value += 1

    for secret in secrets:
        threading.Thread(target=one_client, args=(secret,)).start()


@contextmanager
def _readers(service, secrets):
    """Each asks again as soon as it has its answer."""
    context = multiprocessing.get_context("fork")
    stop, answered = context.Event(), context.Value("q", 0)
    readers = context.Process(target=_read, args=(service.url, secrets, stop, answered))
    readers.start()
    try:
        yield answered
    finally:
        stop.set()
        readers.join()


def _ingest_while_read(directory):
    """As benchmarks/ingest.py times it. The rounds with and without readers take turns."""
    count, size = 20_000, 100
    length = count * size // ingest.SENSORS * ingest.STEP
    start = (now() - 8 * HOUR) // SECOND * SECOND
    rates, answers = {0: [], CLIENTS: []}, []
    with Installation(directory / "ingest") as installation, Mosquitto(directory / "broker") as broker:
        bridge = Bridge(installation, ingest.FILE)
        bridge.assess()
        secrets = [create_token(installation, "viewer") for _ in range(CLIENTS)]
        with Service(installation.directory, broker, assess_every="1 day") as service:
            for clients in [*rates] * ROUNDS:
                with ingest.halted(service.process.pid):
                    ingest.publish(broker.port, ingest.messages_from(start, count, size)[0])
                start += length
                started = time.perf_counter()
                with _readers(service, secrets[:clients]) as answered:
                    wait_for(lambda end=start - ingest.STEP: ingest.compared(installation.store, end), timeout=280)
                    seconds = time.perf_counter() - started
                    rates[clients].append(count * size / seconds)
                    answers += [answered.value / seconds] if clients else []
                # So that every round's readers find the same work.
                bridge.summarise()
    return [
        ratio_row("Ingest at full rate while ten clients read", rates[CLIENTS], rates[0], "samples/s", at_least=0.8),
        Row("Answers to them meanwhile", median(answers), "a second"),
    ]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        return [_a_year(directory), *_portfolio(directory), *_ingest_while_read(directory)]
