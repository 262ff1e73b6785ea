"""The open tail against a plain sum over location, scale and shape. All maxima are simulated."""

import numpy as np
import pytest
from scipy import special, stats

from shm.loads import fit_gumbel
from shm.loads.open_tail import open_tail


def by_brute_force(maxima, censored, threshold, shape_std, x, blocks):
    """The prior is flat in the logarithms of rate and scale at the threshold, or else at the Gumbel location."""
    centre = stats.gumbel_r.fit(maxima) if not censored else (threshold - 8, 8)
    location, scale, shape = np.meshgrid(
        centre[0] + np.linspace(-20, 12, 65), centre[1] * np.exp(np.linspace(-1, 1, 41)), np.linspace(-0.4, 0.5, 46)
    )
    location, scale, shape = location.ravel(), scale.ravel(), shape.ravel() + 1e-9

    def log_t(value):
        """F = exp(-t), as in Coles (2001), equation 3.2."""
        return -np.log(np.maximum(1 + shape * (value - location) / scale, 1e-30)) / shape

    there = np.maximum(scale + shape * ((threshold or centre[0]) - location), 1e-9)
    log_weights = -np.log(there) - len(maxima) * np.log(scale) - (shape / shape_std) ** 2 / 2
    with np.errstate(over="ignore"):
        for logs in map(log_t, maxima):
            log_weights += (1 + shape) * logs - np.exp(logs)
        if censored:
            log_weights -= censored * np.exp(log_t(threshold))
        return stats.norm.isf(special.softmax(log_weights) @ -np.expm1(-blocks * np.exp(log_t(x))))


@pytest.mark.parametrize(("count", "shape", "x"), [(100, 0.1, 330), (200, -0.1, 210)])
def test_both_predictive_tails_agree_with_a_sum_over_all_three_parameters(count, shape, x):
    maxima = np.sort(stats.genextreme.rvs(-shape, 100, 8, count, random_state=1))
    tail = open_tail(fit_gumbel(maxima))
    every, top = (fit.to_standard(np.array(x), 365) for fit in tail.fits)
    assert tail.maximum_of(365).to_standard(x) == min(every, top)
    rest = round(0.7 * count)
    assert every == pytest.approx(by_brute_force(maxima, 0, None, 0.09, x, 365), abs=0.02)
    expected = by_brute_force(maxima[rest:], rest, maxima[rest - 1], 0.045, x, 365)
    assert top == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "maxima",
    [
        [1.0, 2.0, 4.0],
        np.random.default_rng(0).uniform(0, 1, 2000),
        np.random.default_rng(0).pareto(1.5, 500),
        np.r_[np.full(80, 5.0), np.full(20, 6.0)],
        np.r_[np.random.default_rng(0).gumbel(100, 8, 300), 1e5],
    ],
    ids=["three", "bounded", "very heavy", "two values", "one fault"],
)
def test_any_maxima_give_quantiles_that_invert_the_distribution(maxima):
    u = np.linspace(-2, 5, 15)
    yearly = open_tail(fit_gumbel(maxima)).maximum_of(365)
    values = yearly.from_standard(u)
    assert (np.diff(values) >= 0).all()
    assert values[-1] >= np.quantile(maxima, 0.99)
    assert yearly.to_standard(values) == pytest.approx(u, abs=0.05)
