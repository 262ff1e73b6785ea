import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from shm.materials import Input, NormalInverseGamma, measure, prior, priors

CORES = [35.1, 34.2, 35.5, 35.7, 33.9]


def test_the_checked_posterior_of_the_concerto_cores():
    found = prior("jcss/ready-mixed/C25").parameters.updated(CORES)
    assert (found.m, found.s, found.n, found.dof) == pytest.approx((3.58857, 0.10463, 8, 15), abs=5e-6)


def test_the_predictive_keeps_its_student_tail():
    found = prior("jcss/ready-mixed/C25").parameters.updated(CORES).predictive()
    expected = stats.t.logcdf((math.log(15) - 3.58857) / (0.10463 * math.sqrt(9 / 8)), 15)
    assert found.log_cdf(15) == pytest.approx(expected, abs=1e-3)


@given(st.lists(st.floats(20, 60), min_size=1, max_size=8), st.randoms(), st.booleans())
def test_samples_one_by_one_in_any_order_give_the_same_as_all_at_once(samples, random, logarithmic):
    start = one_by_one = NormalInverseGamma.from_moments(38, 5, logarithmic=logarithmic)
    for sample in random.sample(samples, len(samples)):
        one_by_one = one_by_one.updated([sample])
    assert vars(one_by_one) == pytest.approx(vars(start.updated(samples)))


def test_the_predictive_is_that_of_integrating_over_mean_and_scatter():
    start, samples = NormalInverseGamma(10, 3, 2, 10), np.array([12.0, 7.5, 13.1])

    def weight(mean, std):
        scatter = stats.invgamma.pdf(std**2, 5, scale=5 * 4) * 2 * std
        return (
            scatter
            * stats.norm.pdf(mean, 10, std / math.sqrt(3))
            * stats.norm.pdf(samples[:, None, None], mean, std).prod(axis=0)
        )

    mean, std = np.meshgrid(np.linspace(0, 20, 400), np.linspace(0.3, 12, 400))
    expected = (
        integrate.trapezoid(weight(mean, std) * stats.norm.cdf(3, mean, std)).sum()
        / integrate.trapezoid(weight(mean, std)).sum()
    )
    assert start.updated(samples).predictive().cdf(3) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "mean", "std"),
    [("jcss/reinforcement/B500", 560, 30), ("jcss/tendon/Y1770", 1836, 40), ("jcss/self-weight/concrete", 24, 0.96)],
)
def test_the_priors_of_schnetgoeke_chapter_4(name, mean, std):
    assert (prior(name).predictive().mean, prior(name).predictive().std) == pytest.approx((mean, std))


def test_every_prior_has_a_source_and_an_unknown_one_names_the_nearest():
    assert all(entry.source for entry in priors())
    with pytest.raises(ValueError, match="jcss/ready-mixed/C25"):
        prior("jcss/readymixed/c25")


def test_the_depth_of_a_radar_echo_has_the_budget_of_the_law_of_propagation():
    inputs = {"v": Input(10, 0.3), "t": Input.from_readings([3.3, 3.4, 3.35, 3.39]), "cover": Input.within(0, 0.2)}
    found = measure("v * t / 2 + cover", inputs)
    parts = {"v": 3.36 / 2 * 0.3, "t": 5 * stats.sem([3.3, 3.4, 3.35, 3.39]), "cover": 0.2 / math.sqrt(3)}
    assert {line.input: line.contribution for line in found.budget} == pytest.approx(parts)
    assert (found.result.value, found.result.uncertainty) == pytest.approx((16.8, math.hypot(*parts.values())))
    assert found.monte_carlo.uncertainty == pytest.approx(found.linear.uncertainty, rel=0.01)


def test_fully_correlated_inputs_add_up_linearly():
    found = measure("a + b", {"a": Input(1, 0.3), "b": Input(2, 0.4)}, correlations={("a", "b"): 1})
    assert (found.linear.uncertainty, found.monte_carlo.uncertainty) == pytest.approx((0.7, 0.7), rel=0.01)


def test_where_the_linear_budget_sees_no_uncertainty_monte_carlo_is_used():
    # The sum of two squared standard normal variables is exponential, with mean and std 2.
    found = measure("a^2 + b^2", {"a": Input(0, 1), "b": Input(0, 1)})
    assert found.linear.uncertainty == 0
    assert (found.result.value, found.result.uncertainty) == pytest.approx((2, 2), rel=0.02)
