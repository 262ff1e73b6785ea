from zoneinfo import ZoneInfo

import numpy as np
import pytest

from shm.loads.blocks import block_maxima
from shm.loads.calendar import Calendar
from shm.times import DAY, HOUR, MINUTE, WEEK, YEAR, iso, parse_time, to_datetime

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY = parse_time("2025-01-06")


def daily(values, covered=DAY, calendar=None, **options):
    return block_maxima(MONDAY + DAY * np.arange(len(values)), values, covered, calendar or Calendar(), **options)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Asia/Kolkata", "Australia/Lord_Howe"])
@pytest.mark.parametrize(
    ("length", "key"),
    [(DAY, lambda t: t.date()), (WEEK, lambda t: t.isocalendar()[:2]), (YEAR // 12, lambda t: (t.year, t.month)),
     (YEAR // 4, lambda t: (t.year, (t.month - 1) // 3)), (YEAR, lambda t: t.year)],
    ids=["day", "week", "month", "quarter", "year"],
)  # fmt: skip
def test_blocks_are_those_of_the_local_calendar(zone, length, key):
    zone, rng = ZoneInfo(zone), np.random.default_rng(0)
    times = parse_time("2023-11-20") + rng.integers(0, 500 * DAY, 4000)
    values = rng.random(4000)
    expected = {}
    for time, value in sorted(zip(times, values, strict=True)):
        block = key(to_datetime(time, zone))
        expected[block] = max(expected.get(block, 0), value)
    assert list(block_maxima(times, values, 1, Calendar(length, zone), min_coverage=0).values) == [*expected.values()]


@pytest.mark.parametrize(("date", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_the_day_on_which_the_clocks_change_is_full(date, hours):
    times = parse_time(date, BERLIN) + HOUR * np.arange(hours)
    for length, count in [(DAY, 1), (6 * HOUR, 4), (HOUR, hours)]:
        assert block_maxima(times, np.ones(hours), HOUR, Calendar(length, BERLIN), min_coverage=1).full_blocks == count


def test_parts_of_a_day_begin_at_local_midnight():
    times = parse_time("2025-07-01", BERLIN) + 10 * MINUTE * np.arange(144)
    blocks = block_maxima(times, np.arange(144), 10 * MINUTE, Calendar(8 * HOUR, BERLIN))
    assert [iso(start)[11:16] for start in blocks.starts] == ["22:00", "06:00", "14:00"]
    assert list(blocks.values) == [47, 95, 143]


def test_a_block_under_the_least_coverage_is_left_out():
    blocks = daily([5, 1, 6, 2], DAY * np.array([1, 0.79, 1, 0.8]))
    assert (list(blocks.values), blocks.left_out) == ([5, 6, 2], {"coverage": 1})


def test_a_block_that_is_still_open_is_left_out():
    blocks = daily([5, 6, 1], at=MONDAY + 3 * DAY - 1)
    assert (list(blocks.values), blocks.left_out) == ([5, 6], {"open": 1})
    assert len(daily([5, 6, 1], at=MONDAY + 3 * DAY)) == 3


@pytest.mark.parametrize("options", [{"covered": [DAY, DAY, MINUTE]}, {"at": MONDAY + 2 * DAY + HOUR}])
def test_the_record_is_never_dropped(options):
    blocks = daily([5, 6, 9], **options)
    assert (list(blocks.values), blocks.full_blocks, blocks.left_out) == ([5, 6, 9], 2, {})


def test_without_a_full_block_only_the_record_is_kept():
    blocks = daily([5, 9, 6], HOUR)
    assert (list(blocks.values), blocks.full_blocks, blocks.left_out) == ([9], 0, {"coverage": 2})


def test_weekends_are_left_out_unless_they_hold_the_record():
    week = [5, 6, 5, 6, 5, 1, 1]
    assert daily(week, calendar=Calendar(weekdays=True)).left_out == {"weekend": 2}
    assert list(daily([*week[:6], 20], calendar=Calendar(weekdays=True)).values) == [5, 6, 5, 6, 5, 20]


def test_a_week_of_weekdays_needs_no_weekend_and_ignores_one_unless_it_holds_the_record():
    days = [4] * 5 + [5, 5] + [6] * 5 + [np.nan] * 2 + [3] * 5 + [20, 1]
    blocks = daily(days, calendar=Calendar(WEEK, weekdays=True), min_coverage=1)
    assert (list(blocks.values), blocks.full_blocks) == ([4, 6, 20], 3)


def test_missing_values_make_no_block():
    assert len(daily([np.nan, np.nan])) == len(daily([])) == 0
    assert list(daily([1, np.nan, 2], min_coverage=0).values) == [1, 2]


@pytest.mark.parametrize(
    ("length", "weekdays", "per_year"),
    [(DAY, False, 365.25), (DAY, True, 365.25 * 5 / 7), (WEEK, True, 365.25 / 7), (YEAR // 12, False, 12)],
)
def test_a_year_has_365_25_days_of_which_five_in_seven_are_weekdays(length, weekdays, per_year):
    assert YEAR / Calendar(length, weekdays=weekdays).period == pytest.approx(per_year)


@pytest.mark.parametrize(("length", "weekdays"), [(0, False), (-DAY, False), (5 * HOUR, False), (2 * DAY, True)])
def test_a_length_that_fits_no_calendar_is_refused(length, weekdays):
    with pytest.raises(ValueError, match="weeks"):
        Calendar(length, weekdays=weekdays)
