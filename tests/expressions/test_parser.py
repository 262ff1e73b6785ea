import math
import pickle
import random

import numpy as np
import pytest

from shm.expressions import Expression, ExpressionError, parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("-x**2", -9),
        ("(-x)^2", 9),
        ("2^x^2", 512),
        ("2^-x", 0.125),
        ("2^-x*8", 1),
        ("2*x^2", 18),
        ("1 - x - 1", -3),
        ("12 / x / 2", 2),
        ("12 / x * 2", 8),
        ("1 - -x", 4),
        ("1e3*x + .5 + 1. + 2E-1", 3001.7),
        ("5 − x × 2", -1),
        ("x +\n 1", 4),
        ("min(x, 2, 7) + max(x, 2) + abs(-x)", 8),
        ("sqrt(x*x) + log(exp(x)) + log10(1000)", 9),
        ("sin(pi/2) + cos(pi) + tan(pi/4) + tanh(0)", 1),
        ("where(x <= 3, 1, 2) + where(x < 3, 10, 20) + where(x >= 4, 100, 200) + where(x > 2, 1000, 0)", 1221),
        ("interp(x, [0, 2, 4], [0, 10, 50])", 30),
        ("interp(x, [[0, 0], [2, 10], [4, 50]])", 30),
        ("interp(x, [0, 2], [0, 10]) + interp(-x, [0, 2], [1, 10])", 11),
    ],
)
def test_a_formula_means_what_it_does_on_paper(text, expected):
    assert parse(text).evaluate({"x": 3}) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["lambda", "E", "e", "if", "None", "inf", "nan", "min", "σ_p", "__class__", "e5"])
def test_any_word_can_be_a_name(name):
    expression = parse(f"2 * {name}")
    assert expression.names == {name}
    assert expression.evaluate({name: 4}) == 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("  ", "empty"),
        ("R -", "missing, at the end"),
        ("2 x", "operator is missing before 'x', at character 3"),
        ("R - 100 kN", "a unit needs a constant"),
        ("1,5 * x", "decimals with a point"),
        ("sqrt(1,5)", "one argument"),
        ("(R - S", r"'\)' is missing"),
        ("R - S)", "closes nothing"),
        ("R >= S", "difference"),
        ("ln(x)", "Write log"),
        ("Max(a, b)", "Write max"),
        ("min(a)", "two terms"),
        ("x²", "not an operator"),
        ("a.(b)", "not an operator"),
        ("a % b", "not an operator"),
        ("a // b", "missing before '/'"),
        ("1e999", "too large"),
        ("open('f')", "not a function"),
        ("where(a, b, c)", "comparison"),
        ("where(a < b < c, 1, 2)", "one comparison"),
        ("interp(x, [1, 2], [1])", "one y for each x"),
        ("interp(x, [2, 1], [1, 2])", "do not rise"),
        ("(" * 5000 + "x" + ")" * 5000, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x^" * 5000 + "x", "nested"),
        ("x+" * 60_000 + "x", "longer"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse(text)


def test_a_sum_of_5000_terms_is_evaluated_differentiated_printed_and_pickled():
    values = {f"x{i}": float(i) for i in range(5000)}
    expression = pickle.loads(pickle.dumps(parse(" + ".join(f"2 * {name}" for name in values))))
    value, gradient = expression.value_and_gradient(values, values)
    assert value == 4999 * 5000
    assert set(map(float, gradient)) == {2.0}
    assert parse(Expression(expression.steps).text) == expression


def test_definitions_that_double_in_size_stay_small():
    expression = parse("x")
    for _ in range(200):
        expression = parse("d + d").substitute({"d": expression})
    assert expression.value_and_gradient({"x": 3}, ["x"]) == (3 * 2.0**200, [2.0**200])
    assert len(expression.text) < 50_000


def test_a_substitution_is_not_searched_again():
    expression = parse("A / B").substitute({"A": parse("0.75 * A + B"), "B": 2.0})
    assert expression.text == "(0.75 * A + B) / 2"


def test_a_negative_number_that_is_put_in_keeps_its_brackets():
    assert parse("a^n").substitute({"a": -2.0}).text == "(-2)^n"


def test_random_text_is_parsed_or_refused_and_what_is_printed_parses_to_the_same():
    pieces = [*"xy+-*/^(),[]<. 012", "**", "<=", "min(", "where(", "interp(", "sqrt(", "1e", "pi", "²", "\0", "٣"]
    chance, parsed = random.Random(1), 0
    for _ in range(20_000):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 7)))
        try:
            expression = parse(text)
        except ExpressionError:
            continue
        parsed += 1
        assert parse(Expression(expression.steps).text) == expression, text
    assert parsed > 500


def test_random_arithmetic_agrees_with_pythons_own():
    chance = random.Random(2)
    values = {"x": np.float64(1.3), "y": np.float64(0.7), "z": np.float64(2.0)}

    def formula(depth):
        terms = [
            chance.choice(["", "", "-"]) + (f"({formula(depth - 1)})" if depth and chance.random() < 0.3 else name)
            for name in chance.choices("xyz", k=chance.randint(1, 5))
        ]
        return terms[0] + "".join(chance.choice(["+", "-", "*", "/", "**"]) + term for term in terms[1:])

    for _ in range(2000):
        text = formula(3)
        with np.errstate(all="ignore"):
            expected = eval(text, dict(values))
        expression = parse(text)
        if math.isfinite(expected) and not np.isnan(found := expression.evaluate(values)):
            assert found == expected, text
        assert parse(Expression(expression.steps).text) == expression, text
