"""Distributions against scipy.stats, far into both tails, and the Nataf model against closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from shm import reliability as r
from shm.reliability.nataf import normal_correlation

SCALE = 3 * math.sqrt(6) / math.pi
PAIRS = {
    "normal": (r.Normal(10, 3), stats.norm(10, 3)),
    "lognormal": (r.Lognormal(10, 3), stats.lognorm(math.sqrt(math.log(1.09)), scale=10 / math.sqrt(1.09))),
    "gumbel": (r.Gumbel(10, 3), stats.gumbel_r(10 - np.euler_gamma * SCALE, SCALE)),
    "gumbel of minima": (r.GumbelMinimum(10, 3), stats.gumbel_l(10 + np.euler_gamma * SCALE, SCALE)),
    "heavy gev": (r.GEV(10, 3, 0.1), stats.genextreme(-0.1, 10, 3)),
    "bounded gev": (r.GEV(10, 3, -0.05), stats.genextreme(0.05, 10, 3)),
    "weibull": (r.Weibull.from_shape_scale(4, 10), stats.weibull_min(4, scale=10)),
    "gamma": (r.Gamma(10, 2), stats.gamma(25, scale=0.4)),
    "exponential": (r.Exponential(3), stats.expon(scale=3)),
    "student": (r.Student(10, 3, 7), stats.t(7, 10, 3)),
    "maximum of gumbels": (
        r.Gumbel(10, 3).maximum_of(50),
        stats.gumbel_r(10 + SCALE * (math.log(50) - np.euler_gamma), SCALE),
    ),
    "minimum of weibulls": (r.Weibull.from_shape_scale(4, 10).minimum_of(16), stats.weibull_min(4, scale=5)),
}
BOUNDED = {
    "uniform": (r.Uniform(2, 5), stats.uniform(2, 3)),
    "truncated normal": (r.TruncatedNormal(10, 3, 4, 19), stats.truncnorm(-2, 3, 10, 3)),
}


@pytest.mark.parametrize("name", PAIRS | BOUNDED)
def test_quantiles_densities_and_moments(name):
    ours, theirs = (PAIRS | BOUNDED)[name]
    u = np.array([-12, -8, -3, -0.5, 0.5, 3, 8, 12]) / (3 if name in BOUNDED else 1)
    x = np.where(u < 0, theirs.ppf(stats.norm.cdf(u)), theirs.isf(stats.norm.sf(u)))
    assert ours.from_standard(u) == pytest.approx(x, rel=1e-4)
    assert ours.to_standard(x) == pytest.approx(u, abs=1e-7)
    assert ours.slope(u, x) == pytest.approx(stats.norm.pdf(u) / theirs.pdf(x), rel=2e-3)
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-5)


def test_log_student():
    u = np.array([-6.0, -1, 2, 6])
    expected = np.exp(2 + 0.1 * np.sign(u) * stats.t.isf(stats.norm.sf(np.abs(u)), 9))
    assert r.LogStudent(2, 0.1, 9).from_standard(u) == pytest.approx(expected, rel=1e-5)


def test_a_mixture_and_its_maximum_in_both_tails():
    mixture, u = r.NormalMixture((0.7, 0.3), (10, 40), (2, 5)), np.array([0.5, 4, 9])
    low, high = mixture.from_standard(-u), mixture.maximum_of(1e6).from_standard(u)
    assert 0.7 * stats.norm.cdf(low, 10, 2) + 0.3 * stats.norm.cdf(low, 40, 5) == pytest.approx(
        stats.norm.sf(u), rel=1e-3, abs=0
    )
    assert -np.expm1(1e6 * np.log1p(-0.3 * stats.norm.sf(high, 40, 5))) == pytest.approx(
        stats.norm.sf(u), rel=1e-3, abs=0
    )


@pytest.mark.parametrize("rho", [-0.6, 0.3, 0.9])
def test_nataf_correlations(rho):
    lognormal = math.log1p(rho * 0.5 * 0.3) / math.sqrt(math.log(1.25) * math.log(1.09))
    assert normal_correlation(r.Lognormal(2, 1), r.Lognormal(10, 3), rho) == pytest.approx(lognormal, abs=1e-8)
    assert normal_correlation(r.Uniform(0, 1), r.Uniform(2, 5), rho) == pytest.approx(2 * math.sin(math.pi * rho / 6))


def test_a_correlation_that_the_distributions_cannot_have():
    with pytest.raises(ValueError, match=r"allow only -0\.500 to 1\.000"):
        r.analyse("a - b", dict.fromkeys("ab", r.Lognormal(1, 1)), correlations={("a", "b"): -0.8})


@pytest.mark.parametrize(("rho", "beta"), [(1, 1.5), (-1, 3)])
def test_fully_dependent_variables(rho, beta):
    result = r.analyse("6 - a - b", {"a": r.Normal(0, 3), "b": r.Normal(0, 1)}, correlations={("a", "b"): rho})
    assert result.beta == pytest.approx(beta)


def test_an_analysis_imports_nothing_slow():
    code = (
        "import sys; from shm.reliability import *; analyse('max(3 - a, 2 - b)', dict(a=Normal(0, 1), b=Gamma(1, 1)));"
        "sys.exit(any(name in sys.modules for name in ('scipy.stats', 'scipy.optimize')))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
