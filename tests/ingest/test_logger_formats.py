"""The makers' own formats, and archives. TDMS and xlsx files are written by other programs."""

import gzip
import io
import tarfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

from ingest.files import FileError
from tests.ingest.reading import at, read_file
from tests.ingest.samples import LVM, SEGMENT, TOA5, zipped

T = at("2025-05-16T08:30:00Z")
S = 10**6
CSV = b"time,a\n2025-05-16T08:30:00Z,1.5\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "the name says nothing"


def test_toa5_has_commas_in_names_and_nan_in_quotes(path):
    found = read_file(path, TOA5 + '"2025-05-16 08:30:00.05",0,1.5,"NAN"\r\n', timezone="UTC")
    assert found.series == {"v(1,2)": [(T + 50_000, 1.5)], "b": [(T + 50_000, None)]}


def test_a_toa5_table_with_no_rows_is_valid(path):
    assert read_file(path, TOA5).series == {}


@pytest.mark.parametrize(
    ("x_columns", "rows", "offsets"),
    [
        ("No", "X_Value\ta\tb\tComment\n\t1\t2\n\t3\t4\n", [0, 500_000]),
        ("One", "X_Value\ta\tb\tComment\n0\t1\t2\n0.75\t3\t4\tnote\n", [0, 750_000]),
        ("Multi", "X_Value\ta\tX_Value\tb\tComment\n0\t1\t0.1\t2\n0.5\t3\t0.6\t4\n", [100_000, 600_000]),
    ],
)
def test_lvm_has_no_time_column_one_or_one_for_each_channel(path, x_columns, rows, offsets):
    content = LVM.format(x_columns) + SEGMENT.format("08:30:00") + rows + "\n" + SEGMENT.format("08:31:00") + rows
    found = read_file(path, content, timezone="UTC")
    assert found.series["b"] == [(T + start + offsets[n], 2 + 2 * n) for start in (0, 60 * S) for n in (0, 1)]


def test_tdms_waveforms_and_channels_of_times(path):
    start = np.datetime64("2025-05-16T08:30:00", "us")
    wave = {"wf_start_time": start, "wf_increment": 0.25, "unit_string": "mm"}
    with TdmsWriter(str(path)) as writer:
        for values in ([1, 2], [3]):
            writer.write_segment([ChannelObject("fast", "a", np.array(values, np.int16), wave)])
        writer.write_segment(
            [
                ChannelObject("slow", "Time", start + np.array([0, 7 * S])),
                ChannelObject("slow", "b", np.array([0.5, np.nan])),
            ]
        )
    found = read_file(path)
    assert found.series == {"a": [(T, 1), (T + 250_000, 2), (T + 500_000, 3)], "b": [(T, 0.5), (T + 7 * S, None)]}
    assert found.units["a"] == "mm"


def test_tdms_times_that_cannot_be_true_are_bad(path):
    wave = {"wf_start_time": np.datetime64("2025-05-16T08:30:00", "us"), "wf_increment": 2e10}
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([ChannelObject("fast", "a", np.arange(20.0), wave)])
    found = read_file(path)
    assert (found.series, [row.readings for row in found.bad]) == ({"a": [(T, 0)]}, [19])


def test_a_workbook_may_have_its_notes_on_the_first_sheet(path):
    book = openpyxl.Workbook()
    book.active.append(["Logger", "north pier"])
    book.active.append(["Serial", 4711])
    first, second = book.create_sheet("May"), book.create_sheet("Parts")
    for row in (["Strains"], [], ["Time", "a [mm]"], [datetime.fromisoformat("2025-05-16 08:30:00.250"), 1.234]):
        first.append(row)
    for row in (
        ["Date", "Time", "b"],
        [date(2025, 5, 16), time(8, 30), -1e-7],
        [date(2025, 5, 16), time(8, 31), "2,5"],
    ):
        second.append(row)
    book.save(path)
    found = read_file(path, names=("a", "b"), timezone="UTC")
    assert found.series == {"a": [(T + 250_000, 1.234)], "b": [(T, -1e-7), (T + 60 * S, 2.5)]}


def test_a_sheet_that_would_not_fit_in_memory_is_refused(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 1
    book.save(path)
    with pytest.raises(FileError, match="10,000,000 cells"):
        read_file(path)


def tarred(content):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as bundle:
        entry = tarfile.TarInfo("a.csv")
        entry.size = len(content)
        bundle.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


@pytest.mark.parametrize(
    "content",
    [gzip.compress(CSV), zipped(a=CSV, **{"__MACOSX/._a": b"\0\5"}), zipped(a=gzip.compress(CSV)), tarred(CSV)],
    ids=["gzip", "zip", "both", "tar"],
)
def test_archives_are_told_from_their_content(path, content):
    assert read_file(path, content).series == {"a": [(T, 1.5)]}


def test_archives_that_are_cut_short_too_deep_or_too_large_are_refused(path):
    deep = CSV
    for _ in range(5):
        deep = gzip.compress(deep)
    large = gzip.compress(b"0" * 2**20) * 70
    for content, cause in ((gzip.compress(CSV)[:-5], "cut short"), (deep, "4 archives deep"), (large, "200 times")):
        with pytest.raises(FileError, match=cause):
            read_file(path, content)
