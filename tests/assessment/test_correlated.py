"""What one variable's value or evidence means for those that are correlated with it."""

import math

import pytest
from scipy.optimize import brentq

from shm.assessment import assess
from shm.reliability import Lognormal
from shm.reliability.given import given_value
from shm.structure import load_structure

MODEL = """
[structure]
id = "span"
[sensors.load]
[variables]
R = { distribution = "normal", mean = 600, std = 20 }
P = { distribution = "normal", mean = 150, std = 45 }
Q = { distribution = "normal", mean = 100, std = 15 }
[limit_states.bending]
g = "R - P - Q"
"""
THRESHOLD = '[thresholds.load]\nsignal = "load"\nlimit_state = "bending"\nvariable = "P"\nresponse = "P"\n'


def correlated(**pairs):
    return "".join(f'[[correlations]]\nbetween = ["{a}", "{b}"]\nrho = {rho}\n' for (a, b), rho in pairs.items())


@pytest.mark.parametrize(("with_r", "with_q"), [(-0.5, 0), (0, 1), (-0.4, 0.6), (0.5, 0)])
def test_the_alarm_level_lets_correlated_variables_follow_where_that_is_tighter(with_r, with_q):
    pull = 20 * with_r - 15 * with_q
    std = math.sqrt(25**2 - pull**2)
    conditional = brentq(lambda p: (500 + pull * (p - 150) / 45 - p) / std - 4.7, 0, 900)
    result = assess(load_structure(MODEL + THRESHOLD + correlated(PR=with_r, PQ=with_q)))
    assert result.thresholds["load"].alarm == pytest.approx(min(conditional, 500 - 4.7 * 25), rel=1e-3)


def test_a_lognormal_variable_given_another_has_its_closed_form():
    variables = {"a": Lognormal(1, 0.3), "b": Lognormal(1, 0.3)}
    others, _ = given_value(variables, {("a", "b"): 0.6}, "a", 2.0)
    variance = math.log(1.09)
    r = math.log(1 + 0.6 * 0.09) / variance
    log_mean = -variance / 2 + r * (math.log(2) + variance / 2)
    assert others["b"].mean == pytest.approx(math.exp(log_mean + variance * (1 - r**2) / 2))


def test_a_measurement_updates_a_correlated_variable_and_samples_say_that_they_do_not():
    text = MODEL + correlated(RQ=0.8) + '[[evidence]]\nvariable = "Q"\n'
    measured = assess(load_structure(text + "value = 80\nuncertainty = 5"))
    assert measured.variables["R"]["mean"] == pytest.approx(600 - 0.8 * 20 * 15 * 20 / (15**2 + 5**2), abs=0.5)
    # R - Q has the variance 145 and the covariance 15 with Q, which is measured 20 under its mean.
    mean, variance = 500 - 15 * 20 / 250, 145 - 15**2 / 250
    assert measured.limit_states["bending"].beta == pytest.approx((mean - 150) / math.sqrt(variance + 45**2), abs=0.02)
    sampled = assess(load_structure(text + "samples = [80, 85]")).variables
    assert any("does not update R" in warning for warning in sampled["Q"]["warnings"])
