"""Each gets the right answer, or a message that names the cause."""

import math

import numpy as np
import pytest

from shm.reliability import METHODS, Lognormal, Normal, Uniform, analyse, distribution

RS = {"R": Normal(10, 1), "S": Normal(5, 1)}
SEARCHING = ["auto", "form", "sorm", "ais", "subset"]


@pytest.mark.parametrize("method", [method for method in METHODS if method != "cornell"])
@pytest.mark.parametrize("g", ["R - S + 0*sqrt(12 - R)", "S - R + 0*sqrt(R - 8)", "sqrt(-1 - R^2)"])
def test_a_g_that_is_not_a_number_where_it_matters_has_no_beta(g, method):
    result = analyse(g, RS, method=method)
    assert (result.beta, result.always) == (None, None)
    assert "not a number" in result.warnings[0]


def test_the_message_gives_a_point_and_the_beta_if_all_such_points_fail():
    (message,) = analyse("sqrt(R) + 1", {"R": Normal(3, 1)}).warnings
    assert "R = -" in message
    assert "beta is 3.00" in message


def test_a_rare_gap_in_g_counts_as_failure_with_a_warning():
    result = analyse("3 - x + 0*sqrt(4.2 - y)", {"x": Normal(0, 1), "y": Normal(0, 1)})
    assert result.beta == pytest.approx(2.997, abs=result.error)
    assert "count as failure" in result.warnings[0]


def test_a_gap_in_g_far_out_changes_nothing():
    result = analyse("sqrt(R) - 3", {"R": Normal(12, 1)})
    assert (result.beta, result.warnings) == (pytest.approx(3), ())


@pytest.mark.parametrize("method", SEARCHING)
@pytest.mark.parametrize(
    ("g", "always", "words"),
    [
        ("3", "safe", "constant"),
        ("R - R", "failed", "constant"),
        ("1 + R^2", "safe", "never fails"),
        ("U - 1", "safe", "never fails"),
        ("L", "safe", "never fails"),
        ("-1 - R^2 - S^2", "failed", "always fails"),
    ],
)
def test_a_g_with_one_outcome_says_which(g, always, words, method):
    result = analyse(g, RS | {"U": Uniform(2, 3), "L": Lognormal(5, 1)}, method=method)
    assert (result.beta, result.pf, result.always) == (None, None, always)
    assert words in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "form", "sorm", "ais", "cornell", "response-surface"])
@pytest.mark.parametrize("beta", [15, -3, 0])
def test_very_high_and_negative_indices(beta, method):
    result = analyse("R - S", RS | {"R": Normal(5 + beta * math.sqrt(2), 1)}, method=method)
    assert result.beta == pytest.approx(beta, abs=0.01)
    assert result.alpha == pytest.approx({"R": 0.707, "S": -0.707}, abs=0.02)


def test_an_index_beyond_all_sampling_says_that_it_is_unchecked():
    result = analyse("R - 5", {"R": Normal(1005, 1)})
    assert (result.beta, result.error) == (pytest.approx(1000), None)
    assert "too far out" in result.warnings[0]


def test_a_search_that_does_not_converge_gives_no_number():
    result = analyse("where(R < 7, -1, 1)", RS, method="form")
    assert (result.beta, result.always) == (None, None)
    assert "did not converge" in result.warnings[0]


def test_failures_as_scattered_as_dust_are_measured_or_undetermined():
    result = analyse(lambda R, S: np.where((1e6 * R * S) % 1 < 1e-4, -1.0, 1.0), RS)
    assert result.always is None
    assert result.beta is None or result.beta == pytest.approx(3.719, abs=0.05)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"])
@pytest.mark.parametrize("std", [0, -1, math.nan])
def test_a_standard_deviation_must_be_above_zero(name, std):
    with pytest.raises(ValueError, match="`std` must be"):
        distribution(name, mean=5, std=std)


@pytest.mark.parametrize("mean", [[9, 10], "9", None])
def test_a_parameter_is_a_number_or_an_array(mean):
    with pytest.raises(ValueError, match="`mean` must be a number"):
        Lognormal(mean, 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"correlations": {("R", "S"): 0.9, ("S", "T"): 0.9, ("R", "T"): -0.9}}, "R, S, T are impossible together"),
        ({"correlations": {("R", "S"): 1.1}}, "between -1 and 1"),
        ({"correlations": {("R", "X"): 0.1}}, "X, which is not a variable"),
        ({"method": "magic"}, "Choose one of auto"),
        ({"seed": -1}, "whole number"),
        ({"characteristic": {"X": 1.0}}, "given for X"),
        ({"g": "R - Q"}, "uses Q"),
        ({"g": 3.0}, "must be an expression"),
        ({"g": {}}, "at least one limit state"),
        ({"g": lambda R, S: R > S}, "one real number for each point"),
        ({"variables": {"R": Normal(np.array([9.0, 10]), 1), "S": 1, "T": 1}}, "use `form_batch`"),
        ({"variables": {"R": Normal(9, 1), "S": math.nan, "T": 1}}, "S must be a distribution or a finite number"),
    ],
)
def test_wrong_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        analyse(**{"g": "R - S - T", "variables": RS | {"T": Normal(0, 1)}} | arguments)
