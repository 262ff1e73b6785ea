"""What must hold for any problem."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm.reliability import Gamma, Gumbel, Lognormal, Normal, Weibull, analyse

few = settings(max_examples=20)
seeds = st.integers(0, 2**32 - 1)
G = "R*K - S - 0.1*T^2"


def problem(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice([Normal, Lognormal, Gumbel, Weibull, Gamma], 4)
    means = [rng.uniform(6, 16), 1, 4, 3]
    return {
        name: kind(mean, mean * rng.uniform(0.05, 0.2)) for name, kind, mean in zip("RKST", kinds, means, strict=True)
    }


def same(a, b):
    return abs(a.beta - b.beta) <= 1.5 * math.hypot(a.error, b.error)


@few
@given(seeds, st.sampled_from([1e-9, 1e-3, 1e6, 1e12]))
def test_beta_does_not_depend_on_units(seed, unit):
    variables = problem(seed)
    scaled = variables | {name: variables[name].scaled(unit) for name in "RS"}
    assert analyse(f"R*K - S - {0.1 * unit}*T^2", scaled).beta == pytest.approx(analyse(G, variables).beta, abs=1e-3)


@few
@given(seeds, st.permutations("RKST"))
def test_beta_does_not_depend_on_the_order_or_the_names_of_variables(seed, order):
    variables, correlations = problem(seed), {("R", "S"): 0.3, ("T", "S"): 0.4}
    result = analyse(G, variables, correlations=correlations)
    assert analyse(G, {name: variables[name] for name in order}, correlations=correlations) == result
    new = dict(zip("RKST", order, strict=True))
    renamed = analyse(
        G.translate(str.maketrans(new)),
        {new[name]: variable for name, variable in variables.items()},
        correlations={(new[a], new[b]): rho for (a, b), rho in correlations.items()},
    )
    assert same(result, renamed)


@few
@given(seeds, st.sampled_from(["(#)^3", "exp(#) - 1", "tanh(5*(#))", "(#)/(1 + abs(#))", "where(# > 0, 1, -1)"]))
def test_beta_does_not_depend_on_a_monotone_rewriting_of_g(seed, rewriting):
    assert same(analyse(rewriting.replace("#", G), problem(seed)), analyse(G, problem(seed)))


@few
@given(seeds, st.floats(1.002, 1.5))
def test_more_resistance_never_lowers_beta(seed, factor):
    variables = problem(seed)
    assert analyse(G, variables | {"R": variables["R"].scaled(factor)}).beta >= analyse(G, variables).beta


@few
@given(seeds, st.integers(1, 12), st.floats(-4, 15))
def test_correlated_linear_problems_match_their_closed_form(seed, count, beta):
    rng = np.random.default_rng(seed)
    weights, means, stds = rng.normal(size=count), rng.normal(size=count), rng.uniform(0.1, 3, count)
    matrix = np.atleast_2d(np.corrcoef(rng.normal(size=(count, 3 * count + 3))))
    constant = beta * math.sqrt((weights * stds) @ matrix @ (weights * stds)) - weights @ means
    result = analyse(
        " + ".join([f"({constant})", *(f"({weight}) * x{i}" for i, weight in enumerate(weights))]),
        {f"x{i}": Normal(means[i], stds[i]) for i in range(count)},
        correlations={(f"x{i}", f"x{j}"): matrix[i, j] for i in range(count) for j in range(i)},
    )
    assert result.beta == pytest.approx(beta, abs=1e-5)


@few
@given(seeds, st.integers(1, 8), st.floats(-4, 15))
def test_lognormal_products_match_their_closed_form(seed, count, beta):
    rng = np.random.default_rng(seed)
    powers, logs, spreads = rng.uniform(0.5, 2, count) * rng.choice([-1, 1], count), *rng.uniform(0.05, 0.4, (2, count))
    limit = math.exp(powers @ logs - beta * np.linalg.norm(powers * spreads))
    result = analyse(
        " * ".join(f"x{i}^({power})" for i, power in enumerate(powers)) + f" - {limit}",
        {f"x{i}": Lognormal.from_logarithm(logs[i], spreads[i]) for i in range(count)},
    )
    assert result.beta == pytest.approx(beta, abs=1e-4)
