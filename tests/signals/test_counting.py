from collections import Counter

import numpy as np
import pytest
import rainflow as independent
from hypothesis import given
from hypothesis import strategies as st

from shm.signals import rainflow
from shm.signals.tally import Tally
from shm.store.summary_codec import pack_tally, unpack_tally
from tests.support import shared_file

with_ties = st.lists(st.integers(-4, 4), min_size=1, max_size=80)


def by_range(cycles):
    counts = Counter()
    for size, count in zip(cycles.ranges.tolist(), cycles.counts.tolist(), strict=True):
        counts[size] += count
    return dict(counts)


def test_the_series_of_astm_e1049():
    assert by_range(rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_a_lorry_on_the_nebraska_bridge():
    strain = np.genfromtxt(shared_file("data/nebraska/STEEL_50MPH_02.csv"), delimiter=",", names=True)["B7049_18A"]
    cycles = rainflow(strain)
    assert cycles.counts.sum() == 269
    assert cycles.ranges.max() == pytest.approx(86.795448, abs=1e-6)
    assert cycles.counts @ cycles.ranges**3 == pytest.approx(708378.36, abs=0.01)


@given(with_ties.filter(lambda values: len(values) > 2))
def test_plateaus_and_ties_count_as_in_the_rainflow_package(values):
    expected = {size: count for size, count in independent.count_cycles(values) if size}
    assert by_range(rainflow(values)) == expected


@pytest.mark.parametrize("length", [3 * 4096 * 2, 50_001])
def test_the_compiled_counter_agrees_with_the_rainflow_package_in_range_and_mean(length):
    values = np.random.default_rng(length).integers(-6, 7, length).cumsum() // 4
    expected = Counter()
    for size, mean, count, _, _ in independent.extract_cycles(values.tolist()):
        expected[size, mean] += count
    cycles, found = rainflow(values), Counter()
    for size, mean, count in zip(cycles.ranges, cycles.means, cycles.counts, strict=True):
        found[size, mean] += count
    assert found == expected


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.float32])
def test_narrow_types_do_not_change_the_count(dtype):
    values = [0, 120, 3, 127, 1, 90, 60, 100, 0]
    assert by_range(rainflow(np.array(values, dtype))) == dict(independent.count_cycles(values))


@pytest.mark.parametrize("length", [10, 30_000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_missing_is_refused_with_its_position(length, bad):
    values = np.sin(np.arange(length))
    values[7] = bad
    with pytest.raises(ValueError, match="Value 7 is"):
        rainflow(values)


@pytest.mark.parametrize("values", [[], [3], [3, 3, 3]])
def test_a_signal_that_never_moves_has_no_cycles(values):
    assert len(rainflow(values).counts) == 0


@given(with_ties)
def test_a_signal_split_at_any_position_gives_the_same_cycles(values):
    values = np.array(values, float)
    for cut in range(len(values) + 1):
        parts = [unpack_tally(pack_tally(Tally.of([(0, part)]))) for part in (values[:cut], values[cut:])]
        assert by_range(Tally.merged(parts).closed_off().by_range.cycles()) == by_range(rainflow(values))


def test_no_cycle_spans_two_calibrations():
    parts = [Tally.of([(0, np.array([0.0, 2, 0]))]), Tally.of([(5, np.array([100.0, 103, 100]))])]
    assert by_range(Tally.merged(parts).closed_off().by_range.cycles()) == {2: 1, 3: 1}


@pytest.mark.parametrize("slope", [3, 5, 10])
def test_classes_keep_the_damage_within_a_twentieth_of_a_percent(slope):
    values = np.random.default_rng(1).normal(1100, 20, 100_000)
    exact, tally = rainflow(values), Tally.of([(0, values)]).closed_off()
    classed, matrix = tally.by_range.cycles(), tally.by_range_and_mean.cycles()
    assert classed.counts @ classed.ranges**slope == pytest.approx(exact.counts @ exact.ranges**slope, rel=5e-4)
    assert tally.max_range == exact.ranges.max()
    assert matrix.counts @ matrix.means == pytest.approx(exact.counts @ exact.means)
