import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from shm.loads import FitError, fit_gev, fit_gumbel, normal_maximum
from shm.loads.blocks import block_maxima
from shm.loads.calendar import Calendar
from shm.loads.gumbel_plot import gumbel_plot
from shm.reliability import Normal, analyse
from shm.times import MINUTE, parse_time
from tests.support import shared_file


@pytest.fixture(scope="module")
def port_pirie():
    return np.loadtxt(shared_file("data/extremes/portpirie.csv"), delimiter=",", skiprows=1, encoding="utf-8")[:, 1]


def tamar_fit(weekdays):
    rows = [line.split(",") for line in shared_file("data/extremes/tamar_traffic_load.csv").read_text().split()[1:]]
    times, loads = [parse_time(time) for time, _ in rows], [float(load) for _, load in rows]
    return fit_gumbel(block_maxima(times, loads, 30 * MINUTE, Calendar(weekdays=weekdays)).values)


def exact_beta(load, resistance):
    u = np.linspace(-12, 12, 2001)
    return -special.ndtri(np.trapezoid(stats.norm.pdf(u) * np.exp(load.log_sf(resistance.from_standard(u))), u))


def sample(count, seed=0):
    return np.random.default_rng(seed).gumbel(60, 8, count)


def test_port_pirie_gives_the_checked_gumbel_fit(port_pirie):
    fit = fit_gumbel(port_pirie)
    assert (fit.location, fit.scale) == pytest.approx((3.869444, 0.194889), abs=1e-6)
    assert fit.accepted


def test_port_pirie_gives_the_checked_gev_fit(port_pirie):
    gev = fit_gev(port_pirie)
    assert (gev.location, gev.scale, gev.shape) == pytest.approx((3.87475, 0.19803, -0.0501), abs=2e-5)


@pytest.mark.parametrize(
    ("count", "blocks", "point", "predictive"), [(65, 1, 4.580, 4.392), (65, 50, 3.681, 3.450), (15, 1, 4.797, 3.984)]
)
def test_few_data_cost_beta_as_checked_for_port_pirie(port_pirie, count, blocks, point, predictive):
    fit, resistance = fit_gumbel(port_pirie[:count]), Normal(6.5, 0.2)
    assert exact_beta(fit.distribution.maximum_of(blocks), resistance) == pytest.approx(point, abs=6e-4)
    assert exact_beta(fit.predictive(blocks), resistance) == pytest.approx(predictive, abs=6e-4)
    found = analyse("R - S", {"R": resistance, "S": fit.predictive().maximum_of(blocks)})
    assert found.beta == pytest.approx(predictive, abs=0.02)


def test_tamar_is_rejected_with_its_weekends():
    fit = tamar_fit(weekdays=False)
    assert (len(fit.maxima), fit.location, fit.scale) == pytest.approx((50, 4.95762, 3.11645), abs=1e-5)
    assert (fit.tests[0].statistic, fit.tests[0].verdict) == (pytest.approx(4.90, abs=5e-3), "rejected")
    assert not fit.accepted


def test_tamar_is_accepted_on_weekdays():
    fit = tamar_fit(weekdays=True)
    assert (len(fit.maxima), fit.location, fit.scale) == pytest.approx((35, 8.04883, 0.65317), abs=1e-5)
    assert fit.tests[0].statistic == pytest.approx(0.231, abs=5e-4)
    assert {test.verdict for test in fit.tests} == {"passed"}


@pytest.mark.parametrize(
    "maxima",
    [sample(3), sample(500), [*sample(90), 5000], [*sample(90), -5000], [1.0] * 200 + [2.0], [1.0] + [2.0] * 200],
    ids=["three", "many", "high outlier", "low outlier", "one above", "one below"],
)
def test_the_fit_is_scipys_and_all_that_follows_is_finite(maxima):
    fit = fit_gumbel(maxima)
    assert (fit.location, fit.scale) == pytest.approx(stats.gumbel_r.fit(maxima), rel=1e-7)
    level, predictive = fit.return_level(50, blocks=365), fit.predictive(365)
    assert level.lower < level.value < level.upper
    assert (np.diff(predictive.from_standard(np.linspace(-8, 8, 33))) > 0).all()
    assert np.isfinite([predictive.mean, predictive.std, *(test.statistic for test in fit.tests)]).all()


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e8), (1, -1e4)])
def test_the_unit_and_the_zero_of_the_maxima_do_not_matter(factor, offset):
    plain, moved = fit_gumbel(sample(40)), fit_gumbel(factor * sample(40) + offset)
    assert (moved.return_level(100).upper - offset) / factor == pytest.approx(plain.return_level(100).upper)
    assert (moved.predictive(365).from_standard(5) - offset) / factor == pytest.approx(
        plain.predictive(365).from_standard(5), rel=1e-5
    )


@pytest.mark.parametrize(
    ("maxima", "reason"),
    [([], "at least 3"), ([1, 2], "at least 3"), ([0] * 20, "same value"), ([0.3, 0.1 + 0.2] * 9, "same value"),
     ([1, 2, np.nan, 4], "finite"), ([[1, 2], [3, 4]], "one row")],
)  # fmt: skip
def test_maxima_that_allow_no_fit_say_why(maxima, reason):
    with pytest.raises(FitError, match=reason):
        fit_gumbel(maxima)


@pytest.mark.parametrize("blocks", [1, 365.25, 5e6])
def test_the_predictive_is_the_average_of_f_to_the_n_over_location_and_scale(blocks):
    maxima = sample(15)
    fit = fit_gumbel(maxima)
    locations = np.linspace(-100, 200, 1501)[:, None, None]
    scales = fit.scale * np.exp(np.linspace(-1.5, 3, 301))[None, :, None]
    posterior = np.exp(stats.gumbel_r.logpdf(maxima, locations, scales).sum(axis=2, keepdims=True))
    for x in fit.location + fit.scale * (np.log(blocks) + np.array([-1, 3, 20])):
        exceeds = -np.expm1(blocks * stats.gumbel_r.logcdf(x, locations, scales))
        expected = (posterior * exceeds).sum() / posterior.sum()
        assert np.exp(fit.predictive(blocks).log_sf(x)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("count", "x"), [(12, 1e6), (90, 3000), (4000, 700)])
def test_the_far_tail_matches_adaptive_quadrature(count, x):
    maxima = sample(count)
    fit = fit_gumbel(maxima)

    def log_density(log_scale):
        log_sum = special.logsumexp(-maxima / np.exp(log_scale))
        return (1 - count) * log_scale - maxima.sum() / np.exp(log_scale) - count * log_sum, log_sum

    def integrand(log_scale, beyond):
        density, log_sum = log_density(log_scale)
        exceeds = -np.expm1(-count * np.log1p(365 * np.exp(-x / np.exp(log_scale) - log_sum)))
        return np.exp(density - log_density(np.log(fit.scale))[0]) * (exceeds if beyond else 1)

    edges = np.log(fit.scale) + np.linspace(-10, 70, 21) / np.sqrt(count)
    tail, whole = (
        integrate.quad(integrand, edges[0], edges[-1], (beyond,), points=edges[1:-1], epsabs=0)[0] for beyond in (1, 0)
    )
    assert tail / whole < 1e-20
    assert fit.predictive(365).log_sf(x) == pytest.approx(np.log(tail / whole), abs=1e-5)


def test_a_longer_period_shares_the_parameters_even_after_scaling_or_mirroring():
    fit = fit_gumbel(sample(15))
    expected = fit.predictive(365).quantile(0.5)
    assert fit.predictive().scaled(2).maximum_of(365).quantile(0.5) == pytest.approx(2 * expected)
    assert fit.predictive().scaled(-1).minimum_of(365).quantile(0.5) == pytest.approx(-expected)
    assert fit.predictive().quantile(0.5 ** (1 / 365)) > expected + 0.5 * fit.scale


def test_the_predictives_quantiles_and_moments_agree_with_its_distribution_function():
    predictive = pickle.loads(pickle.dumps(fit_gumbel(sample(20)).predictive(50)))
    u = np.linspace(-12, 12, 961)
    x, weights = predictive.from_standard(u), stats.norm.pdf(u) / stats.norm.pdf(u).sum()
    assert predictive.to_standard(x) == pytest.approx(u, abs=1e-4)
    assert predictive.mean == pytest.approx(weights @ x)
    assert predictive.std == pytest.approx(np.sqrt(weights @ (x - weights @ x) ** 2), rel=1e-5)


@pytest.mark.parametrize("count", [10, 20, 50])
def test_the_95_percent_interval_of_a_return_level_covers_93_to_97_percent(count):
    rng, truth = np.random.default_rng(count), stats.gumbel_r.ppf(0.99, 60, 8)
    levels = [fit_gumbel(rng.gumbel(60, 8, count)).return_level(100) for _ in range(2000)]
    too_low, too_high = np.mean([(level.upper < truth, level.lower > truth) for level in levels], axis=0)
    assert 0.93 <= 1 - too_low - too_high <= 0.97
    assert (too_low, too_high) == pytest.approx((0.025, 0.025), abs=0.012)


def test_a_return_level_in_years_is_that_of_the_yearly_maximum():
    fit = fit_gumbel(sample(90))
    expected = stats.gumbel_r.ppf(0.98 ** (1 / 365.25), fit.location, fit.scale)
    assert fit.return_level(50, blocks=365.25).value == pytest.approx(expected)
    with pytest.raises(ValueError, match="above 1"):
        fit.return_level(1)


def test_a_gumbel_plot_of_many_maxima_is_thinned_but_keeps_the_largest():
    fit = fit_gumbel(sample(5000))
    plot = gumbel_plot(fit, blocks=36525)
    assert len(plot.blocks) <= 600
    assert list(fit.maxima[plot.blocks][-100:]) == sorted(fit.maxima)[-100:]
    assert np.median(np.abs(fit.maxima[plot.blocks] - (60 + 8 * plot.variates))) < 1
    assert [each.value for each in plot.line] == pytest.approx(fit.location + fit.scale * plot.line_variates)
    assert plot.line_variates[-1] == pytest.approx(np.log(36525))


@pytest.mark.parametrize(
    ("years", "mean", "std"), [(1, 25.98, 0.92), (10, 27.35, 0.73), (20, 27.72, 0.69), (30, 27.93, 0.67)]
)
def test_the_maximum_of_normal_values_matches_schnetgoeke_table_7_3_as_checked(years, mean, std):
    maximum = normal_maximum(20, 2, 300 * years)
    assert (maximum.mean, maximum.std) == pytest.approx((mean, std), abs=5e-3)
