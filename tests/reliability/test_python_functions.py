"""A limit state in Python gives the same beta whether or not it takes arrays."""

import math

import numpy as np
import pytest

from shm.reliability import Normal, analyse

VARIABLES = {"R": Normal(10, 1), "S": Normal(5, 1), "Q": Normal(-50, 1)}


@pytest.mark.parametrize("method", ["form", "auto"])
@pytest.mark.parametrize(
    "g",
    [
        lambda R, S, Q: R - max(S, Q),
        lambda R, S, Q: R - S if S > Q else R - Q,
        lambda R, S, Q: math.fsum([R, -S]) + 0 * Q,
        lambda R, S, Q: np.min([R - S, R - Q]),
        lambda R, S, Q: R - np.max([S, Q]),
    ],
)
def test_a_function_that_is_not_vectorised(g, method):
    assert analyse(g, VARIABLES, method=method).beta == pytest.approx(5 / math.sqrt(2), abs=0.02)


def test_one_that_fails_at_a_point_is_told_where():
    with pytest.raises(ValueError, match=r"not vectorised.*fails at Q = -"):
        analyse(lambda Q: math.sqrt(Q), VARIABLES)
