"""A unit as a multiple of the SI base units."""

import math
from dataclasses import dataclass
from fractions import Fraction

from shm.expressions.steps import ExpressionError

# Symbols with their powers, none of which is zero.
Powers = tuple[tuple[str, Fraction], ...]


class UnitError(ExpressionError):
    """A unit is unknown, or does not fit where it is used."""


@dataclass(frozen=True)
class Unit:
    """A value x in this unit is `scale * x + offset` in base units. Only degC and degF have an offset."""

    text: str = ""
    dimension: Powers = ()  # of the base units, in alphabetical order; empty for a plain number
    scale: float = 1.0
    offset: float = 0.0
    symbols: Powers = ()  # what it is made of, so that kN/mm times mm is written kN

    def __str__(self) -> str:
        return self.text

    def __mul__(self, other: "Unit") -> "Unit":
        dimension = tuple(sorted(_multiplied(self.dimension, other.dimension)))
        return _derived(_multiplied(self.symbols, other.symbols), dimension, self.scale * other.scale)

    def __truediv__(self, other: "Unit") -> "Unit":
        return self * other ** Fraction(-1)

    def __pow__(self, power: Fraction) -> "Unit":
        try:
            scale = self.scale ** float(power)
        except OverflowError:
            scale = math.inf
        return _derived(_raised(self.symbols, power), _raised(self.dimension, power), scale)


def _multiplied(a: Powers, b: Powers) -> Powers:
    powers = dict(a)
    for symbol, power in b:
        powers[symbol] = powers.get(symbol, 0) + power
    return tuple((symbol, power) for symbol, power in powers.items() if power)


def _raised(powers: Powers, exponent: Fraction) -> Powers:
    return tuple((symbol, power * exponent) for symbol, power in powers if exponent)


def _derived(symbols: Powers, dimension: Powers, scale: float) -> Unit:
    def written(symbol: str, power: Fraction) -> str:
        return symbol if power == 1 else f"{symbol}^{power}" if power.denominator == 1 else f"{symbol}^({power})"

    above = "*".join(written(symbol, power) for symbol, power in symbols if power > 0)
    text = "/".join([above or "1", *(written(symbol, -power) for symbol, power in symbols if power < 0)])
    if not 1e-200 < scale < 1e200 or len(text) > 1000:
        raise UnitError(f"The unit {text[:60]} is too large or too small to compute with. Check its powers.")
    if not dimension and ratio(scale, 1.0) == 1:
        return Unit()
    return Unit(text, dimension, scale, symbols=symbols)


def named(symbol: str, dimension: Powers, scale: float, offset: float = 0.0) -> Unit:
    return Unit(symbol, dimension, scale, offset, ((symbol, Fraction(1)),))


def ratio(a: float, b: float) -> float:
    """a / b, without the rounding noise that would make a metre 999.9999999999999 mm."""
    tidy = float(f"{a / b:.11g}")
    return tidy if math.isclose(tidy, a / b, rel_tol=1e-14) else a / b


def describe(unit: Unit) -> str:
    """For messages: "in kN", or "a plain number"."""
    return f"in {unit.text}" if unit.text else "a plain number"
