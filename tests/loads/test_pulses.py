"""Pulse processes against the paper's figures, closed forms and a simulation of every pulse."""

import numpy as np
import pytest
from scipy import stats

from shm.loads import PulseProcess, coincidence
from shm.loads.pulse_fit import find_pulses, fit_pulses
from shm.reliability import Exponential, Lognormal, Normal
from tests.support.pulses import history

WIND, SNOW = PulseProcess(5, 0.005, Normal(384, 115.2)), PulseProcess(1, 0.1, Normal(432, 129.6))


def test_wind_and_snow_coincide_as_the_paper_says():
    both = coincidence(WIND, SNOW)
    assert (both.rate, round(both.duration, 5)) == (pytest.approx(0.525), 0.00476)
    assert (both.intensity.mean, both.intensity.std) == pytest.approx((816, np.hypot(115.2, 129.6)))


@pytest.mark.parametrize("loads", [[(5, 0.005), (1, 0.1)], [(5, 0.02), (2, 0.1), (10, 0.03)]])
def test_rate_and_duration_of_coincidences_are_those_of_a_simulation(loads):
    years, rng = 60_000, np.random.default_rng(0)
    times, values = history([(*load, np.ones) for load in loads], years, rng)
    lengths = np.diff(times)[values.all(axis=0)[:-1]]
    together = coincidence(*(PulseProcess(*load, Normal(1, 0.1)) for load in loads))
    assert (len(lengths) / years, lengths.mean()) == pytest.approx((together.rate, together.duration), rel=0.025)


def test_the_maximum_follows_equation_15_and_is_zero_without_a_pulse():
    intensity, x = stats.lognorm(0.5, scale=100), np.array([0.0, 80, 300, 3000])
    largest = PulseProcess(0.4, 0.01, Lognormal(intensity.mean(), intensity.std())).maximum(1).maximum_of(2)
    assert largest.log_cdf(x) == pytest.approx(-0.8 * intensity.sf(x), rel=1e-9)
    assert largest.from_standard(largest.to_standard(x[1:])) == pytest.approx(x[1:])
    assert largest.quantile(0.44) == 0
    u = np.array([-2.0, 0.5, 3.0, 8.0])
    by_differences = (largest.from_standard(u + 1e-6) - largest.from_standard(u - 1e-6)) / 2e-6
    assert largest.slope(u, largest.from_standard(u)) == pytest.approx(by_differences, rel=1e-5)


def test_three_exponential_intensities_add_up_to_a_gamma_one():
    total, x = coincidence(*[PulseProcess(1, 0.1, Exponential(2.0))] * 3).intensity, np.array([2.0, 10, 40])
    assert np.exp(total.log_sf(x)) == pytest.approx(stats.gamma(3, scale=2).sf(x), rel=1e-3)


def test_runs_above_the_level_are_one_pulse_across_a_short_break():
    start = 10 * np.arange(9)
    found = find_pulses(start, start + 10, [0, 6, 9, 1, 7, 0, np.nan, 8, 0], level=5, gap=10)
    assert (found.start.tolist(), found.end.tolist(), found.peak.tolist()) == ([10, 70], [50, 80], [9, 8])


def test_a_fit_predicts_by_lomax_and_judges_as_scipy_does():
    excess = np.random.default_rng(0).exponential(20, 40)
    fit = fit_pulses(100 + excess, np.full(40, 0.002), years=4, level=100)
    assert (fit.process.rate, fit.process.duration) == pytest.approx((10, 0.002))
    assert fit.process.intensity.quantile(0.999) == pytest.approx(stats.lomax(40, 100, excess.sum()).ppf(0.999))
    statistic = stats.anderson(excess, "expon", method="interpolate").statistic
    assert (fit.anderson_darling, fit.accepted) == (pytest.approx(statistic * (1 + 0.6 / 40)), True)
    assert not fit_pulses(150 + excess, np.full(40, 0.002), years=4, level=100).accepted
