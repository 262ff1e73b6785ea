import math

import numpy as np
import pytest
from scipy import stats

from shm.loads import fit_gumbel, load_factors

STANDARD = fit_gumbel(np.random.default_rng(0).gumbel(size=200))


def fit_with(location, scale):
    return fit_gumbel(location + scale * (STANDARD.maxima - STANDARD.location) / STANDARD.scale)


@pytest.mark.parametrize(
    ("v_50", "gamma", "psi_50", "psi_2600"),
    [(0.05, 1.2216, 0.8709, 0.8079), (0.10, 1.4538, 0.7779, 0.6695), (0.20, 1.9532, 0.6527, 0.4832)],
)
def test_gamma_and_psi_match_the_checked_values_of_steffens(v_50, gamma, psi_50, psi_2600):
    scale = v_50 * math.sqrt(6) / math.pi
    daily = fit_with(1 - scale * (np.euler_gamma + math.log(50 * 365.25)), scale)
    assert load_factors(daily, 365.25).gamma.value == pytest.approx(gamma, abs=6e-5)
    assert load_factors(daily, 365.25).psi.value == pytest.approx(psi_50, abs=6e-5)
    assert load_factors(daily, 365.25, changes=2600).psi.value == pytest.approx(psi_2600, abs=6e-5)


def test_the_characteristic_value_lies_2_59_standard_deviations_above_the_yearly_mean():
    yearly = stats.gumbel_r(100, 8)
    expected = yearly.mean() + 2.59 * yearly.std()
    assert load_factors(fit_with(100, 8), 1).characteristic.value == pytest.approx(expected, abs=0.03)


def test_the_intervals_of_gamma_and_psi_cover_the_true_factors():
    rng, truth = np.random.default_rng(1), load_factors(fit_with(60, 8), 365.25)
    found = [load_factors(fit_gumbel(rng.gumbel(60, 8, 20)), 365.25) for _ in range(600)]
    assert np.mean([each.gamma.lower < truth.gamma.value < each.gamma.upper for each in found]) == pytest.approx(
        0.95, abs=0.025
    )
    assert np.mean([each.psi.lower < truth.psi.value < each.psi.upper for each in found]) == pytest.approx(
        0.95, abs=0.025
    )


def test_a_ratio_of_values_on_either_side_of_zero_is_not_given():
    factors = load_factors(fit_with(-6, 1), 1)
    assert factors.characteristic.value < 0 < factors.design.value
    assert factors.gamma is None


def test_an_accompanying_action_changes_at_least_once():
    with pytest.raises(ValueError, match="at least once"):
        load_factors(STANDARD, 1, changes=0)
