"""Series, parallel and mixed systems."""

import json
import math

import pytest
from scipy.stats import multivariate_normal, norm

from shm.reliability import Lognormal, Normal, Uniform, analyse
from tests.reliability.hard_problems import hard_problems, standard
from tests.reliability.reference import PORTAL, PORTAL_VARIABLES


@pytest.mark.parametrize("method", ["auto", "form"])
def test_the_portal_frame_of_schnetgoeke_table_5_4(method):
    result = analyse(PORTAL, PORTAL_VARIABLES, method=method)
    assert result.beta == pytest.approx(3.33917, abs=5e-4)
    assert [mode.beta for mode in result.modes.values()] == pytest.approx([4.95786, 3.41979, 3.63339], abs=1e-5)
    alphas = [result.alpha[name] for name in PORTAL_VARIABLES]
    assert alphas == pytest.approx([0.148, 0.053, 0.191, 0.243, 0.148, -0.823, -0.424], abs=0.002)
    assert result.bounds == pytest.approx((3.33917, 3.33917), abs=1e-5)
    assert any("system of 3 modes" in text for text in result.warnings) == (method == "form")


def test_named_limit_states_are_a_series_system_and_may_be_functions():
    variables = {"a": Lognormal.from_logarithm(1.2, 0.3), "b": Normal(0, 1), "c": Uniform(1, 2)}
    result = analyse({"bending": "a - 1", "shear": lambda b: 3.9 - b, "idle": "c"}, variables)
    assert [mode.beta for mode in result.modes.values()] == [pytest.approx(4), pytest.approx(3.9), None]
    assert result.modes["idle"].always == "safe"
    assert result.beta == pytest.approx(norm.isf(1 - norm.cdf(4) * norm.cdf(3.9)), abs=0.001)


@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.7])
@pytest.mark.parametrize("method", ["auto", "form"])
def test_two_correlated_modes_match_the_bivariate_normal_distribution(rho, method):
    both = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-2, -1.5])
    for kind, pf in {"max": both, "min": norm.sf(2) + norm.sf(1.5) - both}.items():
        result = analyse(f"{kind}(2 - x0, 1.5 - x1)", standard(2), correlations={("x0", "x1"): rho}, method=method)
        assert result.beta == pytest.approx(norm.isf(pf), abs=0.008)
        assert result.bounds[0] - 1e-6 <= norm.isf(pf) <= result.bounds[1] + 1e-6
        json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", ["auto", "form"])
@pytest.mark.parametrize("second", ["4 - x1 - x3", lambda x1, x3: 4 - x1 - x3], ids=["expression", "function"])
def test_a_mode_keeps_the_correlations_that_reach_it_through_variables_of_other_modes(second, method):
    # x1 is minus x2, so it shares x2's correlations with x3 and x0. The bystander x4 is in no mode.
    correlations = {("x1", "x2"): -1, ("x2", "x3"): 0.5, ("x0", "x2"): 0.2, ("x0", "x3"): 0.4, ("x0", "x4"): 0.3}
    modes = {"a": lambda x0, x2: 5 - x0 - x2, "b": second, "fixed": lambda c: c}
    result = analyse(modes, standard(5) | {"c": 1.0}, correlations=correlations, method=method)
    betas, rho = [5 / math.sqrt(2.4), 4.0], (-0.2 + 0.4 - 1 + 0.5) / math.sqrt(2.4)
    both = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-beta for beta in betas])
    assert [result.modes[name].beta for name in "ab"] == pytest.approx(betas, abs=1e-4)
    assert result.beta == pytest.approx(norm.isf(norm.sf(betas).sum() - both), abs=0.002)


@pytest.mark.parametrize("name", ["series of 20", "parallel of 5", "two of three", "parallel of series"])
def test_the_bounds_hold_the_true_beta(name):
    g, variables, beta = hard_problems()[name]
    lower, upper = analyse(g, variables).bounds
    assert lower - 0.005 <= beta <= upper + 0.005


def test_a_mixed_system_lists_the_modes_of_its_modes():
    result = analyse("min(4 - x0, max(2 - x1, 2.5 - x2))", standard(3))
    inner = list(result.modes.values())[1]
    assert [mode.beta for mode in inner.modes.values()] == pytest.approx([2, 2.5])
    assert inner.beta == pytest.approx(norm.isf(norm.sf(2) * norm.sf(2.5)), abs=0.008)


def test_a_series_system_is_never_safer_than_its_weakest_mode():
    for seed in range(5):
        result = analyse("min(3 - x0 + 0.1*x1^2, 9 - x1)", standard(2), seed=seed)
        assert result.beta <= min(mode.beta for mode in result.modes.values())


@pytest.mark.parametrize("method", ["auto", "form"])
def test_one_mode_without_a_value_leaves_the_system_without_one(method):
    result = analyse({"sound": "4 - x0", "broken": "sqrt(x1 + 1) + 1"}, standard(2), method=method)
    assert result.beta is None
    assert "not a number" in result.warnings[0]
    assert math.isclose(result.modes["sound"].beta, 4)


def test_modes_that_cannot_fail_together_never_fail():
    assert analyse("max(3 - x0, 3 + x0)", standard(1)).always == "safe"
