"""Numbers with a unit, and conversion between units."""

import math
import re
from fractions import Fraction
from functools import lru_cache

from shm.expressions.units.reading import normalise, parse_unit
from shm.expressions.units.symbols import ANGLES, SYMBOLS, is_temperature, look_up
from shm.expressions.units.unit import Unit, UnitError, ratio

_QUANTITY = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(.*)", re.DOTALL)
_LONGEST_DURATION = 2**61


def parse_quantity(quantity: str | float) -> tuple[float, Unit]:
    """The number and the unit of "7.4 kN/mm". A number alone is a plain number."""
    match = _QUANTITY.fullmatch(str(quantity).strip().replace("−", "-"))
    if match is None or not math.isfinite(float(match[1])):
        raise UnitError(f"{quantity!r} is not a finite number with a unit. Write it as in '7.4 kN/mm'.")
    if re.match(r"[,.'_\s]*[0-9]", match[2]) and not re.match(r"\s+1\s*/", match[2]):
        raise UnitError(f"{quantity!r} is not one number. Write decimals with a point, and do not group thousands.")
    return float(match[1]), parse_unit(match[2])


def parse_duration(duration: str) -> int:
    """Microseconds. A year is 365.25 days and a month a twelfth of that."""
    value, unit = parse_quantity(duration)
    if unit.dimension != SYMBOLS["s"].dimension:
        raise UnitError(f"{duration!r} is not a duration. Write it as in '30 s', '10 min', '7 days' or '1 year'.")
    microseconds = round(Fraction(str(value)) * Fraction(str(ratio(unit.scale, 1e-6))))
    if value < 0:
        raise UnitError(f"The duration {duration!r} is negative. Leave out the sign.")
    if microseconds > _LONGEST_DURATION or (value and not microseconds):
        raise UnitError(f"The duration {duration!r} is out of range. Give one from a microsecond to 70,000 years.")
    return microseconds


@lru_cache(maxsize=1024)
def conversion(from_text: str, to_text: str) -> tuple[float, float]:
    """(scale, offset) such that `scale * x + offset` is in the second unit. A difference takes the scale alone."""
    if normalise(from_text) == normalise(to_text):
        return 1.0, 0.0
    source, target = parse_unit(from_text), parse_unit(to_text)
    # Load cells and scales both write lbs, so it is a force unless the other side is a mass.
    if SYMBOLS["lb"].dimension in (source.dimension, target.dimension):
        source, target = (SYMBOLS["lb"] if unit.text.lower() == "lbs" else unit for unit in (source, target))
    if source.dimension != target.dimension or (source.text and target.text and _ratio_of(source) != _ratio_of(target)):
        weighed = {source.dimension, target.dimension} == {SYMBOLS["t"].dimension, SYMBOLS["N"].dimension}
        reason = (
            "one is a mass and one a force (the weight of a tonne is tf)"
            if weighed
            else "they measure different things"
        )
        raise UnitError(
            f"{source.text or 'A plain number'} cannot be converted to {target.text or 'a plain number'}: {reason}."
        )
    offset = source.offset - target.offset if is_temperature(source) and is_temperature(target) else 0.0
    return ratio(source.scale, target.scale), ratio(offset, target.scale)


def _ratio_of(unit: Unit) -> str:
    """mV/V, mrad and um/m are all plain numbers, but only a calibration leads from one to another."""
    if unit.dimension:
        return ""
    symbols = [look_up(symbol) for symbol, _ in unit.symbols]
    if any(symbol.dimension == SYMBOLS["V"].dimension for symbol in symbols):
        return "voltages"
    return "angle" if any(symbol.text in ANGLES for symbol in symbols) else ""
