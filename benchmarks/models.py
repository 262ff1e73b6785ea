"""The structural models: whole commands on the examples, and a section against the package structuralcodes."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row, timed
from shm.examples import example_text

RUNS = 3
STRENGTHS = np.random.default_rng(0).normal(38, 4, 20_000)
COMPARED = 5


def command(name: str, example: str) -> tuple[float, float]:
    """Seconds and peak megabytes of the command, start-up included."""
    with tempfile.TemporaryDirectory() as directory:
        (path := Path(directory) / "structure.toml").write_text(example_text(example), encoding="utf-8")
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "shm", name, path, "--json"], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return seconds, usage.ru_maxrss / 1024


def their_moments() -> tuple[list[float], list[float]]:
    """Microseconds for each ultimate moment of a T-section, and those of the first strengths."""
    from shapely import Polygon
    from structuralcodes.geometry import SurfaceGeometry, add_reinforcement
    from structuralcodes.materials.basic import GenericMaterial
    from structuralcodes.materials.constitutive_laws import ElasticPlastic, Sargin
    from structuralcodes.sections import BeamSection

    half = [(750, 0), (750, -250), (150, -250), (150, -800)]
    outline = Polygon(half + [(-x, z) for x, z in reversed(half)])
    steel = GenericMaterial(7850, ElasticPlastic(200_000, 560, 0, 0.025))

    def moment(strength):
        body = SurfaceGeometry(outline, GenericMaterial(2400, Sargin(strength)))
        geometry = add_reinforcement(body, (0, -750), math.sqrt(4 * 1890 / math.pi), steel)
        return -BeamSection(geometry).section_calculator.calculate_bending_strength().m_y

    seconds, moments = timed(lambda: [moment(strength) for strength in STRENGTHS[:COMPARED]], RUNS)
    return [1e6 * one / COMPARED for one in seconds], moments


def our_moments() -> tuple[list[float], list[float]]:
    from shm.mechanics import Bar, Concrete, Section, Steel, Tee

    def moments():
        section = Section(Tee(1500, 800, 300, 250), Concrete(STRENGTHS), (Bar(1890, 750, Steel(560.0)),))
        return section.under().ultimate_moment()

    seconds, found = timed(moments, RUNS)
    return [1e6 * one / len(STRENGTHS) for one in seconds], found[:COMPARED].tolist()


def run() -> list[Row]:
    # The first run after installing compiles the kernels.
    command("assess", "concerto")
    seconds, megabytes = np.median([command("assess", "concerto") for _ in range(RUNS)], axis=0).tolist()
    (theirs, expected), (ours, found) = in_process(their_moments), in_process(our_moments)
    np.testing.assert_allclose(found, expected, rtol=0.01)
    return [
        Row("Concerto: assessment with its thresholds", seconds, "s", at_most=10),
        Row("Concerto: peak memory", megabytes, "MB", at_most=500),
        Row("Concerto: forecast of 30 years", command("forecast", "concerto")[0], "s", at_most=30),
        Row("Road bridge: forecast of 30 years", command("forecast", "road-bridge")[0], "s", at_most=30),
        ratio_row("Ultimate moment: structuralcodes' time over ours", theirs, ours, "µs"),
    ]
