"""One damaged row or heading leaves the other readings as they were, or the file is refused. Nothing else."""

import random
import re

import pytest

from ingest.files import FileError
from tests.ingest.mutation import RUNS, SEED
from tests.ingest.reading import read_for
from tests.ingest.records import WRITINGS, Record

JUNK = [",", ";", "\t", " ", '"', ".", "-", "#", "(", "x", "7", "\0", "µ", "NAN", "1,5", "1 500", "13/"]


def damaged(line, chance):
    """The lines that take its place."""
    at, digits = chance.randrange(len(line) + 1), [found.start() for found in re.finditer(r"\d", line)] or [0]
    digit = chance.choice(digits)
    cells = re.split(r"([,;\t]| +)", line)
    gone = chance.randrange(0, len(cells), 2)
    return chance.choice(
        [
            [line[:at]],
            [line[at:]],
            [line[:at] + line[at + 1 :]],
            [line[:at] + chance.choice(JUNK) + line[at:]],
            [line[:at] + chance.choice(JUNK) + line[at + 1 :]],
            [line[:digit] + str(chance.randrange(10)) + line[digit + 1 :]],
            [line[:digit] + str(chance.randrange(10)) + line[digit + 1 :]],
            [re.sub(r"(\d+)([/.])(\d+)", r"\3\2\1", line, count=1)],
            ["".join(cells[:gone] + cells[gone + 2 :])],
            [line[:at], line[at:]],
            [line + line],
            ["BATTERY LOW"],
            [""],
        ]
    )


@pytest.mark.parametrize("name", WRITINGS)
def test_one_damaged_row(name, tmp_path):
    chance, writing, path = random.Random(SEED), WRITINGS[name], tmp_path / "f"
    structure, read = writing.structure, 0
    for _ in range(runs := RUNS // 25):
        record = Record.drawn(chance)
        lines, options = writing.lines(record), writing.options_for(record)
        good = read_for(structure, path, "\n".join(lines) + "\n", **options).series
        each = writing.row.count("\n") + 1
        row = chance.choice([0, len(record.a) * each - 1, *(chance.randrange(len(record.a) * each) for _ in range(4))])
        # Without times, a first row that is gone altogether leaves a sound file that starts a row later.
        row = row or int("interval" in options)
        at = len(lines) - len(record.a) * each + row
        lines[at : at + 1] = damaged(lines[at], chance)
        try:
            found = read_for(structure, path, "\n".join(lines) + "\n", **options).series
        except FileError:
            continue
        read += 1
        for sensor in "ab":
            others = {time: value for time, value in good[sensor].items() if time != record.times[row // each]}
            assert others.items() <= found.get(sensor, {}).items(), (at, lines)
            assert len(found[sensor]) <= len(others) + 2, (at, lines)
    assert read >= runs / 6


@pytest.mark.parametrize("name", [name for name, writing in WRITINGS.items() if writing.head])
def test_one_damaged_heading(name, tmp_path):
    """A column may lose its own name or unit, which leaves another sound file. No other column may change."""
    chance, writing, path = random.Random(SEED), WRITINGS[name], tmp_path / "f"
    structure = writing.structure
    for _ in range(RUNS // 25):
        record = Record.drawn(chance)
        lines, options = writing.lines(record), writing.options_for(record)
        good = read_for(structure, path, "\n".join(lines) + "\n", **options).series
        at = chance.choice([at for at, line in enumerate(writing.head.splitlines()) if line and "Start" not in line])
        line, place = lines[at], chance.randrange(len(lines[at]))
        lines[at] = line[:place] + chance.choice([*JUNK, "", "", ""]) + line[place + chance.randint(0, 1) :]
        try:
            found = read_for(structure, path, "\n".join(lines) + "\n", **options).series
        except FileError:
            continue
        changed = [sensor for sensor in "ab" if found.get(sensor) != good[sensor]]
        assert len(changed) <= 1, (at, lines)
        for sensor in changed:
            unit_lost = dict(zip(record.times, getattr(record, sensor), strict=True))
            lost_here = bool(re.search("[m°*F]", line[place])) or lines[at].count("#") > line.count("#")
            assert not found.get(sensor) or (found[sensor] == unit_lost and lost_here), (at, lines)
