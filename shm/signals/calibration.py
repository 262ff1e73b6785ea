"""From stored raw values to a sensor's own unit: missing-value codes, unit, calibration and range."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from shm.signals.trace import Flag, Mask, Times, Trace, Values, flags_where


@dataclass(frozen=True)
class Calibration:
    """value = c0 + c1 * raw + c2 * raw^2 + ..., from `start` until the next calibration starts."""

    start: int
    coefficients: tuple[float, ...]

    def apply(self, raw: Values) -> Values:
        value = np.full_like(raw, self.coefficients[-1])
        for coefficient in reversed(self.coefficients[:-1]):
            value = value * raw + coefficient
        return value


def in_frequency(coefficients: Sequence[float], hertz: float = 1.0) -> tuple[float, ...]:
    """A polynomial in a vibrating wire's digits, f^2 / 1000, as one in its frequency f in units of `hertz`."""
    spread = [0.0] * (2 * len(coefficients) - 1)
    spread[::2] = [coefficient * (hertz**2 / 1000) ** power for power, coefficient in enumerate(coefficients)]
    return tuple(spread)


class CalibratedSensor(Protocol):
    """What `calibrate` needs to know of a sensor. Calibrations are in the order of their start."""

    @property
    def unit(self) -> str: ...
    @property
    def raw_unit(self) -> str | None: ...
    @property
    def missing(self) -> Sequence[float]: ...
    @property
    def valid_range(self) -> tuple[float, float] | None: ...
    @property
    def calibration(self) -> Sequence[Calibration]: ...


def calibrate(sensor: CalibratedSensor, stored_unit: str, times: Times, raw: Values) -> Trace:
    """The readings of a series stored in `stored_unit`, in the sensor's unit.

    Each reading is treated alone, so this serves any batch, in any order.
    """
    missing = _is_missing(raw, sensor.missing)
    if missing.any():
        raw = np.where(missing, np.nan, raw)
    with np.errstate(over="ignore", invalid="ignore"):
        values = _calibrated(sensor, stored_unit, times, raw)

    flags = flags_where(missing, Flag.MISSING) | flags_where(np.isnan(values) & ~missing, Flag.UNCALIBRATED)
    low, high = sensor.valid_range or (_lowest_credible(sensor.unit), _LARGEST)
    flags |= flags_where((values < max(low, -_LARGEST)) | (values > min(high, _LARGEST)), Flag.OUT_OF_RANGE)
    return Trace(times, values, flags)


# No quantity on a bridge comes near this in any unit; loggers write 9.9e37 or the largest float for "overload".
_LARGEST = 1e30


@cache
def _lowest_credible(unit: str) -> float:
    """No structure is colder than -100 °C, but a DS18B20 thermometer that has lost contact is read as -127 °C."""
    from shm.expressions.units import UnitError, conversion, parse_unit

    with suppress(UnitError):
        if parse_unit(unit).offset:
            scale, offset = conversion("degC", unit)
            return -100 * scale + offset
    return -_LARGEST


def _is_missing(raw: Values, codes: Sequence[float]) -> Mask:
    missing = ~np.isfinite(raw)
    with np.errstate(over="ignore"):
        # A logger that stores single precision writes the nearest such number for its code.
        for code in {*codes, *(float(np.float32(code)) for code in codes)}:
            missing |= raw == code
    return missing


def _calibrated(sensor: CalibratedSensor, stored_unit: str, times: Times, raw: Values) -> Values:
    if not sensor.calibration:
        return _converted(raw, stored_unit, sensor.unit)
    values = np.empty_like(raw)
    valid = np.searchsorted([calibration.start for calibration in sensor.calibration], times, side="right") - 1
    if (before := valid < 0).any():
        values[before] = _converted(raw[before], stored_unit, sensor.unit)
    raw = _converted(raw, stored_unit, sensor.unit if sensor.raw_unit is None else sensor.raw_unit)
    for index, calibration in enumerate(sensor.calibration):
        rows = valid == index
        values[rows] = calibration.apply(raw[rows])
    return values


def _converted(values: Values, unit: str, to: str) -> Values:
    """NaN where the units are of different kinds."""
    if unit == to:
        return values
    from shm.expressions.units import UnitError, conversion

    try:
        scale, offset = conversion(unit, to)
    except UnitError:
        return np.full_like(values, np.nan)
    return values * scale + offset
