import io
import zipfile

import numpy as np
import pytest

from shm.signals.quality import lone_jumps, spikes, stuck
from shm.times import HOUR, MINUTE, SECOND
from tests.support import shared_file

STEP = SECOND // 100


def flagged(values):
    return np.flatnonzero(spikes(np.arange(len(values)) * STEP, np.asarray(values, float), 2 * STEP)).tolist()


def noise(length=2000):
    return np.random.default_rng(0).normal(0, 0.1, length)


def test_a_lone_reading_is_a_spike_upwards_downwards_and_on_top_of_a_lorry():
    values = noise() + 80 * np.exp(-(((np.arange(2000) - 1000) / 60) ** 2))
    values[[300, 500, 980]] += [40, -40, 40]
    assert flagged(values) == [300, 500, 980]


@pytest.mark.parametrize("peak", [[500, 500], [100, 500, 100], [30, 250, 500, 250, 30], [60, 500, 0]])
def test_a_peak_that_takes_more_than_one_reading_is_kept_however_high(peak):
    values = noise()
    values[700 : 700 + len(peak)] += peak
    assert flagged(values) == []


def test_a_step_is_no_spike():
    assert flagged(noise() + 50 * (np.arange(2000) > 900)) == []


def test_the_flicker_of_a_last_digit_is_no_spike_but_a_jump_on_a_still_signal_is():
    values = np.full(1000, 12.3)
    values[[200, 800]] = 12.4, 90
    assert flagged(values) == [800]


def test_a_reading_beside_a_gap_is_not_judged():
    values, times = noise(), np.arange(2000) * STEP
    values[1000] = 50
    times[1001:] += MINUTE
    assert not spikes(times, values, 2 * STEP).any()


def test_a_stated_jump_finds_spikes_of_a_slow_sensor():
    values = np.array([500, 501, 560, 500, 440, 441, 470, 440.0])
    assert np.flatnonzero(lone_jumps(np.arange(8) * HOUR, values, 2 * HOUR, limit=40)).tolist() == [2]


def test_the_whole_of_a_long_constant_run_is_stuck_and_a_shorter_one_is_not():
    values = noise(3000)
    values[100:461], values[1000:1360] = 7, 7
    assert np.flatnonzero(stuck(np.arange(3000) * MINUTE, values, 6 * HOUR)).tolist() == list(range(100, 461))


def test_equal_values_on_both_sides_of_a_gap_are_not_stuck():
    times = np.arange(40) * MINUTE + 24 * HOUR * (np.arange(40) >= 20)
    assert not stuck(times, np.zeros(40), 6 * HOUR).any()


@pytest.mark.parametrize("run", [1, 2, 3])
def test_no_strain_of_the_nebraska_passages_is_a_spike(run):
    table = np.genfromtxt(shared_file(f"data/nebraska/STEEL_50MPH_0{run}.csv"), delimiter=",", names=True)
    gauges = [name for name in table.dtype.names if name.startswith("B")]
    assert len(gauges) > 20
    assert {name: flagged(table[name]) for name in gauges if flagged(table[name])} == {}


def test_the_strain_of_a_support_being_lowered_is_no_spike():
    content = shared_file("data/unibw/UniBw_2022-04-11_support_02_loweringDMS_CNAt100Hz.csv.zip").read_bytes()
    while zipfile.is_zipfile(io.BytesIO(content)):
        archive = zipfile.ZipFile(io.BytesIO(content))
        content = archive.read(archive.namelist()[0])
    rows = [line.split(",") for line in content.decode("latin-1").splitlines()[1:]]
    columns = np.array([row[1:] for row in rows], float).T
    assert columns.shape[1] > 10_000
    assert [flagged(column) for column in columns] == [[]] * len(columns)
