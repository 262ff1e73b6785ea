"""The methods that can be asked for by name. Values are those of Schnetgöke (2008) and Ciupack (2016), recomputed."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from shm.reliability import Gumbel, Lognormal, Normal, analyse, beta_over, form_batch, target_beta
from tests.reliability.hard_problems import hard_problems, standard
from tests.reliability.reference import BENDING, BENDING_VARIABLES


@pytest.mark.parametrize(
    ("method", "beta", "tolerance"),
    [
        ("form", 3.50510, 1e-5),
        ("sorm", 3.48774, 2e-5),
        ("auto", 3.486, 0.003),
        ("ais", 3.486, 0.01),
        ("subset", 3.486, 0.04),
    ],
)
def test_bending(method, beta, tolerance):
    result = analyse(BENDING, BENDING_VARIABLES, method=method)
    assert result.beta == pytest.approx(beta, abs=tolerance)
    assert not result.warnings
    assert sum(alpha**2 for alpha in result.alpha.values()) == pytest.approx(1)
    assert result.alpha["MQ"] < -0.8 < 0 < result.alpha["fy"]


@pytest.mark.parametrize(("g", "cornell"), [("1000*tau - F", 5.13), ("1000*tau/F - 1", 4.41)])
def test_cornells_index_depends_on_how_g_is_written_and_form_does_not(g, cornell):
    variables = {"tau": Normal(1.458, 0.074), "F": Normal(1000, 50)}
    assert analyse(g, variables, method="cornell").beta == pytest.approx(cornell, abs=0.005)
    assert analyse(g, variables, method="form").beta == pytest.approx(5.13, abs=0.005)


def test_cornells_index_uses_the_moments_and_correlations_as_given():
    variables = {"R": Lognormal(10, 2), "S": Gumbel(4, 1)}
    result = analyse("R - S", variables, correlations={("S", "R"): 0.5}, method="cornell")
    assert result.beta == pytest.approx(6 / math.sqrt(3))


@pytest.mark.parametrize("side", [1, -1])
def test_both_second_order_formulas_on_a_paraboloid(side):
    result = analyse(f"{side} * (3 - x0 + 0.1*x1^2 - 0.05*x2^2)", standard(3), method="sorm")
    for name, factor in {"breitung": 3, "hohenbichler": norm.pdf(3) / norm.sf(3)}.items():
        pf = norm.sf(3) / math.sqrt((1 + 0.2 * factor) * (1 - 0.1 * factor))
        assert result.approximations[name] == pytest.approx(side * norm.isf(pf), abs=1e-5)
    assert result.beta == result.approximations["breitung"]


@pytest.mark.parametrize("method", ["mc", "ais", "subset"])
def test_each_sampling_method_states_an_honest_error(method):
    results = [analyse("1.2 - x0", standard(1), method=method, seed=seed) for seed in range(40)]
    assert sum(abs(result.beta - 1.2) <= result.error for result in results) >= 36
    assert max(result.error for result in results) < 0.025


def test_monte_carlo_says_when_failures_are_too_rare_for_it():
    result = analyse("6 - x0", standard(1), method="mc")
    assert (result.beta, result.always) == (None, None)
    assert "too few failures" in result.warnings[0]


def test_subset_simulation_that_follows_the_wrong_mode_is_right_or_warns():
    g, variables, beta = hard_problems()["modes of unlike scale"]
    result = analyse(g, variables, method="subset")
    assert abs(result.beta - beta) < 0.1 or "missed some failures" in result.warnings[-1]


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("name", ["product of three", "beta 12, two sides", "waves"])
def test_several_design_points_bring_a_warning(method, name):
    g, variables, _ = hard_problems()[name]
    assert "design points" in analyse(g, variables, method=method).warnings[0]


@pytest.mark.parametrize("name", ["convex in 30", "needle", "jump away from the gradient", "sum of 40 exponentials"])
def test_form_warns_where_it_is_far_off(name):
    g, variables, _ = hard_problems()[name]
    assert "Use the method auto" in analyse(g, variables, method="form").warnings[0]


def test_a_batch_gives_each_parameter_set_its_own_beta():
    means, loads = np.linspace(2, 60, 50), np.linspace(5, 3, 50)
    batch = form_batch("R - k*S", {"R": Lognormal(means, 0.1 * means), "S": Lognormal(1, 0.2), "k": loads})
    a, b = math.log1p(0.01), math.log1p(0.04)
    assert batch.converged.all()
    assert batch.beta == pytest.approx((np.log(means / loads) - a / 2 + b / 2) / math.sqrt(a + b), abs=1e-5)
    assert batch.alpha["R"] == pytest.approx(math.sqrt(a / (a + b)), abs=1e-4)


def test_a_set_that_does_not_converge_is_nan_and_spoils_no_other():
    batch = form_batch(lambda x, c: np.exp(x) - c, {"x": Normal(0, 1), "c": np.array([0.05, -1.0])})
    assert batch.converged.tolist() == [True, False]
    assert batch.beta == pytest.approx([-math.log(0.05), math.nan], nan_ok=True, abs=1e-5)


def test_targets():
    assert [target_beta("ultimate", safety_class=one) for one in (1, 2, 3)] == [4.2, 4.7, 5.2]
    assert [target_beta("serviceability", safety_class=one) for one in (1, 2, 3)] == [2.5, 3.0, 3.5]
    assert target_beta("fatigue", years=50) == 3.8
    over = [target_beta("ultimate", years=50), beta_over(3.0, 50), beta_over(3.0, 30)]
    assert over == pytest.approx([3.826, 1.512, 1.754], abs=5e-4)
