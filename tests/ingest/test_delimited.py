"""Delimited text: the forms that are read, and the doubts that are refused."""

import pytest

from ingest.files import FileError, text
from tests.ingest.reading import at, read_file

T = at("2025-05-16T08:30:00Z")
S = 10**6
TWO = [(T, 1.5), (T + 60 * S, 2.5)]


@pytest.fixture
def read(tmp_path):
    return lambda content, names=("a", "b"), **options: read_file(tmp_path / "f", content, names, **options)


@pytest.mark.parametrize(
    "content",
    [
        "time,a\n2025-05-16 08:30:00,1.5\n2025-05-16 08:31:00,2.5",
        "Bridge 7\nExported 17.05.2025\n\nDatum;Uhrzeit;a\n;;mm\n16.05.2025;08:30;1,5\n\n16.05.2025;08:31;2,5\n;;\n",
        "sep=;\nZeit;a\n16.05.25 08:30;1,5\n16.05.25 08:31;2,5\n",
        "# logger 7\n# time a\n2025-05-16 08:30:00   1.5\n2025-05-16 08:31:00   2.5\n",
        'No.,"Date Time, GMT+00:00","a, °C (LGR S/N: 1)"\n1,05/16/25 08:30:00 AM,1.5\n2,05/16/25 08:31:00 AM,2.5\n',
        "a,time\n1.5,16-May-2025 08:30:00\n2.5,16-May-2025 08:31:00\n",
        '"time","a"\n"2025-05-16T10:30:00+02:00","1,5"\n"2025-05-16T08:31:00Z","2,5"\n',
        "time\ta\t\n20250516083000\t1.5\t\n20250516083100\t2.5\t\n",
        "year,month,day,hour,minute,a\n2025,5,16,8,30,1.5\n2025,5,16,8,31,2.5\n",
        "time,a\n1747384200,1.5\n1747384260,2.5\n",
        "time,a\n1747384200000000000,1.5\n1747384260000000000,2.5\n",
        "date,a\n45793.354167,1.5\n45793.354861,2.5\n",
        "datenum,a\n739753.3541666666,1.5\n739753.3548611111,2.5\n",
        "time,sensor,value,unit\n2025-05-16 08:30,a,1.5,mm\n2025-05-16 08:30,c,7,kN\n2025-05-16 08:31,a,2.5,mm\n",
        "time,a\n2025-05-16 08:30,1.5\ntime,a\n2025-05-16 08:31,2.5\n",
        'time,a,remark\n2025-05-16 08:30,1.5,"rain, wind"\n2025-05-16 08:31,2.5\n',
        "time,tz,a\n2025-05-16 10:30,+02:00,1.5\n2025-05-16 09:31,CET,2.5\n",
        "#YY MM DD hh mm a\n2025 05 16 08 30 1.5\n2025 05 16 08 31 2.5\n",
        "local,utc,a\n2025-05-16 10:30,2025-05-16T08:30Z,+ 1.5\n2025-05-16 10:31,2025-05-16T08:31Z,+ 2.5\n",
        "#group,false,true,false,false,true\nresult,table,_start,_time,_value,_field\n"
        ",0,2025-05-01T00:00:00Z,2025-05-16T08:30:00Z,1.5,a\n,0,2025-05-01T00:00:00Z,2025-05-16T08:31:00Z,2.5,a\n",
        "No\tEvent\tTime\n1\tstarted\t0\n2\tstopped\t60\n\nTime\ta\n1747384200\t1,5\n1747384260\t2,5\n",
        "Rate;1\nSerial;4711\ntime;a\n2025-05-16 08:30;1.5\n2025-05-16 08:31;2.5\n",
    ],
)
def test_an_ordinary_file_gives_the_same_as_a_clean_one(read, content):
    found = read(content, timezone="UTC")
    assert (found.series, found.bad) == ({"a": TWO}, [])


def test_seconds_count_from_a_given_start(read):
    content = "Time [ms],a\n0,1.5\n60000,2.5\n"
    assert read(content, start="2025-05-16T08:30:00Z").series == {"a": TWO}
    assert read("a\n1.5\n2.5\n", start="2025-05-16T10:30", interval="1 min", timezone="+02:00").series == {"a": TWO}


def test_each_group_of_columns_may_have_its_own_time(read):
    found = read("time 1,a,time 2,b\n2025-05-16 08:30,1,2025-05-16 08:31,2\n2025-05-16 08:32,3,,\n", timezone="UTC")
    assert (found.series, found.bad) == ({"a": [(T, 1), (T + 120 * S, 3)], "b": [(T + 60 * S, 2)]}, [])


def test_milliseconds_may_have_a_column_of_their_own(read):
    found = read("time,ms,a\n2025-05-16 08:30:00,0,1\n2025-05-16 08:30:00,500,2\n", timezone="UTC")
    assert found.times("a") == [T, T + 500_000]


def test_a_zone_above_the_header_counts(read):
    assert read('"Timezone","Europe/Madrid"\ntime,a\n2025-05-16 10:30,1\n').times("a") == [T]


def test_24_00_is_the_start_of_the_next_day(read):
    assert read("time,a\n2025-05-15 24:00,1\n", timezone="UTC").times("a") == [at("2025-05-16")]


def test_thousands_marks(read):
    assert read("t;a\n1747384200;1.234,5\n1747384201;1.234\n").values("a") == [1234.5, 1234]
    assert read("t;a\n1747384200;1'234.5\n1747384201;−2\n").values("a") == [1234.5, -2]


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("time,a\n05/06/2025 08:30Z,1\n05/07/2025 08:30Z,1\n", "--date-order"),
        ("time,a\n13/06/2025 08:30Z,1\n06/13/2025 08:30Z,1\n", "--date-order"),
        ("time;a\n1747384200;1,234\n1747384201;2,345\n", "--decimal"),
        ("time;a\n1747384200;1,5\n1747384201;2.5\n", "--decimal"),
        ("time,a\n2025-05-16 08:30,1\n", "--timezone"),
        ("time,a\n0.01,1\n0.02,1\n", "--start"),
        ("a,b\n1,2\n3,4\n", "--time-column"),
        ("time,a\n1747384200,1,5\n1747384201,2,5\n", "semicolons"),
        ("received,measured,a\n2025-05-16T09:30Z,2025-05-16T08:30Z,1\n", "--time-column"),
        ("time,tz_cd,a\n2025-05-16 08:30,EDT,1\n", "zone 'EDT'.*--timezone"),
        ("time,node,a\n1747384200,x,1\n1747384200,y,2\n", "--name-column"),
        ("time,a,b\n1747384200,1,2\ntime,b,a\n1747384201,2,1\n", "new header"),
        ("time,a,b,remark\n,,m,mm,\n1747384200,1,2,\n", "row of units"),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, content, option):
    with pytest.raises(FileError, match=option):
        read(content)


def test_the_options_settle_it(read):
    content = "time;a\n05/06/2025 08:30Z;1,234\n"
    assert read(content, date_order="dmy", decimal="comma").series == {"a": [(at("2025-06-05T08:30"), 1.234)]}
    assert read(content, date_order="mdy", decimal="point").series == {"a": [(at("2025-05-06T08:30"), 1234)]}


def test_the_last_rows_of_a_long_file_decide(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4096)
    found = read("time;a\n" + "05/06/2025 08:30Z;1,234\n" * 3000 + "05/13/2025 08:30Z;0,5\n" * 2)
    assert found.series["a"][0] == (at("2025-05-06T08:30"), 1.234)


def test_bad_rows_are_reported_with_their_lines_and_the_counts_add_up(read):
    ends = ["30,1,2", "31,x,2", "62,1,2", "33,1", "34,1,2,3", "35,inf,", "36,1,2"]
    rows = [f"2025-05-16 08:{end}" for end in ends]
    found = read("\n".join(["time,a,b", *rows, "BATTERY LOW"]), timezone="UTC")
    assert [(row.line, row.readings) for row in found.bad] == [(3, 1), (4, 2), (5, 2), (6, 2), (7, 1), (9, 1)]
    assert len(found.series["a"]) + len(found.series["b"]) + sum(row.readings for row in found.bad[:-1]) == 2 * len(
        rows
    )


def test_short_rows_are_read_when_that_is_meant(read):
    found = read("time,a,b\n1747384200,1,2\n1747384201,3\n1747384202,5,6\n", ragged=True)
    assert (found.values("a"), found.values("b")) == ([1, 3, 5], [2, None, 6])


class TestDaylightSaving:
    """In Berlin, 2025-03-30 has no 02:30, and 2024-10-27 has two."""

    @staticmethod
    def rows(day, *times):
        return "time,a\n" + "".join(f"{day} {time},1\n" for time in times)

    def test_a_logger_that_follows_the_clocks_goes_through_the_hour_twice(self, read):
        content = self.rows("2024-10-27", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
        start = at("2024-10-26T23:30")
        assert read(content, timezone="Europe/Berlin").times("a") == [start + n * 1800 * S for n in range(6)]

    @pytest.mark.parametrize("day", ["2025-03-30", "2024-10-27"])
    def test_a_logger_on_standard_time_loses_and_doubles_no_hour(self, read, day):
        content = self.rows(day, "01:30", "02:00", "02:30", "03:00")
        with pytest.raises(FileError, match=r"--timezone \+01:00"):
            read(content, timezone="Europe/Berlin")
        assert read(content, timezone="+01:00").times("a") == [at(f"{day}T00:30") + n * 1800 * S for n in range(4)]

    @pytest.mark.parametrize(("which", "utc"), [("first", "00:30"), ("second", "01:30")])
    def test_the_repeated_hour_can_be_chosen(self, read, which, utc):
        found = read(self.rows("2024-10-27", "02:30"), timezone="Europe/Berlin", repeated_hour=which)
        assert found.times("a") == [at(f"2024-10-27T{utc}")]


@pytest.mark.parametrize("wrong", ["1970-01-01 00:00:10", "2000-01-01 00:00:10", "2136-02-07 06:28:16"])
def test_rows_from_a_clock_that_jumped_are_rejected(read, wrong):
    found = read(f"time,a\n2025-05-16 08:30:00,1.5\n{wrong},9\n2025-05-16 08:31:00,2.5\n", timezone="UTC")
    assert found.series == {"a": TWO}
    assert [(row.line, "clock" in row.reason) for row in found.bad] == [(3, True)]


@pytest.mark.parametrize(
    ("content", "limit"),
    [("time," + "a," * 10_001 + "\n1747384200," + "1," * 10_001, "10,000 columns"), ("x" * 2**21, "1,048,576 bytes")],
    ids=["columns", "line"],
)
def test_limits_are_stated(read, content, limit):
    with pytest.raises(FileError, match=limit):
        read(content)


@pytest.mark.parametrize(
    ("unit", "microseconds"), [("ns", 2), ("millisecond", 2e6), ("mins", 12e10), ("hour", 72e11), ("Std", 72e11)]
)
def test_time_from_a_start_counts_in_the_unit_of_its_heading(tmp_path, unit, microseconds):
    found = read_file(tmp_path / "a.csv", f"Time [{unit}],a\n0,1.5\n2000,2.5\n", start="2020-01-01T00:00:00Z")
    assert found.times("a") == [at("2020-01-01"), at("2020-01-01") + microseconds]


def test_time_in_an_unknown_unit_is_not_taken_for_seconds(tmp_path):
    with pytest.raises(FileError, match="counts in week"):
        read_file(tmp_path / "a.csv", "Time [week],a\n0,1.5\n2,2.5\n", start="2020-01-01T00:00:00Z")


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_the_only_sensor_of_a_file_may_have_been_dead_throughout(tmp_path, separator):
    text = "time,w [mm]\n2025-05-16 08:30:00,\n2025-05-16 08:30:01,\n".replace(",", separator)
    found = read_file(tmp_path / "dead.csv", text, names=["w"], timezone="UTC")
    assert found.series == {"w": [(at("2025-05-16T08:30:00"), None), (at("2025-05-16T08:30:01"), None)]}
