"""Daily summaries of a simulated slow load, for the parts that assess too often to go through the import."""

import numpy as np

from shm.assessment.inputs import Monitoring
from shm.signals.summaries import Summaries, summarise
from shm.signals.trace import Trace
from shm.structure import Structure, load_structure
from shm.times import DAY, HOUR, SECOND
from tests.trust.loggers import slow_load
from tests.trust.owner import section_tables, structure_file, table


def draw_days(rng, count: int):
    """So many days in a row, from any time of the year."""
    return np.datetime64("2021-01-01").astype(int) + rng.integers(365) + np.arange(count)


def structure_of(section, assumed_mean: float) -> Structure:
    assumed = {"distribution": "gumbel", "mean": assumed_mean, "cov": 0.05}
    sensor = table("sensors.load", kind="force", unit="kN", interval="1 h", records="samples")
    monitor = {"signal": "load", "model_cov": section.model_cov}
    return load_structure(structure_file(sensor, section_tables(section, assumed, monitor)))


def summaries_of(days, maxima) -> Summaries:
    readings = slow_load(days, maxima)
    windows = summarise(Trace.of(readings.times.astype(np.int64) * SECOND, readings.values), HOUR)
    starts = windows.start // DAY * DAY
    return windows.merged(starts, starts + DAY)


def after(summaries: Summaries, count: int) -> dict:
    """The arguments of an assessment at the end of so many days."""
    return {"monitoring": Monitoring(maxima={"P": summaries[:count]}), "at": int(summaries.end[count - 1])}
