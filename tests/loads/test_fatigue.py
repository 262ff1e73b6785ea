import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from shm.loads import FitError, SNCurve
from shm.loads.fatigue import DamageHistory, FatigueResistance, damage_interval
from shm.loads.weibull_spectrum import WeibullSpectrum, fatigue_factor, fit_weibull_spectrum


def endurance(curve, stress_range):
    return 1 / curve.damage_per_cycle(stress_range)


def test_the_steel_curve_bends_at_0_737_and_ends_at_0_405_of_its_category():
    curve = SNCurve.en1993(71)
    assert endurance(curve, [142, 71]) == pytest.approx([2.5e5, 2e6])
    assert endurance(curve, 0.737 * 71) == pytest.approx(5e6, rel=1e-3)
    assert endurance(curve, 40) == pytest.approx(5e6 * (71 * 0.4 ** (1 / 3) / 40) ** 5)
    assert endurance(curve, 0.405 * 71) == pytest.approx(1e8, rel=5e-3)
    assert curve.damage([0, 0.404 * 71], [1e12, 1e12]) == 0


def test_the_shear_curve_has_slope_5_and_ends_at_0_457_of_its_category():
    curve = SNCurve.en1993(100, shear=True)
    assert endurance(curve, [200, 45.74]) == pytest.approx([2e6 / 32, 1e8], rel=2e-3)
    assert curve.damage_per_cycle(45.7) == 0


@pytest.mark.parametrize(
    ("steel", "stress", "cycles", "k1", "k2"),
    [("bars", 162.5, 1e6, 5, 9), ("welded bars", 58.5, 1e7, 3, 5), ("curved tendons in steel ducts", 120, 1e6, 5, 7)],
)
def test_a_concrete_curve_bends_at_its_reference_point_and_has_no_cut_off(steel, stress, cycles, k1, k2):
    expected = [cycles / 2**k1, cycles, cycles * 10.0**k2]
    assert endurance(SNCurve.en1992(steel), [2 * stress, stress, stress / 10]) == pytest.approx(expected)


def test_a_curve_with_two_knees_is_continuous():
    curve = SNCurve(100, 1e6, (2, 4, 8), (4e6, 64e6))
    assert endurance(curve, [50, 25, 12.5]) == pytest.approx([4e6, 64e6, 64e6 * 256])


def test_miners_sum_adds_the_shares_of_each_range():
    assert SNCurve(71).damage([71, 142], [1e6, 62_500]) == pytest.approx(0.75)


@pytest.mark.parametrize(
    "curve",
    [SNCurve.en1993(71), SNCurve.en1992("bars"), SNCurve(160, 1e6, [5, 9], [1e6])],
    ids=["steel", "bars", "lists"],
)
@pytest.mark.parametrize("factor", [0.8, 1.5])
def test_a_constant_range_over_the_reference_cycles_is_its_own_equivalent(curve, factor):
    stress = factor * curve.category
    assert curve.equivalent_range(curve.damage(stress, curve.cycles)) == pytest.approx(stress)


@pytest.mark.parametrize(
    ("make", "reason"),
    [(lambda: SNCurve(0), "above 0"), (lambda: SNCurve(71, slopes=(3, 5)), "one slope more"),
     (lambda: SNCurve(71, slopes=(-3,)), "exponents"), (lambda: SNCurve(71, 2e6, (3, 5), (1e6,)), "come first"),
     (lambda: SNCurve.en1992("wire"), "'bars'"), (lambda: SNCurve(71).damage([-5], [1]), "not negative"),
     (lambda: SNCurve(71).damage([np.nan], [1]), "finite"), (lambda: SNCurve(71).damage([80, 90], [1, -1]), "count"),
     (lambda: SNCurve(71).damage([80, 90], [[1], [1]]), "count"), (lambda: SNCurve(71).equivalent_range(-1), "cannot")],
)  # fmt: skip
def test_a_wrong_curve_or_range_is_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()


def test_the_beta_of_a_damage_is_that_of_sampling_the_limit_and_the_curve():
    rng, spread = np.random.default_rng(0), math.sqrt(math.log(1.09))
    limit = rng.lognormal(-(spread**2) / 2, spread, 10**6)
    damage = 0.8 / 10 ** rng.normal(0.4, 0.2, 10**6)
    found = FatigueResistance().reliability(0.8)
    assert found.beta == pytest.approx(-special.ndtri(np.mean(limit <= damage)), abs=0.01)
    assert found.design_point["D_limit"] == pytest.approx(0.8 / 10 ** found.design_point["log_N"])
    assert FatigueResistance().damage_at(found.beta) == pytest.approx(0.8)


@pytest.mark.parametrize("growth", [0, 0.03])
def test_damage_is_the_integral_of_a_growing_rate_that_has_the_measured_mean(growth):
    def done(years):
        return integrate.quad(lambda t: 0.002 * (1 + growth) ** t, 0, years)[0]

    history = DamageHistory(rate=done(4) / 4, monitored=4, earlier=0.1, growth=growth)
    assert history.damage_at(60) == pytest.approx(0.1 + done(60))
    assert history.time_of(0.1 + done(60)) == pytest.approx(60)


def test_a_life_is_used_up_or_endless_at_the_extremes():
    assert DamageHistory(0.01, 1, earlier=1.2).time_of(1) == 0
    assert DamageHistory(0, 1, earlier=0.2).time_of(1) == math.inf


def test_the_interval_of_a_damage_covers_its_long_run_mean():
    rng, truth = np.random.default_rng(0), 2000 * 20**3 * special.gamma(1 + 3 / 1.5) / (2e6 * 71**3)
    spectra = (20 * rng.weibull(1.5, rng.poisson(2000)) for _ in range(1000))
    intervals = [damage_interval(SNCurve(71), ranges, np.ones(len(ranges))) for ranges in spectra]
    assert 0.93 <= np.mean([each.lower <= truth <= each.upper for each in intervals]) <= 0.98


def test_the_moment_of_a_weibull_spectrum_is_the_integral_of_its_density():
    rate, k = 0.02, 1.3
    spectrum = WeibullSpectrum(1, k, rate ** (-1 / k))
    expected = integrate.quad(lambda s: s**3 * rate * k * s ** (k - 1) * math.exp(-rate * s**k), 0, np.inf)[0]
    assert (spectrum.rate, spectrum.moment(3)) == pytest.approx((rate, expected))


@pytest.mark.parametrize("k", [0.8, 2.0])
def test_a_weibull_spectrum_is_found_again_under_a_hundred_times_as_many_cycles_of_noise(k):
    ranges = np.arange(0.05, 1500, 0.1)
    counts = 1e6 * 0.1 * stats.weibull_min.pdf(ranges, k, scale=15)
    fitted = fit_weibull_spectrum([*ranges, 0.05], [*counts, 1e8])
    assert (fitted.k, fitted.scale, fitted.cycles) == pytest.approx((k, 15, 1e6), rel=0.02)


@pytest.mark.parametrize(("ranges", "counts", "reason"), [([], [], "no cycles"), ([30], [1000], "all alike")])
def test_a_spectrum_that_is_no_weibull_says_so(ranges, counts, reason):
    with pytest.raises(FitError, match=reason):
        fit_weibull_spectrum(ranges, counts)


def test_the_fatigue_factor_follows_from_the_design_point_of_an_independent_search():
    rate, k, spread = 0.05, 1.2, math.sqrt(math.log(1.09))

    def moment(k):
        return rate ** (-3 / k) * special.gamma(1 + 3 / k)

    def g(u):
        damage = 1e7 / (2e6 * 71**3) * moment(k * math.exp(0.05 * u[2])) / 10 ** (0.4 + 0.2 * u[1])
        return math.exp(spread * u[0] - spread**2 / 2) - damage

    u = optimize.minimize(lambda u: u @ u, -np.ones(3), constraints={"type": "eq", "fun": g}, tol=1e-12).x
    beta = np.linalg.norm(u)
    gamma = math.exp(u[2] / beta * 3.8 * 0.05)
    found = fatigue_factor(WeibullSpectrum(1e7, k, rate ** (-1 / k)), SNCurve.en1993(71))
    assert (found.beta, found.alpha, found.gamma_k) == pytest.approx((beta, -u[2] / beta, gamma), rel=1e-4)
    assert found.gamma_stress == pytest.approx((moment(gamma * k) / moment(k)) ** (1 / 3), rel=1e-4)
    assert found.gamma_k < 1 < found.gamma_stress
