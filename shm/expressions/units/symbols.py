"""The units that can be written.

Symbols come from a closed table, because a general registry takes look-alikes without a word: to pint, Nm is a
yarn count, kn a knot, C a coulomb and mPa a real unit, 1e9 times smaller than the one that was meant. Names that
are spelled out cannot be mistaken, and pint supplies those that the table lacks.
"""

import difflib
import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from shm.expressions.units.unit import Unit, UnitError, named

_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 1e-1, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9}
_GRAVITY, _POUND, _INCH, _DAY = 9.80665, 0.45359237, 0.0254, 86400.0
_POUND_FORCE = _POUND * _GRAVITY


def _family(scales: dict[str, float], **powers: int) -> dict[str, Unit]:
    dimension = tuple(sorted((base, Fraction(power)) for base, power in powers.items()))
    return {name: named(name, dimension, scale) for names, scale in scales.items() for name in names.split()}


def _prefixed(symbol: str, prefixes: str) -> dict[str, float]:
    return {symbol: 1.0} | {prefix + symbol: _PREFIXES[prefix] for prefix in prefixes}


_TIMES = {
    "sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": _DAY,
    "week weeks": 7 * _DAY,
    "month months": 365.25 * _DAY / 12,
    "a y yr yrs year years": 365.25 * _DAY,
}
_FORCES = {"kgf": _GRAVITY, "tf": 1e3 * _GRAVITY, "lbf lbs": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE}
_STRESSES = {"bar": 1e5, "mbar": 1e2, "psi": _POUND_FORCE / _INCH**2, "ksi": 1e3 * _POUND_FORCE / _INCH**2}
ANGLES = _family(_prefixed("rad", "um") | {"deg ° degree degrees": math.pi / 180, "mdeg": math.pi / 180e3})
_KELVIN = _family({"K kelvin delta_degC": 1.0, "delta_degF": 5 / 9}, K=1)
_TEMPERATURE = _KELVIN["K"].dimension

SYMBOLS = {
    **_family(_prefixed("m", "numcdk") | {"in": _INCH, "ft": 12 * _INCH}, m=1),
    **_family({"kg": 1.0, "t tonne tonnes": 1e3, "lb": _POUND}, kg=1),
    **_family(_prefixed("s", "num") | _TIMES, s=1),
    **_family(_prefixed("Hz", "k"), s=-1),
    **_family({"mph": 0.44704}, m=1, s=-1),
    # On a bridge, g is what an accelerometer reads.
    **_family({"g": _GRAVITY, "mg": 1e-3 * _GRAVITY}, m=1, s=-2),
    **_family(_prefixed("N", "kMG") | _FORCES, kg=1, m=1, s=-2),
    **_family(_prefixed("J", "kM"), kg=1, m=2, s=-2),
    **_family(_prefixed("Pa", "hkMG") | _STRESSES, kg=1, m=-1, s=-2),
    **_family(_prefixed("W", "mk"), kg=1, m=2, s=-3),
    **_family(_prefixed("A", "um"), A=1),
    **_family(_prefixed("V", "umk"), kg=1, m=2, s=-3, A=-1),
    **_family(_prefixed("ohm", "mkM"), kg=1, m=2, s=-3, A=-2),
    **_family({"strain": 1.0, "% percent": 1e-2, "‰ permille millistrain": 1e-3, "ppm microstrain": 1e-6}),
    # What a logger counts, and a logarithm, convert to nothing else.
    **_family({"count counts digit digits": 1.0}, count=1),
    **_family({"dB": 1.0}, dB=1),
    **ANGLES,
    **_KELVIN,
    "degC": named("degC", _TEMPERATURE, 1.0, 273.15),
    "degF": named("degF", _TEMPERATURE, 5 / 9, 459.67 * 5 / 9),
}
# A moment stays two symbols, since the power in kNm^2 belongs to the second alone.
SYMBOLS |= {
    force + length: replace(SYMBOLS[force] * SYMBOLS[length], text=force + length)
    for length, forces in {"m": "N kN MN GN", "mm": "N kN", "cm": "kN"}.items()
    for force in forces.split()
}

# Spellings from loggers and keyboards that can mean only one thing, in lower case.
_SPELLINGS = {
    spelling: symbol
    for symbol, spellings in {
        "kN": "kn",
        "lbs": "lbs",
        "kNm": "knm",
        "kPa": "kpa",
        "MPa": "mpa",
        "GPa": "gpa",
        "Hz": "hz",
        "ohm": "ohm ohms ω",
        "V": "volt volts",
        "degC": "degc °c celsius degree_celsius deg_c",
        "degF": "degf °f fahrenheit degree_fahrenheit deg_f",
        "K": "°k degk",
        "microstrain": "uε ue ustrain ustr ueps microstrain microstrains",
        "strain": "ε strain",
        "%": "%rh",
    }.items()
    for spelling in spellings.split()
}
_AMBIGUOUS = {
    "mPa": "MPa",
    "mN": "MN",
    "Mm": "mm",
    "ton": "t for the mass or tf for the force",
    "tons": "t for the mass or tf for the force",
    "C": "degC",
    "F": "degF",
}
_PINT_BASES = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[current]": "A"}


def look_up(symbol: str) -> Unit:
    if meant := _AMBIGUOUS.get(symbol) or _AMBIGUOUS.get(symbol.lower()):
        raise UnitError(f"The unit '{symbol}' is too easily mistaken. Write {meant}.")
    if unit := SYMBOLS.get(symbol) or SYMBOLS.get(_SPELLINGS.get(symbol.lower(), "")) or _spelled_out(symbol.lower()):
        return unit
    by_lower_case = {known.lower(): known for known in SYMBOLS}
    near = difflib.get_close_matches(symbol.lower(), by_lower_case, 1, 0.7)
    advice = f"Did you mean {by_lower_case[near[0]]}?" if near else "Write it as in kN, mm^2, N/mm^2, um/m or degC."
    raise UnitError(f"{symbol!r} is not a known unit. {advice}")


def _spelled_out(name: str) -> Unit | None:
    if len(name) < 4 or not name.isascii():
        return None
    registry = _registry()
    for prefix, unit, _ in registry.parse_unit_name(name):
        if (
            name.replace("metre", "meter") in (prefix + unit, prefix + unit + "s", prefix + unit + "es")
            or name == "feet"
        ):
            powers = registry.get_dimensionality(prefix + unit)
            if powers and all(base in _PINT_BASES for base in powers):
                dimension = tuple(sorted((_PINT_BASES[base], Fraction(power)) for base, power in powers.items()))
                return named(name, dimension, float(registry.Quantity(1.0, prefix + unit).to_base_units().magnitude))
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def is_temperature(unit: Unit) -> bool:
    """Whether values in the unit count from the zero of a temperature scale, as differences do not."""
    return [symbol in ("K", "kelvin", "degC", "degF") and power == 1 for symbol, power in unit.symbols] == [True]
