import random

import pint
import pytest

from shm.expressions import parse
from shm.expressions.units import UnitError, conversion, parse_duration, parse_quantity, parse_unit, with_units
from shm.expressions.units.symbols import SYMBOLS
from shm.times import DAY, MINUTE, SECOND, YEAR

UNITS = {
    "F": "kN", "L": "m", "M": "MN*m", "A": "mm^2", "f": "MPa", "MPa": "MPa", "E": "GPa", "eps": "µm/m", "loss": "%",
    "T": "degC", "T0": "°C", "TK": "K", "TF": "degF", "dT": "delta_degC", "alpha": "1/K", "phi": "deg", "n": "",
    "age": "year", "rate": "mm/a",
}  # fmt: skip


def compute(text, unit=None, **values):
    units = {name: parse_unit(own) for name, own in UNITS.items()}
    expression, result = with_units(parse(text), units, None if unit is None else parse_unit(unit))
    return float(expression.evaluate(values)), result.text


def test_every_symbol_agrees_with_pint():
    registry = pint.UnitRegistry()
    meant = {"g": "gravity", "mg": "milligravity", "y": "year", "yrs": "year", "kips": "kip", "°": "deg"}
    meant |= {"Nmm": "N*mm", "kNmm": "kN*mm", "kNcm": "kN*cm", "‰": "permille", "microstrain": "um/m"}
    meant |= {f"{prefix}Nm": f"{prefix}N*m" for prefix in ("", "k", "M", "G")} | {
        "lbs": "lbf",
        "strain": "m/m",
        "millistrain": "mm/m",
    }
    for symbol, unit in SYMBOLS.items():
        if not {"count", "dB"} & set(dict(unit.dimension)):
            base = "*".join(f"{name}**{power}" for name, power in unit.dimension)
            expected = registry.Quantity(7.0, meant.get(symbol, symbol)).to(base).magnitude
            assert 7 * unit.scale + unit.offset == pytest.approx(expected, rel=1e-12), symbol


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("m", "mm", (1000, 0)),
        ("N/mm²", "MPa", (1, 0)),
        ("N / mm2", "Mpa", (1, 0)),
        ("kNm", "MN*m", (0.001, 0)),
        ("kN·m", "kN m", (1, 0)),
        ("MNm^2", "kNm²", (1000, 0)),
        ("kNcm2", "N*mm^2", (1e5, 0)),
        ("Nmm-2", "kNm-2", (1000, 0)),
        ("(MNm)^2", "(kNm)^2", (1e6, 0)),
        ("KN", "N", (1000, 0)),
        ("kn", "kN", (1, 0)),
        ("µε", "mm/m", (0.001, 0)),
        ("μm/m", "microstrain", (1, 0)),
        ("uE", "", (1e-6, 0)),
        ("%", "‰", (10, 0)),
        ("Deg C", "K", (1, 273.15)),
        ("℃", "C", (1, 0)),
        ("degC", "°F", (1.8, 32)),
        ("degC", "delta_degC", (1, 0)),
        ("1/degC", "K⁻¹", (1, 0)),
        ("mm/a", "mm/year", (1, 0)),
        ("t", "kg", (1000, 0)),
        ("g", "m/s^2", (9.80665, 0)),
        ("kN/(mV/V)", "kN*V/mV", (1, 0)),
        ("kilonewtons", "N", (1000, 0)),
        ("inches", "millimetre", (25.4, 0)),
        ("a logger's own", " a logger's own ", (1, 0)),
    ],
)
def test_conversions_are_exact(source, target, expected):
    assert conversion(source, target) == expected


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("kN", "MPa", "different things"),
        ("t", "kN", "a mass and one a force"),
        ("", "kN", "A plain number"),
        ("mV/V", "um/m", "different things"),
        ("mrad", "%", "different things"),
        ("counts", "um/m", "different things"),
    ],
)
def test_what_needs_a_calibration_is_not_converted(source, target, message):
    with pytest.raises(UnitError, match=message):
        conversion(source, target)


@pytest.mark.parametrize(
    "text",
    [
        "mPa",
        "mN",
        "Mm",
        "MM",
        "ton",
        "Tons",
        "2 kN",
        "kN + N",
        "10**9**9",
        "kN/",
        "(kN",
        "W/m K",
        "mm^999",
        "pa",
        "kNs",
    ],
)
def test_arithmetic_and_look_alikes_are_not_units(text):
    with pytest.raises(UnitError):
        parse_unit(text)


def test_random_text_is_a_unit_or_is_refused():
    pieces, chance = [*"mNK/*^()-. 120²⁻%°µ", "kN", "kNm", "deg", "**", "1/"], random.Random(0)
    read = 0
    for _ in range(10_000):
        try:
            unit = parse_unit("".join(chance.choices(pieces, k=chance.randint(1, 6))))
        except UnitError:
            continue
        read += 1
        squared = parse_unit((unit * unit).text)
        assert (squared.dimension, squared.scale) == ((unit * unit).dimension, pytest.approx(unit.scale**2))
    assert read > 500


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("7.4 kN/mm", 7.4, "kN/mm"),
        ("-5°C", -5, "°C"),
        ("1.2e-5 1/K", 1.2e-5, "1/K"),
        ("1e-5/K", 1e-5, "/K"),
        (3, 3, ""),
    ],
)
def test_a_quantity_is_one_number_and_a_unit(text, value, unit):
    assert parse_quantity(text) == (value, parse_unit(unit))


@pytest.mark.parametrize(
    "text", ["1,5 kN", "1 000 kN", "1.000.5", "2*3 kN", "1/2 m", "kN", "1e999 m", float("nan"), True]
)
def test_a_doubtful_quantity_is_refused(text):
    with pytest.raises(UnitError):
        parse_quantity(text)


def test_durations_are_whole_microseconds():
    found = [parse_duration(text) for text in ("0.1 s", "10min", "7 days", "100 years", "1 month", "0 s")]
    assert found == [SECOND // 10, 10 * MINUTE, 7 * DAY, 100 * YEAR, YEAR // 12, 0]
    for text in ("10 m", "10", "-1 day", "1e30 years", "1 ns"):
        with pytest.raises(UnitError):
            parse_duration(text)


@pytest.mark.parametrize(
    ("text", "unit", "values", "expected"),
    [
        ("M - F * L", None, {"M": 2, "F": 100, "L": 5}, (1.5, "MN*m")),
        ("F / A", "MPa", {"F": 450, "A": 450}, (1000, "MPa")),
        ("F / L * L", None, {"F": 3, "L": 2}, (3, "kN")),
        ("E * eps", "MPa", {"E": 200, "eps": 500}, (100, "MPa")),
        ("F * (1 - loss)", "kN", {"F": 200, "loss": 15}, (170, "kN")),
        ("0.0035 - eps", "", {"eps": 500}, (0.003, "")),
        ("500 - eps * 1e6", "", {"eps": 400}, (100, "")),
        ("exp(loss) + loss^2 + sqrt(loss)", "", {"loss": 100}, (4.718281828, "")),
        ("sin(phi)", "", {"phi": 30}, (0.5, "")),
        ("max(0, F) + where(L > 0, 0, F)", "N", {"F": 2, "L": 1}, (2000, "N")),
        ("0", "kN", {}, (0, "kN")),
        ("sqrt(A) - L", "mm", {"A": 1e6, "L": 0.25}, (750, "mm")),
        ("(A * L)^(1/3)", "mm", {"A": 1000, "L": 1}, (100, "mm")),
        ("sqrt(f) * sqrt(E)", "MPa", {"f": 10, "E": 1}, (100, "MPa")),
        ("0.25 * (E / MPa)^(2/3) * MPa", "MPa", {"E": 0.027, "MPa": 1}, (2.25, "MPa")),
        ("interp(sqrt(A), [0, L], [0, F])", "N", {"A": 250_000, "L": 1, "F": 2}, (1000, "N")),
        ("rate * age", "mm", {"rate": 0.05, "age": 40}, (2, "mm")),
        ("eps - alpha * (T - T0)", "um/m", {"eps": 500, "alpha": 1e-5, "T": 30, "T0": 10}, (300, "um/m")),
        ("alpha * T", "um/m", {"alpha": 1e-5, "T": 30}, (300, "um/m")),
        ("T - T0", "K", {"T": 30, "T0": 10}, (20, "K")),
        ("T - T0", "degF", {"T": 30, "T0": 10}, (36, "degF")),
        ("(T + T0) / 2", "K", {"T": 30, "T0": 10}, (293.15, "K")),
        ("T - T0 - TK", "K", {"T": 30, "T0": 10, "TK": 5}, (15, "K")),
        ("T + TK", "degC", {"T": 30, "TK": 5}, (35, "degC")),
        ("T - dT", "K", {"T": 30, "dT": 5}, (298.15, "K")),
        ("TF", "degC", {"TF": 212}, (100, "degC")),
        ("TK", "degC", {"TK": 300}, (26.85, "degC")),
        ("n / alpha", "degC", {"n": 1e-4, "alpha": 1e-5}, (10, "degC")),
    ],
)
def test_quantities_carry_their_units(text, unit, values, expected):
    assert compute(text, unit, **values) == (pytest.approx(expected[0]), expected[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f + F", "'f' is in MPa and 'F' is in kN, so they cannot be added"),
        ("F - 100", "constant such as '1 kN'"),
        ("min(F, F * L)", r"'F \* L' is in kN\*m"),
        ("where(F < L, 1, 2)", "compared"),
        ("where(n < 1, F, L)", "two values of where"),
        ("interp(F, [0, 170], [0, 23])", "'170' is a plain number"),
        ("log(f)", "needs a plain number"),
        ("f^n", "power must be a number"),
        ("n^f", "An exponent"),
        ("f - 0.25 * f^(2/3)", r"MPa\^\(2/3\)"),
        ("500 - eps", "would count as 5e"),
        ("100 - loss", "would count as 10000 %"),
        ("T - TK", "one unit"),
        ("max(T, TF)", "one unit"),
    ],
)
def test_units_that_do_not_fit_are_refused_with_both_terms(text, message):
    with pytest.raises(UnitError, match=message):
        compute(text)


def test_a_result_of_another_dimension_is_refused():
    with pytest.raises(UnitError, match="is in m, but the result must be in kN"):
        compute("7.4 * L", "kN")
