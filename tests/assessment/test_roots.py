"""The search for a root of a costly function."""

import math

import pytest

from shm.assessment.roots import Root, falling_root


@pytest.mark.parametrize("bend", [0.05, 0.3, 1.0])
@pytest.mark.parametrize("start", [-1.0, 1.7, 1.93, 2.04, 2.3, 6.0])
@pytest.mark.parametrize("slope", [-0.3, -1.0, -4.0])
def test_a_curved_function_is_zero_within_the_tolerance(bend, start, slope):
    def f(x):
        return math.expm1(bend * (2 - x)) / bend

    assert abs(f(falling_root(f, Root(start, slope), -100, 100, 0.005).x)) < 0.005


@pytest.mark.parametrize("start", [0.0, 1.2, 1.3, 9.0])
def test_a_drop_from_infinity_is_placed_on_its_safe_side(start):
    def f(x):
        return math.inf if x <= 1.25 else -1 - x

    assert 1.245 < falling_root(f, Root(start, -1.0), -100, 100, 0.005, jump=0.005).x <= 1.25
