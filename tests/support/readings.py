"""Structures and readings put straight into an installation, for tests of what follows from them."""

import csv
import io

import numpy as np

from ingest import Batch
from shm.monitor import work
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Intake
from shm.monitor.summaries.reading import SignalReader
from shm.times import parse_time
from tests.support.commands import run_shm

START = parse_time("2024-01-01")  # a Monday


class Bridge:
    """The structure `b`, from the text of its file after the id."""

    def __init__(self, installation, text, name="b"):
        self.installation, self.id = installation, name
        self.apply(text)

    def apply(self, text):
        apply_definition(self.installation, f'[structure]\nid = "{self.id}"\n{text}')

    def feed(self, sensor, times, values):
        batch = Batch(self.id, sensor, np.asarray(times, np.int64), np.asarray(values, np.float64))
        assert not Intake(self.installation).accept([batch]).rejected

    def summarise(self):
        work.summarise(self.installation, self.id)

    def assess(self, method="auto"):
        return work.assess_stored(self.installation, self.id, method)

    def reader(self, signal, form="compensated"):
        return SignalReader(self.installation, self.installation.structure(self.id), signal, form)


def exported(data, *arguments):
    """Times and values from `shm export`, with None for a missing value."""
    header, *rows = csv.reader(io.StringIO(run_shm("export", *arguments, data=data).stdout))
    assert header == ["time", "value"]
    return [parse_time(time) for time, _ in rows], [float(value) if value else None for _, value in rows]
