"""The slow path: disk, the cost of summarising, and that an update does not grow with the history."""

import sqlite3
import tempfile
import time
import tracemalloc
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row
from benchmarks.simulated import bridge_strain
from shm.monitor import Installation, assessing
from shm.monitor.summaries import update_summaries
from shm.times import DAY, HOUR, MINUTE, SECOND
from tests.support.readings import START, Bridge

FILE = """
service_life = "100 years"
[sensors.strain]
kind = "strain"
unit = "um/m"
rate = "{rate}"
[constants]
E = "210 GPa"
[signals.stress]
expression = "E * strain"
unit = "MPa"
[variables.R]
distribution = "normal"
mean = 400
std = 20
unit = "um/m"
[variables.Q]
distribution = "gumbel"
mean = 200
cov = 0.1
unit = "um/m"
period = "1 year"
monitor = {{ signal = "strain", model = "maxima", min_blocks = 20 }}
[limit_states.yielding]
g = "R - Q"
[spectra.weld]
signal = "stress"
detail = {{ curve = "EN 1993-1-9", category = "36 MPa" }}
"""
ONE_SIGNAL = '[sensors.strain]\nrate = "100 Hz"\n[spectra.strain]\nsignal = "strain"'


def _a_day_at_100_hz():
    """Seconds of reading and of summarising, and bytes for each sample."""
    reading, summarising = [], []
    with tempfile.TemporaryDirectory() as directory:
        with Installation(Path(directory)) as installation:
            bridge, store = Bridge(installation, ONE_SIGNAL), installation.store
            empty = _bytes(directory)
            for hour in range(24):
                times = START + hour * HOUR + np.arange(0, HOUR, SECOND // 100)
                bridge.feed("strain", times, bridge_strain(times, hour))
                store.store_journalled("b")
            store.mark_journalled("b")
            update_summaries(installation, installation.structure("b"))
            for round_number in range(3):
                bridge.apply(ONE_SIGNAL.replace("rate", f"valid_range = [-1000, {1000 + round_number}]\nrate"))
                applied, started = installation.structure("b"), time.perf_counter()
                samples = sum(len(times) for times, _ in store.chunks(applied.series["strain"]))
                reading.append(time.perf_counter() - started)
                update_summaries(installation, applied)
                summarising.append(time.perf_counter() - started - reading[-1])
            assert bridge.reader("strain").spectrum().readings == samples == DAY // SECOND * 100
        return reading, summarising, (_bytes(directory) - empty) / samples


def _bytes(directory):
    total = 0
    for name in ("readings.db", "state.db"):
        with closing(sqlite3.connect(Path(directory) / name)) as connection:
            used, free, size = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "freelist_count", "page_size")
            )
            total += (used - free) * size
    return total


def _updates(days):
    """A bridge with so much history at 1 Hz. Each step feeds it ten more minutes, and yields the update to make."""
    with tempfile.TemporaryDirectory() as directory, Installation(Path(directory)) as installation:
        bridge, rng = Bridge(installation, FILE.format(rate="1 Hz")), np.random.default_rng(0)
        end = START + 400 * DAY + 12 * HOUR

        def feed(start, stop):
            times = np.arange(start, stop, SECOND)
            lorries = rng.exponential(8, len(times)) * (rng.random(len(times)) < 0.01)
            bridge.feed(
                "strain",
                times,
                (lorries + 40 * np.sin(2 * np.pi * times / DAY) + rng.normal(0, 0.2, len(times))).round(1),
            )

        for start in range(end - days * DAY, end, 5 * DAY):
            feed(start, start + 5 * DAY)
            installation.store.store_journalled("b")
        bridge.assess()
        installation.store.trim_journal()

        def update():
            load = assessing.compute(installation, "b").result["variables"]["Q"]
            assert load["basis"] == "monitoring", load["warnings"]

        for start in count(end, 10 * MINUTE):
            feed(start, start + 10 * MINUTE)
            yield update


def _seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _month_and_year():
    """The seconds and the peak bytes of each. They are timed in turns, so that both meet the same machine."""
    with closing(_updates(30)) as month, closing(_updates(365)) as year:
        seconds = [(_seconds(next(month)), _seconds(next(year))) for _ in range(24)]
        return np.transpose(seconds).tolist(), (_peak_bytes(next(month)), _peak_bytes(next(year)))


def run() -> list[Row]:
    reading, summarising, size = in_process(_a_day_at_100_hz)
    (month, year), (month_bytes, year_bytes) = in_process(_month_and_year)
    return [
        Row("Disk for a 100 Hz signal rounded to 0.1, with windows and spectrum", size, "B a sample", at_most=2),
        ratio_row("Summarising, time beside reading and decoding", summarising, reading, at_most=10),
        ratio_row("Update after ten minutes, time with a year beside a month", year, month, at_most=1.5),
        Row(
            "The same, memory",
            year_bytes / month_bytes,
            "times",
            at_most=1.5,
            detail=f"{year_bytes / 1e6:.1f} / {month_bytes / 1e6:.1f} MB",
        ),
    ]
