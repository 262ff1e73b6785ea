"""The response surface, as `auto` uses it for a costly g."""

import numpy as np
import pytest
from scipy.stats import norm

from shm.expressions import parse
from shm.reliability import Lognormal, analyse
from tests.reliability.hard_problems import hard_problems, standard
from tests.reliability.reference import BENDING, BENDING_VARIABLES, public_problems, variables_of

# What a few calls around one design point cannot see: a second mode that shows on no axis.
UNSEEN = {"hidden corner", "hidden mode in 40"}


class Solver:
    def __init__(self, g, spoil=lambda g, values: g):
        self.formula, self.spoil, self.batches = parse(g), spoil, []

    def __call__(self, **values):
        g = self.formula.evaluate(values)
        self.batches.append(len(g))
        return self.spoil(g, values)


def test_six_variables_take_under_a_hundred_calls_in_few_batches():
    problem = public_problems()[0]
    solver = Solver(problem["g"])
    result = analyse(solver, variables_of(problem), costly=True)
    result.to_dict()
    assert (result.method, len(result.alpha), result.warnings) == ("response-surface", 6, ())
    assert abs(result.beta - problem["beta"]) <= result.error < 0.05
    assert result.evaluations == sum(solver.batches) < 100
    assert len(solver.batches) <= 10


@pytest.mark.parametrize(
    "spoil",
    [
        lambda g, values: g,
        lambda g, values: g + 0.05 * np.sin(1e4 * g),
        lambda g, values: np.where(g < -15, np.nan, g),
        lambda g, values: np.where(g < 0, np.nan, g),
    ],
    ids=["exact", "noisy", "no answer far beyond failure", "no answer beyond failure"],
)
def test_bending_through_an_imperfect_solver(spoil):
    result = analyse(Solver(BENDING, spoil), BENDING_VARIABLES, costly=True)
    assert abs(result.beta - 3.486) <= result.error + 5e-4 < 0.05


@pytest.mark.parametrize(
    "spoil",
    [
        lambda g, values: g * np.nan,
        lambda g, values: np.where(values["fc"] < 27, np.nan, g),
        lambda g, values: np.where(g < 60, np.nan, g),
    ],
    ids=["always", "for weak concrete", "before failure"],
)
def test_a_solver_that_crashes_where_the_structure_stands_gives_no_beta(spoil):
    result = analyse(Solver(BENDING, spoil), BENDING_VARIABLES, costly=True)
    assert result.beta is None
    assert "not a number" in result.warnings[0]


@pytest.mark.parametrize("name", [name for name in hard_problems() if name not in UNSEEN])
def test_a_hard_problem_is_right_within_its_error_or_undetermined(name):
    g, variables, beta = hard_problems()[name]
    result = analyse(Solver(g), variables, costly=True)
    assert (
        "cannot be vouched for" in result.warnings[0]
        if result.beta is None
        else abs(result.beta - beta) <= result.error
    )
    assert len(variables) > 6 or result.evaluations < 100


def test_products_of_lognormal_variables_far_out():
    variables = dict.fromkeys(standard(6), Lognormal.from_logarithm(0, 0.15))
    result = analyse(Solver("x0*x1*x2/(x3*x4*x5) - 0.1"), variables, costly=True)
    assert result.beta == pytest.approx(np.log(10) / (0.15 * 6**0.5), abs=0.02)


def test_in_a_system_only_the_functions_are_costly():
    solver = Solver("4 - x0")
    result = analyse({"model": solver, "formula": "3.9 - x1"}, standard(2), costly=True)
    assert [mode.method for mode in result.modes.values()] == ["response-surface", "form"]
    assert result.beta == pytest.approx(norm.isf(norm.sf(4) + norm.sf(3.9)), abs=result.error)
    assert sum(solver.batches) < 40
