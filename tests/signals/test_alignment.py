import numpy as np
import pytest

from shm.expressions import parse
from shm.signals.alignment import computed
from shm.signals.calibration import Calibration, calibrate
from shm.signals.summaries import summarise
from shm.signals.trace import Flag, Trace
from shm.structure.sensors import Sensor
from shm.times import MINUTE, SECOND


def test_a_slow_sensor_is_held_until_it_is_overdue_and_never_across_a_gap():
    fast = Trace.of(np.arange(100) * SECOND, np.ones(100))
    slow = Trace.of(np.array([5, 15, 80]) * SECOND + 1000, [10, 20, 30])
    total = computed(parse("a + b"), {"a": fast, "b": slow}, {"a": SECOND, "b": 10 * SECOND})
    expected = [np.nan] * 6 + [11] * 10 + [21] * 15 + [np.nan] * 50 + [31] * 15 + [np.nan] * 4
    np.testing.assert_array_equal(total.values, expected)
    assert (total.has(Flag.UNALIGNED) == np.isnan(expected)).all()


def test_a_formula_without_a_value_is_flagged():
    found = computed(parse("sqrt(a)"), {"a": Trace.of([1, 2], [4, -4])}, {"a": None})
    assert found.flags.tolist() == [0, Flag.UNDEFINED]


def test_codes_come_before_calibration_and_the_range_after_it():
    calibrations = (Calibration(0, (1.0, 2.0)), Calibration(3, (0.0, 0.0, 1.0)))
    sensor = Sensor("s", unit="mm", missing=(-9999,), valid_range=(0, 50), calibration=calibrations)
    found = calibrate(sensor, "mm", np.arange(5), np.array([2, -9999, 30, 7, 8.0]))
    np.testing.assert_array_equal(found.values, [5, np.nan, 61, 49, 64])
    assert found.flags.tolist() == [0, Flag.MISSING, Flag.OUT_OF_RANGE, 0, Flag.OUT_OF_RANGE]


@pytest.mark.parametrize("interval", [SECOND, None])
def test_a_gap_and_a_flagged_reading_cover_no_time(interval):
    times = np.r_[0:100, 400:600] * SECOND
    values = np.arange(300.0)
    values[10] = np.nan
    rows = summarise(Trace.of(times, values), interval)
    assert (rows.end[0], rows.count[0], rows.covered[0]) == (10 * MINUTE, 299, 299 * SECOND)
    assert (rows.maximum[0], rows.time_of_maximum[0], rows.total_left_out()) == (299, 599 * SECOND, {"missing": 1})
