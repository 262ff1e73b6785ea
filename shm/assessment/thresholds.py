"""The levels of each threshold: as the engineer gave them, or derived from the target beta."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shm.assessment.critical_values import critical_values
from shm.assessment.limit_states import Governing, target_of
from shm.assessment.model import Model
from shm.assessment.results import Estimate, Levels
from shm.expressions import Expression
from shm.structure.formulas import AGE
from shm.structure.limit_states import LimitState
from shm.structure.thresholds import Threshold
from shm.times import YEAR

_LEVELS = ("warning", "alarm")


@dataclass(frozen=True)
class _Candidate:
    reading: float
    value: float  # of the variable
    side: int  # 1 if the danger lies above the reading
    case: str


def given_levels(threshold: Threshold, model: Model) -> Levels:
    """Crossings are known where a variable's monitored extremes are those of this very signal."""
    direction, readings = threshold.direction or "above", {"warning": threshold.warning, "alarm": threshold.alarm}
    rates: dict[str, float | None] = dict.fromkeys(_LEVELS)
    for name, estimate in model.estimates.items():
        monitor = model.structure.variables[name].monitor
        follows = monitor and (monitor.signal, monitor.part, monitor.direction) == (
            threshold.signal,
            "total",
            direction,
        )
        if monitor and follows and estimate.from_maxima and not threshold.change_over:
            scale, offset = monitor.conversion
            values = {level: None if at is None else scale * at + offset for level, at in readings.items()}
            rates = _crossings(estimate, values, 1 if direction == "above" else -1)
    origin = threshold.origin or "Given in the structure file."
    return Levels(
        threshold.signal,
        threshold.unit,
        direction,
        threshold.warning,
        threshold.alarm,
        origin,
        {},
        rates,
        _chances(rates),
    )


def derived_levels(
    threshold: Threshold, state: LimitState, cases: Mapping[str, Governing], present: Model, method: str, seed: int
) -> Levels:
    """Each level is the tightest of the cases, whose keys complete "derived ..."."""
    name = threshold.variable
    assert name is not None
    candidates: dict[str, list[_Candidate]] = {level: [] for level in _LEVELS}
    notes: list[str] = []
    adverse, known_alarm = 0, None
    for case, found in cases.items():
        critical = critical_values(
            state, name, found, method, seed, known_alarm if _alone(name, state, found) else None
        )
        known_alarm = critical.alarm
        adverse = adverse or critical.adverse
        notes += [f"No {level} level is derived {case}: {reason}." for level, reason in critical.reasons.items()]
        notes += critical.notes
        for level in _LEVELS:
            if (value := getattr(critical, level)) is None:
                continue
            reading, slope = _response(threshold, state, found.model, value, notes)
            if math.isfinite(reading) and slope:
                candidates[level].append(_Candidate(reading, value, critical.adverse * slope, case))
            else:
                notes.append(f"No {level} level is derived {case}: the response is flat or undefined at {value:.4g}.")

    stated = -1 if threshold.direction == "below" else 1
    side = next((one.side for level in _LEVELS for one in candidates[level]), stated)
    if threshold.direction and side != stated:
        notes.append(
            f'The file says direction = "{threshold.direction}", but by the model the danger is on the other side.'
        )
    tightest = {
        level: min((one for one in found if one.side == side), key=lambda one: side * one.reading, default=None)
        for level, found in candidates.items()
    }
    warning, alarm = tightest["warning"], tightest["alarm"]
    if warning and alarm and side * warning.reading >= side * alarm.reading:
        notes.append(f"There is no warning level: the one derived {warning.case} lies beyond the alarm level.")
        warning = tightest["warning"] = None
    values = {level: one.value if one else None for level, one in tightest.items()}
    rates = _crossings(present.estimates[name], values, adverse)
    sources = "; ".join(f"the {level} level {one.case}" for level, one in tightest.items() if one)
    origin = f"Derived from the target beta {target_of(present.structure, state):.3g} of {state.name}, through {name}"
    return Levels(
        signal=threshold.signal,
        unit=threshold.unit,
        direction="above" if side > 0 else "below",
        warning=warning.reading if warning else None,
        alarm=alarm.reading if alarm else None,
        origin=f"{origin}: {sources}." if sources else f"{origin}.",
        values=values,
        crossings=rates,
        yearly_chance=_chances(rates),
        notes=tuple(dict.fromkeys(notes)),
    )


def _alone(name: str, state: LimitState, found: Governing) -> bool:
    """Whether readings change this variable and nothing else, so that they cannot move the value at which it alarms."""
    model = found.model
    others = (one for key, one in model.used_by(state.g).items() if key != name)
    tied = any(entry.observation for entry in model.evidence) or any(
        name in pair for pair in model.structure.correlations
    )
    return not tied and AGE not in state.g.names and all(one.basis != "monitoring" for one in others)


def _response(
    threshold: Threshold, state: LimitState, model: Model, value: float, notes: list[str]
) -> tuple[float, int]:
    """What the sensor reads with the other variables at their means, and the sign of its slope."""
    name, response = threshold.variable, threshold.response
    assert name is not None
    assert response is not None
    if isinstance(response, Expression):
        means = model.means(response, state.reference_period)
        step = 1e-3 * (abs(value) or 1.0)
        try:
            if fault := (response := model.at_its_age(response)).fault(means):
                raise ValueError(fault)
            below, reading, above = response.evaluate(means | {name: [value - step, value, value + step]})
        except ValueError as error:
            notes.append(str(error))
            return math.nan, 0
        rise = above - reading if math.isfinite(above - reading) else reading - below
        return float(reading), int(rise > 0) - int(rise < 0)
    loads, readings = np.array(response).T
    if not loads[0] <= value <= loads[-1]:
        notes.append(f"{name} = {value:.4g} lies outside the response table, whose nearest end is used. Extend it.")
    return float(np.interp(value, loads, readings)), 1 if readings[-1] > readings[0] else -1


def _crossings(estimate: Estimate, values: Mapping[str, float | None], adverse: int) -> dict[str, float | None]:
    """Crossings that come independently at the rate r leave a year free with the probability exp(-r)."""
    if estimate.period is None or (adverse < 0) != estimate.minima:
        return dict.fromkeys(values)
    yearly = estimate.over(YEAR)
    log_free = yearly.log_sf if estimate.minima else yearly.log_cdf
    return {level: None if value is None else min(-float(log_free(value)), 1e6) for level, value in values.items()}


def _chances(rates: Mapping[str, float | None]) -> dict[str, float | None]:
    return {level: None if rate is None else -math.expm1(-rate) for level, rate in rates.items()}
