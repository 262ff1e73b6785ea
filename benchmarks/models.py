"""The structural models: whole commands on the examples, and a section against the package structuralcodes."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, ratio_row
from shm.examples import example_text

RUNS = 3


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


def ultimate_moments() -> tuple[list[float], list[float]]:
    """Microseconds for each, by the peer and by us, of a T-section whose concrete strength differs every time."""
    from shapely import Polygon
    from structuralcodes.geometry import SurfaceGeometry, add_reinforcement
    from structuralcodes.materials.basic import GenericMaterial
    from structuralcodes.materials.constitutive_laws import ElasticPlastic, Sargin
    from structuralcodes.sections import BeamSection

    from shm.mechanics import Bar, Concrete, Section, Steel, Tee

    half = [(750, 0), (750, -250), (150, -250), (150, -800)]
    outline = Polygon(half + [(-x, z) for x, z in reversed(half)])
    steel = GenericMaterial(7850, ElasticPlastic(200_000, 560, 0, 0.025))
    strengths, theirs, ours = np.random.default_rng(0).normal(38, 4, 20_000), [], []
    for _ in range(RUNS + 1):
        start = time.perf_counter()
        for strength in strengths[:5]:
            body = SurfaceGeometry(outline, GenericMaterial(2400, Sargin(strength)))
            geometry = add_reinforcement(body, (0, -750), math.sqrt(4 * 1890 / math.pi), steel)
            expected = -BeamSection(geometry).section_calculator.calculate_bending_strength().m_y
        theirs.append(1e6 * (time.perf_counter() - start) / 5)
        start = time.perf_counter()
        section = Section(Tee(1500, 800, 300, 250), Concrete(strengths), (Bar(1890, 750, Steel(560.0)),))
        found = section.under().ultimate_moment()
        ours.append(1e6 * (time.perf_counter() - start) / len(strengths))
        assert math.isclose(found[4], expected, rel_tol=0.01)
    return theirs[1:], ours[1:]


def run() -> list[Row]:
    # The first run after installing compiles the kernels.
    command("assess", "concerto")
    seconds, megabytes = np.median([command("assess", "concerto") for _ in range(RUNS)], axis=0).tolist()
    return [
        Row("Concerto: assessment with its thresholds", seconds, "s", at_most=10),
        Row("Concerto: peak memory", megabytes, "MB", at_most=500),
        Row("Concerto: forecast of 30 years", command("forecast", "concerto")[0], "s", at_most=30),
        Row("Road bridge: forecast of 30 years", command("forecast", "road-bridge")[0], "s", at_most=30),
        ratio_row("Ultimate moment: structuralcodes' time over ours", *ultimate_moments(), "µs"),
    ]
