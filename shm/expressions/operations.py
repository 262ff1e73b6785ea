"""What each operation computes, and its exact partial derivatives. A NaN that goes in comes out."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    value: Callable[..., Any]
    # From the result and the arguments, the derivative by each argument.
    partials: Callable[..., Sequence[Any]]


def _power(base: Any, exponent: Any) -> Any:
    result = base**exponent
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return result
    # IEEE 754 makes both NaN^0 and 1^NaN equal to 1.
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, result)


def _power_partials(result: Any, base: Any, exponent: Any) -> Sequence[Any]:
    return (
        np.where(exponent == 0, 0.0, exponent * base ** (exponent - 1)),
        np.where(result == 0, 0.0, result * np.log(base)),
    )


def _first_to_attain(result: Any, *terms: Any) -> Sequence[Any]:
    """At a tie the slope is that of one term, not the sum of all."""
    partials, open_ = [], np.True_
    for term in terms:
        attains = open_ & (term == result)
        partials.append(attains * 1.0)
        open_ = open_ & ~attains
    return partials


def _comparison(holds: Callable[[Any, Any], Any]) -> Operation:
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b)), lambda y, a, b: (0.0, 0.0))


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition == 1, then, otherwise))


def _interpolate(x: Any, *points: Any) -> Any:
    """Straight lines through x0, y0, x1, y1 ..., level beyond the ends; NaN where the x do not rise."""
    xs, ys = points[::2], points[1::2]
    result = np.where(x < xs[0], ys[0], ys[-1])
    valid = ~np.isnan(x)
    for x0, y0, x1, y1 in zip(xs, ys, xs[1:], ys[1:], strict=False):
        result = np.where((x0 <= x) & (x < x1), y0 + (x - x0) / (x1 - x0) * (y1 - y0), result)
        valid = valid & (x0 < x1)
    return np.where(valid, result, np.nan)


def _interpolation_partials(result: Any, x: Any, *points: Any) -> Sequence[Any]:
    xs, ys = points[::2], points[1::2]
    by_x: Any = 0.0
    by_point: list[Any] = [0.0] * len(points)
    by_point[1], by_point[-1] = (x < xs[0]) * 1.0, (x >= xs[-1]) * 1.0
    for i, (x0, y0, x1, y1) in enumerate(zip(xs, ys, xs[1:], ys[1:], strict=False)):
        inside = (x0 <= x) & (x < x1)
        slope = np.where(inside, (y1 - y0) / (x1 - x0), 0.0)
        share = np.where(inside, (x - x0) / (x1 - x0), 0.0)
        by_x = by_x + slope
        for j, partial in enumerate((slope * (share - 1), inside - share, -slope * share, share), 2 * i):
            by_point[j] = by_point[j] + partial
    return [by_x, *by_point]


COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OF_PLAIN_NUMBERS = {
    "exp": Operation(np.exp, lambda y, x: (y,)),
    "log": Operation(np.log, lambda y, x: (1 / x,)),
    "log10": Operation(np.log10, lambda y, x: (1 / (x * np.log(10)),)),
    "sin": Operation(np.sin, lambda y, x: (np.cos(x),)),
    "cos": Operation(np.cos, lambda y, x: (-np.sin(x),)),
    "tan": Operation(np.tan, lambda y, x: (1 + y * y,)),
    "tanh": Operation(np.tanh, lambda y, x: (np.cosh(x) ** -2.0,)),
}
FUNCTIONS = {
    "min": Operation(lambda *terms: reduce(np.minimum, terms), _first_to_attain),
    "max": Operation(lambda *terms: reduce(np.maximum, terms), _first_to_attain),
    # One-sided at zero, so that a search which starts on the kink can leave it.
    "abs": Operation(np.abs, lambda y, x: (np.where(x < 0, -1.0, 1.0),)),
    "sqrt": Operation(np.sqrt, lambda y, x: (0.5 / y,)),
    **OF_PLAIN_NUMBERS,
    "interp": Operation(_interpolate, _interpolation_partials),
    "where": Operation(_where, lambda y, condition, a, b: (0.0, condition, 1 - condition)),
}
OPERATIONS = {
    "+": Operation(operator.add, lambda y, a, b: (1.0, 1.0)),
    "-": Operation(operator.sub, lambda y, a, b: (1.0, -1.0)),
    "*": Operation(operator.mul, lambda y, a, b: (b, a)),
    "/": Operation(operator.truediv, lambda y, a, b: (1 / b, -y / b)),
    "^": Operation(_power, _power_partials),
    "negate": Operation(operator.neg, lambda y, x: (-1.0,)),
    **{symbol: _comparison(holds) for symbol, holds in COMPARISONS.items()},
    **FUNCTIONS,
}
# These pass over some of their arguments, whose slopes may then be anything, even NaN.
SELECTING = frozenset({"min", "max", "where", "interp"})
