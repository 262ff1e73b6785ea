"""`shm import` of a large CSV, against `pandas.read_csv` with its dates parsed. The readings are simulated.

Both sides are whole processes, from their start. SHM_BENCH_MEGABYTES sets the smaller file's size.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.harness import Row, in_process, ratio_row

SENSORS = [f"e{number}" for number in range(1, 9)]
SHM = [sys.executable, "-m", "shm"]
_ROWS_AT_ONCE = 100_000
_PANDAS = "import sys, pandas; assert pandas.read_csv(sys.argv[1], parse_dates=['time'])['time'].dtype.kind == 'M'"


def write_file(path: Path, megabytes: float) -> int:
    """Eight strain gauges at 100 Hz. Returns the number of readings."""
    random = np.random.default_rng(0)
    rows = 0
    with path.open("wb") as file:
        file.write(f"time,{','.join(SENSORS)}\n".encode())
        while file.tell() < megabytes * 1e6:
            index = rows + np.arange(_ROWS_AT_ONCE)
            times = pa.array(np.datetime64("2024-05-06T00:00:00.000") + index * 10).cast(pa.string())
            strains = {
                name: np.round(50 * np.sin(index / 300) + random.normal(0, 2, len(index)), 3) for name in SENSORS
            }
            table = pa.table({"time": pc.replace_substring(times, "T", " "), **strains})
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
            rows += _ROWS_AT_ONCE
    return rows * len(SENSORS)


def measure(command: list[str | Path]) -> tuple[float, float, bytes]:
    """Seconds, the peak of memory in MB, and the output."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, output


def import_file(scratch: Path, path: Path, readings: int) -> tuple[float, float]:
    data, definition = scratch / "data", scratch / "bench.toml"
    sensors = "".join(f'[sensors.{name}]\nunit = "um/m"\nrate = "100 Hz"\n' for name in SENSORS)
    limit = '[thresholds.strain]\nsignal = "e1"\nalarm = 500\n'
    definition.write_text(f'[structure]\nid = "bench"\ntimezone = "UTC"\nsimulated = true\n{sensors}{limit}')
    measure([*SHM, "apply", definition, "--data", data])
    # From a fresh process, since a child's peak of memory starts at its parent's.
    seconds, megabytes, output = in_process(measure, [*SHM, "import", "bench", path, "--data", data, "--json"])
    assert json.loads(output)["stored"] == readings
    shutil.rmtree(data)
    return seconds, megabytes


def run() -> list[Row]:
    size = float(os.environ.get("SHM_BENCH_MEGABYTES", 100))
    with tempfile.TemporaryDirectory(prefix="shm-bench-") as directory:
        scratch, path = Path(directory), Path(directory, "strains.csv")
        few = in_process(write_file, path, size)
        pandas, ours = [], []
        for _ in range(3):
            pandas.append(measure([sys.executable, "-c", _PANDAS, path])[0])
            seconds, small_memory = import_file(scratch, path, few)
            ours.append(seconds)
        small = median(ours)
        many = in_process(write_file, path, 10 * size)
        large, large_memory = import_file(scratch, path, many)
    sizes = f"{few:,} and {many:,} readings"
    return [
        ratio_row(f"Import of {size:g} MB against pandas", ours, pandas, at_most=4),
        Row(
            "Ten times the size",
            large / small * 10 * few / many,
            "x the time",
            at_most=10,
            detail=f"{large:.1f} s; {sizes}",
        ),
        Row(
            "Memory at ten times the size",
            large_memory / small_memory,
            "x",
            at_most=1.2,
            detail=f"{small_memory:.0f} MB before",
        ),
        Row("Peak memory", max(small_memory, large_memory), "MB", at_most=500),
    ]
