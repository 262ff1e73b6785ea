"""Structure files drafted from logger files."""

import random

import numpy as np
import pytest

from ingest.files import FileError
from shm.monitor.drafting import draft_structure
from shm.monitor.import_options import import_options
from shm.signals import quality
from shm.structure import load_structure
from tests.ingest.mutation import RUNS, SEED, cases, damaged
from tests.ingest.reading import read_for
from tests.ingest.records import BINARY, WRITINGS, Record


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


@pytest.mark.parametrize("name", [*WRITINGS, *BINARY])
def test_a_draft_imports_its_own_file(name, tmp_path):
    """Also where the file is damaged: it is then refused, or each drafted sensor gets its column."""
    chance, path, writing = random.Random(SEED), tmp_path / "f", WRITINGS.get(name, WRITINGS["iso"])
    record = Record.drawn(chance, 10)
    sound = BINARY[name](record) if name in BINARY else "\n".join(writing.lines(record)).encode()
    options = writing.options_for(record)
    for content in (sound, *cases([sound], damaged, RUNS // 60)):
        path.write_bytes(content)
        said = []
        try:
            structure = load_structure(draft_structure("b", path, import_options(**options), said.append))
        except FileError:
            assert content != sound
            continue
        start = {"start": "2024-01-01"} if any("needs --start" in one for one in said) else {}
        found = read_for(structure, path, **options, **start)
        assert found.series.keys() <= structure.sensors.keys(), content
        if content == sound:
            assert (found.series.keys(), found.bad) == (structure.sensors.keys(), [])
            assert {sensor.interval for sensor in structure.sensors.values()} == {record.step * 10**6}


def test_remarks_running_numbers_and_second_times_make_no_sensor(draft):
    heading = "No.,time,epoch,Elapsed (s),since boot,hour,t,dead [mm],Remark,Door,Spare\n"
    row = "{n},{t:%Y-%m-%d %H:%M},{u},{s},{s},{t:%H},{b},,checked,open,\n"
    text = draft(heading + "".join(Record.drawn(random.Random(SEED)).rows(row)))
    assert list(load_structure(text).sensors) == ["t", "dead"]
    assert '"epoch" (a time)' in text


def test_a_state_beside_one_column_of_numbers_names_no_sensor(draft):
    assert list(load_structure(draft("time,w,Door\n1747384200,1,shut\n1747384201,2,open\n")).sensors) == ["w"]


def test_columns_with_the_same_heading_become_two_sensors(draft, tmp_path):
    structure = load_structure(draft('time,"Temp, °F","Temp, °F"\n1747384200,68,77\n'))
    found = read_for(structure, tmp_path / "0.dat")
    assert [list(own.values()) for own in found.series.values()] == [[68], [77]]


def test_a_file_that_an_import_would_refuse_gives_no_draft(draft):
    content = "time,w\n" + "".join(f"{1747384200 + n},{'x' if n % 3 == 0 else 1}\n" for n in range(90))
    with pytest.raises(FileError, match="--accept-loss"):
        draft(content)
    assert "same options: --accept-loss" in draft(content, accept_loss=True)


class TestStuckAfter:
    @pytest.fixture
    def stuck(self, draft):
        def run(values):
            times = 1747384200 + 600 * np.arange(len(values))
            text = draft("time,w [mm]\n" + "".join(f"{t},{v:.2f}\n" for t, v in zip(times, values, strict=True)))
            return quality.stuck(times * 10**6, np.round(values, 2), load_structure(text).sensors["w"].stuck_after)

        return run

    def test_a_gauge_that_rightly_rests_for_days_is_not_stuck(self, stuck):
        for seed in range(5):
            assert not stuck(np.cumsum(np.random.default_rng(seed).random(3000) < 0.004) * 0.01).any()

    def test_a_fault_in_the_record_does_not_become_its_normal(self, stuck):
        values = np.random.default_rng(0).normal(size=1000)
        values[400:700] = 9
        assert np.flatnonzero(stuck(values)).tolist() == list(range(400, 700))
        assert stuck(np.ones(200)).all()
