"""The formats of this field. The files are simulated, after their makers' descriptions."""

import random
import struct
from datetime import timedelta

import pytest

from ingest.files import FileError, archives
from tests.ingest.mutation import RUNS, SEED
from tests.ingest.reading import at, read_file, read_for
from tests.ingest.records import BINARY, TOB_STAMP, WRITINGS, Record, parquet, tob1, tob3


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_file(tmp_path / "f", content, **{"timezone": "UTC"} | options)


@pytest.fixture
def record():
    return Record.drawn(random.Random(SEED), 40)


@pytest.mark.parametrize("name", [*(name for name in WRITINGS if name != "enlight"), *BINARY])
def test_every_format_gives_the_record(name, tmp_path):
    chance, writing = random.Random(SEED), WRITINGS.get(name, WRITINGS["iso"])
    for _ in range(RUNS // 60):
        record = Record.drawn(chance)
        content = BINARY[name](record) if name in BINARY else "\r\n".join(writing.lines(record))
        found = read_for(writing.structure, tmp_path / "f", content, **writing.options_for(record))
        assert (found.bad, found.warnings) == ([], [])
        for sensor, expected in writing.expected(record).items():
            assert found.series[sensor] == pytest.approx(expected)


class TestTimesInParts:
    def test_each_array_has_its_own_columns_and_2400_ends_its_day(self, read):
        found = read("110,2024,366,2330,1.5\n110,2024,366,2400,-.5\n24,2024,366,2400,7,8.5\n110,2025,1,30,-6999\n")
        midnight = at("2025-01-01")
        assert found.series["110.column 5"][:2] == [(midnight - 1800 * 10**6, 1.5), (midnight, -0.5)]
        assert (found.series["24.column 6"], found.bad) == ([(midnight, 8.5)], [])

    def test_seconds_show_where_rows_share_a_minute(self, read):
        times = [(1528, 58), (1528, 59), (1529, 0), (1529, 1)]
        found = read("".join(f"{array},2002,7,{hhmm},{s},.{array}\n" for hhmm, s in times for array in (108, 112)))
        assert found.series["112.column 6"] == [(at("2002-01-07T15:28:58") + n * 10**6, 0.112) for n in range(4)]

    def test_a_spreadsheet_may_have_quoted_every_cell(self, read):
        assert read('"110","2025","136","2330","1.5"\n').series == {"110.column 5": [(at("2025-05-16T23:30"), 1.5)]}

    def test_an_array_that_first_comes_late_is_read(self, read):
        rows = [f"1,2025,136,{n // 60 * 100 + n % 60},1.5\n" for n in range(1200)]
        assert read("".join(rows) + "2,2025,136,2400,2.5\n").series["2.column 5"] == [(at("2025-05-17"), 2.5)]

    @pytest.mark.parametrize("date", ["%j", "%-m,%-d"])
    @pytest.mark.parametrize("time", ["%H%M", "%-H,%-M"])
    @pytest.mark.parametrize("name", ["", "Logger1,"])
    def test_the_four_forms_of_geokon(self, read, record, date, time, name):
        found = read("\n".join(record.rows(f"{name}{{t:%Y,{date},{time}}},0,2.98,{{a:.2f}},---,{{n}}")))
        assert list(found.series.values())[1] == list(zip(record.times, record.a, strict=True))

    def test_two_forms_that_both_fit_are_asked_about(self, read):
        content = "110,2025,5,10,12,1.5\n110,2025,5,20,12,1.5\n"
        with pytest.raises(FileError, match="--time-format day-hhmm or"):
            read(content)
        assert read(content, time_format="day-hhmm").times("110.column 6")[0] == at("2025-01-05T00:10")

    def test_arrays_without_a_year_take_it_from_the_start(self, read):
        content = "110,365,2300,1.5\n110,365,2330,1.5\n110,365,2400,1.5\n110,1,30,1.5\n"
        with pytest.raises(FileError, match=r"no year.*--start"):
            read(content)
        assert read(content, start="2022-12-31").times("110.column 4")[::3] == [
            at("2022-12-31T23:00"),
            at("2023-01-01T00:30"),
        ]


def test_a_lost_peak_does_not_shift_the_others(read):
    rows = ["2\t1\t1530,1\t1540,1\t1550,1"] * 8 + [
        "1\t1\t1540,2\t1550,2",
        "2\t0\t1530,3\t1540,3",
        "1\t1\t1535,0\t1550,4",
    ]
    lines = (f"6/5/2025 08:30:{n:02}.00000\t{row}\n" for n, row in enumerate(rows))
    found = read("3\nCulture: pt-PT \nTimestamp\t# CH 1\t# CH 2\n" + "".join(lines))
    assert [found.values(f"CH {name}")[8:] for name in ("1 peak 1", "1 peak 2", "2 peak 1")] == [
        [None, 1530.3],
        [1540.2, 1540.3],
        [1550.2, None, 1550.4],
    ]
    assert ([row.line for row in found.bad], found.times("CH 2 peak 1")[0]) == ([14, 14], at("2025-05-06T08:30"))


def test_a_start_that_contradicts_dewesofts_is_named(read, record):
    start = record.moments[0] + timedelta(days=1)
    (warning,) = read("\n".join(WRITINGS["dewesoft"].lines(record)), start=start).warnings
    assert "The header gives the start" in warning


class TestBinaryCampbell:
    @pytest.mark.parametrize(("bits", "value"), [(0x1F3F, 7999), (0xE001, -0.001), (0x2005, 0.5), (0x9FFE, None)])
    def test_fp2(self, read, record, bits, value):
        assert read(tob1(record)[:-2] + struct.pack(">H", bits)).values("b")[-1] == value

    def test_half_a_record_is_left_out_with_a_warning(self, read, record):
        found = read(tob1(record)[:-1])
        assert (found.values("a"), "middle of a record" in found.warnings[0]) == (record.a[:-1], True)

    def test_a_damaged_frame_counts_as_a_loss(self, read, record):
        content = bytearray(tob3(record))
        content[-4 * 96 - 1] ^= 1
        with pytest.raises(FileError, match=r"damaged frame.*--accept-loss"):
            read(bytes(content))
        assert read(bytes(content), accept_loss=True).values("a") == record.a[:16] + record.a[24:]

    def test_old_contents_of_the_card_that_end_in_the_stamp_are_not_read(self, read, record):
        found = read(tob3(record) + b"\x55" * (3 * 96 - 4) + struct.pack("<HH", 0, TOB_STAMP))
        assert (found.values("a"), found.bad) == (record.a, [])


def test_parquet_without_a_zone_needs_one(read, record):
    with pytest.raises(FileError, match="--timezone"):
        read(parquet(record, zone=None), timezone=None)


def test_parquet_keeps_the_limit_on_unpacking(read, record, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(FileError, match="unpacks to more than"):
        read(parquet(record))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: PCWIN64", "MATLAB.*CSV"),
        (b"\x89HDF\r\n\x1a\n", "HDF5.*CSV"),
        (struct.pack("<hi", 5012, 2000), "catman.*ASCII"),
        (b'"TOB2","p"', "TOB2.*CardConvert"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(read, start, words):
    with pytest.raises(FileError, match=words):
        read(start + bytes(200))
