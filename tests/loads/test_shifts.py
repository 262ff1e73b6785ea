"""Rises and falls in simulated weekday maxima."""

import numpy as np
import pytest

from shm.loads.shifts import find_shifts
from shm.times import DAY

DAYS = np.flatnonzero(np.arange(900) % 7 < 5)


def found(factor, seed=0, until=900, offset=0.0):
    days = DAYS[: np.searchsorted(DAYS, until)]
    maxima = np.random.default_rng(seed).gumbel(100, 8, len(DAYS))[: len(days)] * factor(days) + offset
    return [(days[one.onset], days[one.found], one) for one in find_shifts(days * DAY, maxima)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("ratio", "delay"), [(0.7, 12), (1.3, 14), (0.001, 4)])
def test_a_step_is_found_soon_and_stays_found(ratio, delay, seed):
    ((onset, day, shift),) = found(lambda days: np.where(days >= 200, ratio, 1), seed)
    assert abs(onset - 200) <= 4 and 200 <= day <= 200 + delay
    assert (shift.rise, shift.ratio) == (ratio > 1, pytest.approx(ratio, abs=0.06))


@pytest.mark.parametrize("seed", range(5))
def test_a_fade_is_found_within_a_year(seed):
    (_, day, shift), *_ = found(lambda days: 1 - 0.2 * np.maximum(days - 400, 0) / 365, seed)
    assert 400 < day < 765 and not shift.rise


def test_a_closure_of_three_weeks_is_told_for_ninety_days_and_then_no_more():
    def closed(days):
        return np.where((days >= 200) & (days < 221), 0.6, 1)

    assert [len(found(closed, until=until)) for until in (215, 290, 400)] == [1, 1, 0]


def test_a_second_step_has_its_own_onset():
    onsets = [onset for onset, _, _ in found(lambda days: 1.3 ** ((days >= 200) + 1 * (days >= 600)))]
    assert onsets == pytest.approx([200, 600], abs=4)


def test_maxima_under_zero_show_a_step_too():
    ((onset, _, shift),) = found(lambda days: np.where(days >= 200, 0.7, 1), offset=-200)
    assert abs(onset - 200) <= 4 and not shift.rise


@pytest.mark.parametrize("seed", range(10))
def test_seasons_of_ten_percent_leave_no_shift_once_they_are_known(seed):
    assert found(lambda days: 1 + 0.1 * np.sin(2 * np.pi * (days / 365.25 + seed / 10)), seed) == []
