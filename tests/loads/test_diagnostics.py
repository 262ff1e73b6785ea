import numpy as np
import pytest
from scipy import signal, stats

from shm.loads import fit_gumbel


def verdicts(maxima):
    return {test.name: test.verdict for test in fit_gumbel(maxima).tests}


@pytest.mark.parametrize("count", [12, 90])
def test_each_test_warns_of_5_percent_of_sound_samples_and_rejects_1_percent(count):
    rng = np.random.default_rng(count)
    found = np.array([list(verdicts(rng.gumbel(size=count)).values()) for _ in range(3000)])
    assert (found != "passed").mean(axis=0) == pytest.approx([0.05] * 4, abs=0.015)
    assert (found == "rejected").mean(axis=0) == pytest.approx([0.01] * 4, abs=0.007)


def test_the_statistics_are_scipys_also_with_ties():
    maxima = np.random.default_rng(1).gumbel(60, 8, 70).round()
    fit = fit_gumbel(maxima)
    shape, _, trend, _ = fit.tests
    known = {"loc": fit.location, "scale": fit.scale}
    expected = stats.goodness_of_fit(stats.gumbel_r, maxima, known_params=known, n_mc_samples=1, statistic="ad")
    assert shape.statistic == pytest.approx(expected.statistic)
    spearman = stats.spearmanr(np.arange(70), maxima, alternative="greater")
    assert (trend.statistic, trend.p_value) == pytest.approx((spearman.statistic, spearman.pvalue))


@pytest.mark.parametrize(("shape", "verdict"), [(0.25, "rejected"), (-0.25, "passed")])
def test_only_a_heavier_tail_counts_against_the_tail(shape, verdict):
    maxima = stats.genextreme.ppf((np.arange(400) + 0.5) / 400, -shape)
    tail = fit_gumbel(maxima).tests[1]
    assert (tail.name, tail.statistic, tail.verdict) == ("heavier_tail", pytest.approx(shape, abs=0.01), verdict)


@pytest.mark.parametrize(("rise", "verdict"), [(2, "rejected"), (-2, "passed")])
def test_only_a_rising_load_is_a_trend(rise, verdict):
    assert verdicts(np.random.default_rng(2).gumbel(size=120) + np.linspace(0, rise, 120))["trend"] == verdict


def test_maxima_that_follow_their_neighbours_are_rejected_though_each_is_gumbel():
    noise = np.random.default_rng(3).standard_normal(200)
    maxima = stats.gumbel_r.ppf(stats.norm.cdf(signal.lfilter([0.8], [1, -0.6], noise)))
    assert verdicts(maxima)["serial_correlation"] == "rejected"
    assert verdicts(np.random.default_rng(3).permutation(maxima))["serial_correlation"] == "passed"


def test_three_rising_maxima_are_no_trend():
    assert verdicts([1, 2, 3])["trend"] == "passed"
