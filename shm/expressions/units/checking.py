"""Carrying units through an expression: dimensions are checked once, and the factors become part of the formula."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from shm.expressions.expression import Expression
from shm.expressions.operations import COMPARISONS, OF_PLAIN_NUMBERS
from shm.expressions.printing import quote
from shm.expressions.steps import Builder, Step, leading_to
from shm.expressions.units.symbols import ANGLES, SYMBOLS, is_temperature
from shm.expressions.units.unit import Unit, UnitError, describe, ratio

_PLAIN = Unit()


@dataclass(frozen=True)
class _Term:
    origin: int  # its step in the user's formula, for messages
    position: int  # its step in the formula being built
    unit: Unit
    # How often it holds the zero point of its temperature scale: 1 for T and (T1 + T2) / 2, 0 for T1 - T2.
    zero_points: float = 0.0
    # Whether its numbers are still those of a declared unit, with no factor applied by hand.
    as_declared: bool = False


def with_units(
    expression: Expression, units: Mapping[str, Unit], result: Unit | None = None
) -> tuple[Expression, Unit]:
    """The formula that takes each name in its own unit and gives its value in `result`, and that value's unit.

    A name missing from `units` is a plain number. Without `result`, a sum comes in the unit of its first term.
    """
    checker = _Checker(expression.steps, units)
    term = checker.run()
    if result is not None:
        term = checker.deliver(term, result)
    steps = leading_to(checker.builder.steps, term.position)
    return expression if steps == expression.steps else Expression(steps), term.unit


def _difference(temperature: Unit) -> Unit:
    return SYMBOLS["delta_degC" if math.isclose(temperature.scale, 1) else "delta_degF"]


class _Checker:
    def __init__(self, steps: Sequence[Step], units: Mapping[str, Unit]) -> None:
        self.steps = steps
        self.units = units
        self.builder = Builder()

    def run(self) -> _Term:
        terms: list[_Term] = []
        for origin, step in enumerate(self.steps):
            terms.append(self._term(origin, step, [terms[arg] for arg in step.args]))
        return terms[-1]

    def deliver(self, term: _Term, unit: Unit) -> _Term:
        if term.unit.dimension != unit.dimension and not self._is_zero(term):
            raise UnitError(
                f"{self._show(term)}, but the result must be {describe(unit)}. "
                "Correct the unit, or give the formula's constants their units."
            )
        position = self._scaled(term, unit)
        if math.isclose(term.zero_points, 1) and is_temperature(unit) and term.unit.offset != unit.offset:
            shift = ratio(term.unit.offset - unit.offset, unit.scale)
            position = self.builder.apply("+", position, self.builder.number(shift))
        return replace(term, position=position, unit=unit)

    def _term(self, origin: int, step: Step, args: list[_Term]) -> _Term:
        op, apply = step.op, self.builder.apply
        if op == "number":
            return _Term(origin, self.builder.number(step.number), _PLAIN)
        if op == "name":
            unit = self.units.get(step.name, _PLAIN)
            return _Term(origin, self.builder.name(step.name), unit, float(is_temperature(unit)), as_declared=True)
        if op in ("negate", "abs"):
            zero_points = args[0].zero_points * (-1 if op == "negate" else 1)
            return replace(args[0], origin=origin, position=apply(op, args[0].position), zero_points=zero_points)
        if op in ("+", "-"):
            return self._sum(origin, op, *args)
        if op in ("*", "/"):
            return self._product(origin, op, *args)
        if op == "^":
            return self._power(origin, *args)
        if op == "sqrt":
            base = args[0] if args[0].unit.dimension else self._plain(args[0], op)
            return _Term(origin, apply(op, base.position), base.unit ** Fraction(1, 2))
        if op in OF_PLAIN_NUMBERS:
            return _Term(origin, apply(op, self._plain(args[0], op).position), _PLAIN)
        if op in COMPARISONS:
            return _Term(origin, apply(op, *self._alike(args, "compared")[1]), _PLAIN)
        if op == "where":
            lead, branches = self._alike(args[1:], "the two values of where")
            return replace(lead, origin=origin, position=apply(op, args[0].position, *branches))
        if op == "interp":
            _, (x, *xs) = self._alike([args[0], *args[1::2]], "compared")
            lead, ys = self._alike(args[2::2], "values of one table")
            points = (coordinate for point in zip(xs, ys, strict=True) for coordinate in point)
            return replace(lead, origin=origin, position=apply(op, x, *points))
        lead, positions = self._alike(args, "compared")
        return replace(lead, origin=origin, position=apply(op, *positions))

    def _sum(self, origin: int, op: str, a: _Term, b: _Term) -> _Term:
        if op == "+" and bool(a.unit.offset) != bool(b.unit.offset):
            # Kelvins that are added to degrees can only be a difference.
            a, b = (term if term.unit.offset else replace(term, zero_points=0.0) for term in (a, b))
        lead, positions = self._alike([a, b], "added" if op == "+" else "subtracted")
        zero_points = a.zero_points + b.zero_points if op == "+" else a.zero_points - b.zero_points
        unit = _difference(lead.unit) if lead.zero_points and not zero_points else lead.unit
        return _Term(origin, self.builder.apply(op, *positions), unit, zero_points, a.as_declared and b.as_declared)

    def _product(self, origin: int, op: str, a: _Term, b: _Term) -> _Term:
        position = self.builder.apply(op, a.position, b.position)
        for term, other in [(a, b), (b, a)] if op == "*" else [(a, b)]:
            if term.zero_points and not other.unit.text:
                # A temperature times a model factor is still a temperature on the same scale.
                factor = self.builder.constant(other.position) or 1.0
                zero_points = term.zero_points * factor if op == "*" else term.zero_points / factor
                return _Term(origin, position, term.unit, zero_points)
        unit = a.unit * b.unit if op == "*" else a.unit / b.unit
        # Any other product in degrees, such as strain / alpha_T, is a difference.
        return _Term(origin, position, _difference(unit) if is_temperature(unit) else unit)

    def _power(self, origin: int, base: _Term, exponent: _Term) -> _Term:
        exponent = self._plain(exponent, "An exponent")
        if not base.unit.dimension:
            return _Term(origin, self.builder.apply("^", self._scaled(base, _PLAIN), exponent.position), _PLAIN)
        value = self.builder.constant(exponent.position)
        if value is None:
            raise UnitError(
                f"{self._show(base)}, so its power must be a number, not {quote(self.steps, exponent.origin)}. "
                f"Divide it by a constant of '1 {base.unit.text}' first."
            )
        power = Fraction(value).limit_denominator(1_000_000)
        return _Term(origin, self.builder.apply("^", base.position, exponent.position), base.unit**power)

    def _plain(self, term: _Term, user: str) -> _Term:
        if term.unit.dimension:
            raise UnitError(
                f"{user} needs a plain number, but {self._show(term)}. Divide it by a constant of '1 {term.unit.text}'."
            )
        return _Term(term.origin, self._scaled(term, _PLAIN), _PLAIN)

    def _alike(self, terms: Sequence[_Term], use: str) -> tuple[_Term, list[int]]:
        """The term whose unit all of them take, and each of them in that unit. Zero fits any unit."""
        telling = [term for term in terms if not self._is_zero(term)] or list(terms)
        lead = next((term for term in telling if term.zero_points), telling[0])
        for term in telling:
            if advice := self._mismatch(lead, term) or self._mismatch(term, lead):
                first, second = (lead, term) if telling.index(lead) < telling.index(term) else (term, lead)
                raise UnitError(f"{self._show(first)} and {self._show(second)}, so they cannot be {use}. {advice}")
        return lead, [self._scaled(term, lead.unit) for term in terms]

    def _mismatch(self, a: _Term, b: _Term) -> str | None:
        if a.unit.dimension != b.unit.dimension:
            if a.unit.dimension and b.unit.dimension:
                return "Check the formula and the units."
            return f"Give the plain number its unit, as a constant such as '1 {(a if a.unit.dimension else b).unit}'."
        if a.zero_points and b.zero_points and a.unit.offset != b.unit.offset:
            return "Give both in one unit, or write delta_degC for the one that is a difference."
        number = abs(self.builder.constant(a.position) or 0)
        if b.as_declared and b.unit.scale < 0.02 and not b.unit.dimension:
            # 0.0035 - strain and 1 - loss mean what they say; 500 - strain surely does not mean 500 m/m.
            largest = 2 * math.pi if b.unit.text in ANGLES else 5 if b.unit.scale >= 0.01 else 1
            if number > largest:
                return f"The number would count as {number / b.unit.scale:g} {b.unit}. Make it a constant with a unit."
        return None

    def _scaled(self, term: _Term, unit: Unit) -> int:
        factor = ratio(term.unit.scale, unit.scale)
        return term.position if factor == 1 else self.builder.apply("*", term.position, self.builder.number(factor))

    def _is_zero(self, term: _Term) -> bool:
        return self.builder.constant(term.position) == 0

    def _show(self, term: _Term) -> str:
        return f"{quote(self.steps, term.origin)} is {describe(term.unit)}"
