"""Structure files drafted from logger files."""

import pytest

from shm.monitor.drafting import draft_structure
from shm.monitor.import_options import import_options
from shm.structure import load_structure


def toa5(processes, seconds=(0, 30)):
    names = [f"c{number}" for number in range(len(processes))]
    rows = [
        ["TOA5", "pier", "CR6", "1", "OS", "CPU:x", "1", "table"],
        ["TIMESTAMP", "RECORD", *names],
        ["TS", "RN", *["mm"] * len(names)],
        ["", "", *processes],
        *([f"2025-05-16 08:30:{second:05.2f}", "1", *["1.5"] * len(names)] for second in seconds),
    ]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.fixture
def draft(tmp_path):
    def run(*contents, **options):
        for number, content in enumerate(contents):
            (tmp_path / f"{number}.dat").write_text(content)
        return draft_structure("b", tmp_path, import_options(timezone="UTC", **options))

    return run


def records(text):
    return [sensor.records for sensor in load_structure(text).sensors.values()]


def test_records_come_from_the_processing_of_a_toa5_file(draft):
    text = draft(toa5(["Smp", "Avg", "Max", "Min", "Std", ""]))
    assert records(text) == ["samples", "means", "peaks", "peaks", None, None]


@pytest.mark.parametrize(("seconds", "told"), [((0, 30), True), ((0,), True), ((0, 0.01), False)])
def test_slow_samples_are_said_to_declare_a_slow_load(draft, seconds, told):
    text = draft(toa5(["Smp"], seconds))
    assert records(text) == ["samples"]
    assert ("declares that the load is slow" in text) == told


@pytest.mark.parametrize("files", [["time,a\n1747384200,1\n"], [toa5(["Smp"]), toa5(["Avg"])]])
def test_where_the_files_do_not_tell_the_draft_says_what_to_choose(draft, files):
    text = draft(*files)
    assert records(text) == [None]
    assert "samples, means, peaks or events" in text
    assert "would make beta too high" in text
