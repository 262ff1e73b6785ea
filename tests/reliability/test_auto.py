"""The default method against problems whose beta is known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from shm.expressions import Expression, parse
from shm.expressions.calls import Callee
from shm.reliability import Lognormal, Normal, analyse
from tests.reliability.hard_problems import hard_problems
from tests.reliability.reference import BENDING, BENDING_VARIABLES, public_problems, variables_of

HARD = hard_problems()


def opaque(g):
    """The same g as a function, with no gradient and no modes to take apart."""
    formula = parse(g)
    return lambda **values: formula.evaluate(values)


@dataclass(frozen=True)
class Wrapped(Callee):
    formula: Expression
    name: str = "model"

    def value(self, args):
        return self.formula.evaluate(dict(zip(sorted(self.formula.names), args, strict=True)))


def as_model(g):
    """The same g as the output of a model."""
    formula = parse(g)
    return Expression.call(Wrapped(formula), [parse(name) for name in sorted(formula.names)])


def holds(result, beta):
    # Reference values have five decimals.
    return abs(result.beta - beta) <= result.error + 5e-6


@pytest.mark.parametrize("number", range(18))
def test_each_public_problem_is_right_for_ten_seeds(number):
    problem = public_problems()[number]
    results = [analyse(problem["g"], variables_of(problem), seed=seed) for seed in range(10)]
    assert [result.beta for result in results] == pytest.approx([problem["beta"]] * 10, abs=0.02), problem["id"]
    assert sum(holds(result, problem["beta"]) for result in results) >= 8
    assert not any(result.warnings for result in results)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("form", [str, opaque])
def test_hard_problems_are_right_as_formulas_and_as_functions(name, form):
    g, variables, beta = HARD[name]
    assert analyse(form(g), variables).beta == pytest.approx(beta, abs=0.02)


@pytest.mark.parametrize("name", ["Weibull against Gumbel", "product of three", "jump away from the gradient"])
def test_the_stated_interval_holds_the_true_beta_nine_times_in_ten_and_is_not_inflated(name):
    g, variables, beta = HARD[name]
    results = [analyse(g, variables, seed=seed) for seed in range(50)]
    assert sum(holds(result, beta) for result in results) >= 45
    assert np.mean([result.error for result in results]) < 5 * np.std([result.beta for result in results])


@pytest.mark.parametrize("name", HARD)
def test_hard_problems_are_right_in_the_smaller_steps_that_a_model_gets(name):
    g, variables, beta = HARD[name]
    assert analyse(as_model(g), variables).beta == pytest.approx(beta, abs=0.02)


@pytest.mark.parametrize(("edge", "adapts"), [(4.2, True), (6.5, False)])
def test_a_region_that_no_slope_leads_to_is_sampled_closely_only_if_it_counts(edge, adapts):
    variables = {name: Normal(0, 1) for name in "abc"}
    result = analyse(as_model(f"4 - a - 100 * min(max(1e12 * (b - {edge}), 0), 1) + 0 * c"), variables)
    assert result.beta == pytest.approx(-ndtri(ndtr(-4) + ndtr(-edge)), abs=0.01)
    assert (result.evaluations > 30_000) == adapts


def test_the_same_inputs_give_the_same_result():
    g, variables, _ = HARD["waves"]
    assert analyse(g, variables) == analyse(g, variables)


def test_beta_rises_with_every_small_step_of_the_resistance():
    steps = [BENDING_VARIABLES | {"fy": Lognormal(560 + 0.05 * step, 30)} for step in range(20)]
    rises = np.diff([analyse(BENDING, variables).beta for variables in steps])
    assert rises == pytest.approx(np.median(rises), rel=0.5)
    assert rises.min() > 0


@pytest.mark.parametrize("name", ["parallel of 5", "two of three", "product of three", "pole"])
def test_a_small_change_of_input_gives_a_small_change_of_beta(name):
    g, variables, _ = HARD[name]
    betas = [analyse(g, variables | {"x0": Normal(1e-4 * step, 1)}).beta for step in range(6)]
    assert np.abs(np.diff(betas)).max() < 0.008


def test_a_plane_is_confirmed_and_given_exactly():
    result = analyse("R - S", {"R": Normal(10, 0.6), "S": Normal(6, 0.8)})
    assert (result.beta, result.method) == (pytest.approx(4, abs=1e-9), "form")
    assert result.alpha == pytest.approx({"R": 0.6, "S": -0.8})
    assert result.design_point == pytest.approx({"R": 8.56, "S": 8.56})
    assert result.evaluations > 1000


def test_evaluations_are_counted():
    sizes = []

    def g(R, S):
        sizes.append(len(R))
        return R - S**2

    assert analyse(g, {"R": Normal(20, 2), "S": Normal(3, 0.4)}).evaluations == sum(sizes)


@pytest.mark.parametrize("seed", [100, 106])
def test_one_lucky_point_in_a_scouting_run_does_not_unsettle_the_result(seed):
    g, variables, beta = HARD["modes of unlike scale"]
    assert analyse(opaque(g), variables, seed=seed).beta == pytest.approx(beta, abs=0.005)
