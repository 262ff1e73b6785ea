import mpmath
import numpy as np
import pytest

from shm.expressions import ExpressionError, parse

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x * y / (x + y) - x^3", lambda x, y: x * y / (x + y) - x**3),
        ("x^y + 2^x", lambda x, y: x**y + 2**x),
        (
            "sqrt(x) * exp(-y) + log(x*y) * log10(y)",
            lambda x, y: x**0.5 * mpmath.e**-y + mpmath.log(x * y) * mpmath.log10(y),
        ),
        (
            "sin(x) * cos(y) + tan(x) / tanh(y)",
            lambda x, y: mpmath.sin(x) * mpmath.cos(y) + mpmath.tan(x) / mpmath.tanh(y),
        ),
        ("min(x, y, 1) * max(x, y) + abs(x - y)", lambda x, y: min(x, y, 1) * max(x, y) + abs(x - y)),
        ("where(x < y, x^2, x * y)", lambda x, y: x**2 if x < y else x * y),
        ("interp(x, [0, y, 9], [y, y^2, 0])", lambda x, y: y + x * (y - 1) if x < y else y**2 * (9 - x) / (9 - y)),
        ("interp(x, [0.5, 1], [y, 3 * y])", lambda x, y: y * (1 + 4 * (min(max(x, 0.5), 1) - 0.5))),
    ],
)
def test_gradients_are_exact(text, exact):
    x, y = np.random.default_rng(0).uniform(0.2, 1.4, (2, 12))
    value, gradient = parse(text).value_and_gradient({"x": x, "y": y}, ["x", "y"])
    for i, point in enumerate(zip(x, y, strict=True)):
        expected = [float(mpmath.diff(exact, point, order)) for order in [(0, 0), (1, 0), (0, 1)]]
        assert [value[i], gradient[0][i], gradient[1][i]] == pytest.approx(expected, rel=1e-11, abs=1e-13)


@pytest.mark.parametrize(
    "text",
    ["min(1, x)", "max(x, 1)", "where(x < 0, 1, 2)", "0 * x", "x^0", "1^x", "y^x", "interp(x, [0, 1], [2, 2])"],
)
def test_a_missing_value_never_becomes_a_number(text):
    value, (slope,) = parse(text).value_and_gradient({"x": [np.nan, 1.0], "y": 1.0}, ["x"])
    assert np.isnan(value).tolist() == np.isnan(slope).tolist() == [True, False]


@pytest.mark.parametrize("text", ["sqrt(x)", "log(x)", "x^(1/3)", "interp(0, [0, x], [1, 2])"])
def test_an_undefined_value_is_nan(text):
    assert np.isnan(parse(text).evaluate({"x": -8}))


def test_a_branch_that_is_not_taken_spoils_neither_value_nor_slope():
    value, (slope,) = parse("where(x > 0, sqrt(x), 2 * x)").value_and_gradient({"x": [-1, 0, 4]}, ["x"])
    assert (value.tolist(), slope.tolist()) == ([-2, 0, 2], [2, 2, 0.25])
    assert parse("sqrt(max(x, 0))").value_and_gradient({"x": -1}, ["x"]) == (0, [0])


def test_a_whole_power_of_a_negative_number_has_its_slope():
    assert parse("x^2").value_and_gradient({"x": -3}, ["x"]) == (9, [-6])


def test_a_tie_counts_one_term():
    assert parse("min(2 * x, x + x)").value_and_gradient({"x": 1}, ["x"]) == (2, [2])


def test_integers_do_not_overflow_and_gradients_take_the_shape_of_the_value():
    value, gradient = parse("a^30 + b").value_and_gradient({"a": 10, "b": np.zeros((2, 3), int)}, ["a", "b", "c"])
    assert value == pytest.approx(np.full((2, 3), 1e30))
    assert [slope.shape for slope in gradient] == [(2, 3)] * 3
    assert not gradient[2].any()


def test_the_result_is_never_the_callers_array():
    values = np.ones(3)
    assert not np.shares_memory(parse("x").evaluate({"x": values}), values)


def test_a_name_without_a_value_is_named():
    with pytest.raises(ExpressionError, match="needs a value for S"):
        parse("R - S").evaluate({"R": 1})


@pytest.mark.parametrize(
    ("text", "kind", "count"),
    [
        ("min(a, b, min(c, d))", "min", 4),
        ("a - max(b, c)", "min", 2),
        ("a - min(b, c)", "max", 2),
        ("a - abs(b)", "min", 2),
        ("-2 * (max(a, b) - c) / 3", "min", 2),
        ("min(a, b) - max(c, d)", "min", 4),
        ("min(a, b) - min(c, d)", "min", 2),
        ("min(max(a, b), max(c, d))", "min", 2),
        ("p * min(a, b) - c", "min", 2),
        ("1 - max(a, b) / p^2", "min", 2),
        ("min(" + ", ".join(f"a + {i} * b" for i in range(100)) + ")", "min", 100),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_system_splits_into_modes_that_give_its_value(text, kind, count):
    expression = parse(text)
    values = dict(zip("abcd", np.random.default_rng(0).normal(size=(4, 200)), strict=True)) | {"p": 1.5}
    found, modes = expression.system(positive={"p"})
    assert (found, len(modes)) == (kind, count)
    combined = getattr(np, kind)([mode.evaluate(values) for mode in modes], axis=0)
    assert combined == pytest.approx(expression.evaluate(values))


@pytest.mark.parametrize(
    "text", ["a - b", "c * min(a, b)", "1 / min(a, b)", "min(a, a)", "sqrt(max(a, 0))", "min(a, b)^2"]
)
def test_no_system_is_claimed_where_signs_are_unknown(text):
    assert parse(text).system() is None


def test_a_sum_of_many_choices_is_left_whole():
    assert parse("R - " + " - ".join(f"abs(x{i})" for i in range(40))).system() is None
