"""Sensitivities and partial factors, against closed forms."""

import math
import pickle

import pytest
from scipy import stats

from shm.reliability import Exponential, Gumbel, Lognormal, Normal, analyse
from tests.reliability.hard_problems import each, standard

RS = {"R": Normal(10, 0.6), "S": Normal(6, 0.8)}


def slope(function):
    return (function(1e-5) - function(-1e-5)) / 2e-5


@pytest.mark.parametrize("method", ["auto", "form", "response-surface"])
@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_two_normal_variables(method, rho):
    def beta(mean=0.0, std=0.0):
        return (4 - mean) / math.sqrt(0.36 + (0.8 + std) ** 2 - 2 * rho * 0.6 * (0.8 + std))

    found = analyse("R - S", RS, correlations={("R", "S"): rho}, method=method).sensitivities["S"]
    assert found == pytest.approx({"mean": slope(lambda h: beta(mean=h)), "std": slope(lambda h: beta(std=h))}, 1e-4)


@pytest.mark.parametrize("limit", [250, 75])
def test_a_gumbel_load(limit):
    def beta(mean, std):
        scale = std * math.sqrt(6) / math.pi
        return stats.norm.isf(stats.gumbel_r.sf(limit, mean - 0.5772156649 * scale, scale))

    expected = {"mean": slope(lambda h: beta(100 + h, 20)), "std": slope(lambda h: beta(100, 20 + h))}
    assert analyse(f"{limit} - S", {"S": Gumbel(100, 20)}).sensitivities["S"] == pytest.approx(expected, rel=1e-4)


def test_a_series_system_weighs_its_modes():
    expected = slope(lambda h: stats.norm.isf(stats.norm.sf(3.5 - h) + stats.norm.sf(3.7)))
    assert analyse("min(3.5 - x0, 3.7 - x1)", standard(2)).sensitivities["x0"]["mean"] == pytest.approx(expected, 0.01)


def test_where_the_design_point_misleads_the_samples_give_them():
    result = analyse(f"{each('x#', range(20))} - 9", dict.fromkeys(standard(20), Exponential(1)))
    expected = slope(lambda h: stats.norm.isf(stats.gamma.cdf(9 - h, 20)))
    assert result.sensitivities["x3"]["mean"] == pytest.approx(expected, rel=0.15)


def test_a_jump_in_g_leaves_them_out():
    assert analyse("where(x0 > 3, -1, 1)", standard(1)).sensitivities == {}


def test_partial_factors():
    assert analyse("R - S", RS).partial_factors == pytest.approx({"R": 9.0131 / 8.56, "S": 8.56 / 7.3159}, rel=1e-4)
    assert analyse("R - S", RS, characteristic={"S": 6.0}).partial_factors["S"] == pytest.approx(8.56 / 6)


def test_a_load_with_a_negative_sign_has_the_same_partial_factor():
    assert analyse("R + S", RS | {"S": Normal(-6, 0.8)}).partial_factors["S"] == pytest.approx(8.56 / 7.3159, rel=1e-4)


def test_a_result_can_be_sent_to_another_process():
    result = analyse(lambda R, S: R - S, RS | {"R": Lognormal(10, 1)})
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
