"""Temperature compensation: value - sum of coefficient * (temperature at the time less the lag - reference)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.signals.alignment import held
from shm.signals.spacing import GAP, intervals
from shm.signals.summaries import WINDOW, Summaries
from shm.signals.trace import Flag, Times, Trace, Values
from shm.times import HOUR

# A deck follows the air by some hours, and a thermometer deep in concrete follows the surface.
LAGS = range(-3 * HOUR, 12 * HOUR + 1, WINDOW)
FEWEST_WINDOWS = 12

_LEAST_SWING = 0.1  # degrees, as a standard deviation


@dataclass(frozen=True)
class TemperatureModel:
    """One coefficient and reference for each thermometer. The last three fields describe a fit."""

    coefficients: tuple[float, ...]
    references: tuple[float, ...]
    lag: int
    r_squared: float | None = None
    residual_std: float | None = None
    windows: int | None = None


def compensated(
    trace: Trace, thermometers: Sequence[tuple[Trace, int | None]], model: TemperatureModel | None
) -> Trace:
    """Each thermometer comes with its declared interval. Without a temperature or a model there is no value."""
    values = np.full(len(trace), np.nan)
    if model is not None:
        values = trace.values.copy()
        for thermometer, coefficient, reference in zip(thermometers, model.coefficients, model.references, strict=True):
            values -= coefficient * (_temperature_at(trace.times - model.lag, *thermometer) - reference)
    return Trace(trace.times, values, trace.flags).flagged(np.isnan(values) & trace.good, Flag.NO_TEMPERATURE)


def _temperature_at(times: Times, thermometer: Trace, interval: int | None) -> Values:
    """Interpolated between two good readings with no gap between them; otherwise the latest, while that is fresh."""
    latest = held(thermometer, interval, times)
    values = np.where(latest.good, latest.values, np.nan)
    if len(thermometer) < 2:
        return values
    known, pauses = np.where(thermometer.good, thermometer.values, np.nan), np.diff(thermometer.times)
    slopes = np.where(pauses <= GAP * intervals(thermometer.times, interval)[:-1], np.diff(known) / pauses, np.nan)
    before = np.searchsorted(thermometer.times, times, side="right") - 1
    between = known[before] + np.append(slopes, np.nan)[before] * (times - thermometer.times[before])
    return np.where(np.isnan(between), values, between)


def fit_temperature(signal: Summaries, thermometers: Sequence[Summaries], lag: int | None = None) -> TemperatureModel:
    """Least squares on the means of ten-minute windows. Without a lag, the one that fits best.

    A ValueError says why there is no fit.
    """
    signal = signal[signal.count > 0]
    thermometers = [rows[rows.count > 0] for rows in thermometers]
    if not len(signal):
        raise ValueError("the sensor has no readings in it")
    if not all(map(len, thermometers)):
        raise ValueError("it has no temperature")
    times, candidates = _middles(signal), list(LAGS) if lag is None else [lag]
    usable = {one: np.isfinite(_table(times - one, thermometers)).all(axis=1) for one in candidates}
    most = max(int(rows.sum()) for rows in usable.values())
    if most < FEWEST_WINDOWS:
        raise ValueError(f"{most} of its windows have a reading and a temperature, and a fit needs {FEWEST_WINDOWS}")
    # A lag that leaves few windows would fit them well by chance.
    fits = [
        _regression(signal.mean[rows], _table(times[rows] - one, thermometers), one)
        for one, rows in usable.items()
        if rows.sum() >= max(0.8 * most, FEWEST_WINDOWS)
    ]
    found = [fit for fit in fits if fit is not None]
    if not found:
        raise ValueError("its temperatures hardly change, or change all alike")
    return max(found, key=lambda fit: (round(fit.r_squared or 0.0, 9), -abs(fit.lag)))


def _middles(rows: Summaries) -> Times:
    return rows.first + (rows.last - rows.first) // 2


def _table(times: Times, thermometers: Sequence[Summaries]) -> Values:
    columns = []
    for rows in thermometers:
        middles = _middles(rows)
        spacing = max(int(np.median(np.diff(middles))), WINDOW) if len(rows) > 1 else WINDOW
        inside = (times >= middles[0]) & (times <= middles[-1])
        columns.append(np.where(inside, _temperature_at(times, Trace.of(middles, rows.mean), spacing), np.nan))
    return np.column_stack(columns)


def _regression(values: Values, temperatures: Values, lag: int) -> TemperatureModel | None:
    references, deviations = temperatures.mean(axis=0), values - values.mean()
    coefficients, _, _, singular = np.linalg.lstsq(temperatures - references, deviations)
    if singular[-1] < _LEAST_SWING * np.sqrt(len(values)):
        return None
    left = float(np.sum((deviations - (temperatures - references) @ coefficients) ** 2))
    total = float(deviations @ deviations)
    return TemperatureModel(
        coefficients=tuple(coefficients.tolist()),
        references=tuple(references.tolist()),
        lag=lag,
        r_squared=1 - left / total if total else 0.0,
        residual_std=float(np.sqrt(left / (len(values) - len(coefficients) - 1))),
        windows=len(values),
    )
