"""A vibrating wire's calibration, against value = G (R - R0) + K (T - T0) with R = f^2 / 1000."""

import numpy as np
import pytest

from shm.signals.calibration import calibrate
from shm.structure import StructureError, load_structure

THERMAL = 'thermometer = "t", thermal_factor = 12.2, zero_temperature'


def sensor(raw_unit, *calibrations, more=""):
    entries = ", ".join(f"{{ {one} }}" for one in calibrations)
    return load_structure(
        '[structure]\nid = "b"\n[sensors.t]\nkind = "temperature"\nunit = "degC"\n'
        f'[sensors.e]\nunit = "um/m"\nraw_unit = "{raw_unit}"\ncalibration = [{entries}]\n{more}'
    ).sensors["e"]


def value(own, raw, time=0):
    return calibrate(own, own.raw_unit, np.array([time]), np.array([raw])).values[0]


@pytest.mark.parametrize(
    ("raw_unit", "zero", "raw"),
    [("digits", "4000", 4410.0), ("digits", '"2 kHz"', 4410.0), ("Hz", "2000", 2100.0), ("kHz", '"4000 digits"', 2.1)],
)
@pytest.mark.parametrize("factor", ["3.304", '"0.003304 mm/m/digit"'])
def test_from_frequency_or_digits(raw_unit, zero, raw, factor):
    own = sensor(raw_unit, f"vibrating_wire = {{ gauge_factor = {factor}, zero = {zero} }}")
    assert value(own, raw) == pytest.approx(3.304 * 410)


def test_a_polynomial_is_in_digits_and_a_zero_replaces_its_constant():
    wire = "vibrating_wire = {{ polynomial = [7, 0.5, 1e-6]{} }}"
    assert value(sensor("Hz", wire.format("")), 2100.0) == pytest.approx(7 + 0.5 * 4410 + 1e-6 * 4410**2)
    assert value(sensor("Hz", wire.format(", zero = 2000")), 2100.0) == pytest.approx(205 + 1e-6 * (4410**2 - 4000**2))


def test_the_temperature_term_holds_for_each_zero():
    own = sensor(
        "digits",
        f"vibrating_wire = {{ gauge_factor = 3, zero = 4000, {THERMAL} = 18 }}",
        f"from = 2025-01-01, vibrating_wire = {{ gauge_factor = 3, zero = 4100, {THERMAL} = 5 }}",
    )
    (coefficient,), (reference,) = own.temperature.coefficients, own.temperature.references
    compensated = [value(own, 4410.0, time) - coefficient * (25 - reference) for time in (0, 18 * 10**14)]
    assert compensated == pytest.approx([3 * 410 + 12.2 * 7, 3 * 310 + 12.2 * 20])


@pytest.mark.parametrize(
    ("raw_unit", "keys", "more", "words"),
    [
        ("mV", "gauge_factor = 3, zero = 1", "", "Hz or digits"),
        ("Hz", "gauge_factor = 3", "", "Give 'zero'"),
        ("Hz", "gauge_factor = 3, zero = 1, thermal_factor = 2", "", "needs 'thermometer'"),
        ("Hz", f"gauge_factor = 3, zero = 1, {THERMAL} = 5", 'temperature = { sensor = "t" }', "not both"),
    ],
)
def test_what_is_incomplete_is_refused(raw_unit, keys, more, words):
    with pytest.raises(StructureError, match=words):
        sensor(raw_unit, f"vibrating_wire = {{ {keys} }}", more=more)
