"""Public measurements and reference values, which lie beside the project and not in it."""

from pathlib import Path

import pytest

from shm.times import SECOND, parse_time

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}; docs/validation.md says where it comes from", allow_module_level=True)
    return path


def catman_column(path, name):
    """Read without the product's reader: each channel follows the time column to its left."""
    lines = path.read_text(encoding="cp1252").splitlines()
    names = [title.split(" CH=")[0] for title in lines[8].split("\t")]
    column = names.index(name)
    clock = max(index for index in range(column) if names[index].startswith("Zeit"))
    day, time = lines[12].split("\t")[clock].removeprefix("T0 =").split()
    start = parse_time("-".join(reversed(day.split("."))) + f"T{time}Z")
    rows = [line.replace(",", ".").split("\t") for line in lines[37:] if line.strip()]
    values = [float(row[column]) for row in rows]
    return [start + round(float(row[clock]) * SECOND) for row in rows], [None if v <= -1e6 else v for v in values]
