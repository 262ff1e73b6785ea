"""One turn of the scheduler over many structures, each with ten sensors at 1 Hz and ten new minutes.

The real service runs with its two workers. The clock runs from its start, with the new readings in the journal, until
every structure has a new assessment. Two months of history make each assessment rest on a fit, as it would in service.
"""

import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Row
from ingest import Batch
from shm.monitor import work
from shm.monitor.intake import Intake
from shm.store.tables import assessments
from shm.times import DAY, HOUR, MINUTE, SECOND, now
from tests.support import InfluxDB, Mosquitto, PostgreSQL, Service, wait_for
from tests.support.readings import Bridge
from tests.support.sites import latest, site

MANY = int(os.environ.get("BENCH_STRUCTURES", 1_000))
ON_SERVERS = bool(os.environ.get("BENCH_SERVERS"))
SENSORS, DAYS = 10, 60
FILE = "".join(f'[sensors.s{n}]\nunit = "um/m"\nrate = "1 Hz"\nsilent_after = "1 day"\n' for n in range(1, SENSORS))
FILE += """
[sensors.s0]
unit = "um/m"
[variables.R]
distribution = "lognormal"
mean = "400 um/m"
cov = 0.08
[variables.Q]
distribution = "gumbel"
mean = "190 um/m"
cov = 0.15
period = "1 year"
monitor = { signal = "s0", model = "maxima", min_blocks = 30 }
[limit_states.bending]
g = "R - Q"
[thresholds.strain]
signal = "s0"
limit_state = "bending"
variable = "Q"
response = "Q"
[spectra.strain]
signal = "s1"
"""


def _feed(installation, name, sensors, times, rng):
    values = (rng.gumbel(60, 6, len(times)).round(1) for _ in sensors)
    Intake(installation).accept([Batch(name, f"s{n}", times, own) for n, own in zip(sensors, values, strict=True)])


def _turn(count):
    """Seconds, the peak memory of the service with its workers, and the share of results that rest on a fit."""
    rng, names = np.random.default_rng(0), [f"b{number}" for number in range(count)]
    start = now() // HOUR * HOUR - HOUR
    with ExitStack() as stack:
        scratch, settings = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if ON_SERVERS:
            settings["readings"] = stack.enter_context(InfluxDB(scratch / "influxdb")).new_url()
            settings["state"] = stack.enter_context(PostgreSQL(durable=True)).new_url()
        installation = stack.enter_context(site(scratch / "data", assess_every="1 day", **settings))
        for name in names:
            Bridge(installation, FILE, name)
            _feed(installation, name, [0], np.arange(start - DAYS * DAY, start - 10 * MINUTE, 30 * MINUTE), rng)
            _feed(installation, name, range(SENSORS), np.arange(start - 10 * MINUTE, start, SECOND), rng)
            work.settle(installation, name)
            work.summarise(installation, name)
        for name in names:
            _feed(installation, name, range(SENSORS), np.arange(start, start + 10 * MINUTE, SECOND), rng)

        broker, started, peak = stack.enter_context(Mosquitto(scratch / "broker")), time.perf_counter(), 0
        with Service(installation.directory, broker) as service:

            def done():
                nonlocal peak
                time.sleep(0.5)
                processes = psutil.Process(service.process.pid), *service.children()
                peak = max(peak, sum(process.memory_info().rss for process in processes))
                with installation.store.state.read() as connection:
                    assessed = len(assessments.latest_of_each(connection))
                return assessed == count and not installation.store.journal.waiting()

            wait_for(done, timeout=3600)
            seconds = time.perf_counter() - started
        results = [latest(installation, name) for name in names]
    assert all(one["limit_states"]["bending"]["beta"] for one in results)
    return seconds, peak, np.mean([one["variables"]["Q"]["basis"] == "monitoring" for one in results])


def run() -> list[Row]:
    (few, _, _), (many, peak, fitted) = _turn(MANY // 10), _turn(MANY)
    detail = f"{'InfluxDB and PostgreSQL' if ON_SERVERS else 'embedded stores'}; {fitted:.0%} rest on a fit"
    return [
        Row(f"Updating and assessing {MANY:,} structures", many, "s", at_most=0.6 * MANY, detail=detail),
        Row(
            f"The same, time beside {MANY // 10:,}", many / few, "times", at_most=12, detail=f"{many:.1f} / {few:.1f} s"
        ),
        Row("The same, memory of the service and its workers", peak / 1e6, "MB"),
    ]
