"""A unit as a multiple of the SI base units."""

import math
from dataclasses import dataclass
from fractions import Fraction

from shm.expressions.steps import ExpressionError

# Base units with their powers, in order and without zeros; empty for a plain number.
Dimension = tuple[tuple[str, Fraction], ...]


class UnitError(ExpressionError):
    """A unit is unknown, or does not fit where it is used."""


@dataclass(frozen=True)
class Unit:
    """A value x in this unit is `scale * x + offset` in base units. Only degC and degF have an offset."""

    text: str = ""
    dimension: Dimension = ()
    scale: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        return self.text

    def __mul__(self, other: "Unit") -> "Unit":
        return self._product(other, 1, f"{self.text}*{other.text}" if self.text and other.text else "")

    def __truediv__(self, other: "Unit") -> "Unit":
        return self._product(other, -1, f"{self.text or 1}/{other._bracketed}" if other.text else "")

    def __pow__(self, power: Fraction) -> "Unit":
        if power == 0 or not self.text:
            return Unit()
        exponent = str(power) if power.denominator == 1 else f"({power})"
        text = self.text if power == 1 else f"{self._bracketed}^{exponent}"
        try:
            scale = self.scale ** float(power)
        except OverflowError:
            scale = math.inf
        return _derived(text, tuple((base, own * power) for base, own in self.dimension), scale)

    @property
    def _bracketed(self) -> str:
        return f"({self.text})" if any(sign in self.text for sign in "*/^ ") else self.text

    def _product(self, other: "Unit", sign: int, text: str) -> "Unit":
        powers = dict(self.dimension)
        for base, power in other.dimension:
            powers[base] = powers.get(base, Fraction(0)) + sign * power
        dimension = tuple(sorted((base, power) for base, power in powers.items() if power))
        scale = self.scale * other.scale if sign > 0 else self.scale / other.scale
        return _derived(text or self.text or other.text, dimension, scale)


def _derived(text: str, dimension: Dimension, scale: float) -> Unit:
    if not 1e-200 < scale < 1e200:
        raise UnitError(f"The unit {text[:60]} is too large or too small to compute with. Check its powers.")
    if not dimension and ratio(scale, 1.0) == 1:
        return Unit()
    if len(text) > 200:
        # Repeated squaring would double the text each time.
        text = "*".join([f"{scale:g}", *(f"{base}^({power})" for base, power in dimension)])
    return Unit(text, dimension, scale)


def ratio(a: float, b: float) -> float:
    """a / b, without the rounding noise that would make a metre 999.9999999999999 mm."""
    tidy = float(f"{a / b:.11g}")
    return tidy if math.isclose(tidy, a / b, rel_tol=1e-14) else a / b


def describe(unit: Unit) -> str:
    """For messages: "in kN", or "a plain number"."""
    return f"in {unit.text}" if unit.text else "a plain number"
