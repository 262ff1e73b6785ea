"""A variable that follows the readings: the level of one signal, or the slope of one against another."""

import math
from dataclasses import asdict, replace

import numpy as np

from shm.assessment.results import Estimate
from shm.expressions import Expression
from shm.materials.level import PASSING, Windows, find_level
from shm.materials.slope import FEWEST_POINTS, Line, fit_line
from shm.reliability import Distribution, Normal
from shm.signals.summaries import Summaries
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, HOUR, WEEK, iso

_ASSUMED_UNCERTAINTY = 0.02
# A sensor is silent after this many of its intervals without a reading, and at least an hour.
_MISSED_READINGS = 3
# In standard errors: a last day whose slope lies further from that of the days before is no chance.
_CHANGED = 4.0


def estimate_level(
    structure: Structure, variable: Variable, design: Estimate, summaries: Summaries | None, at: int
) -> Estimate:
    """The level since the last step. Without a good reading, the design assumption stays."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    if summaries is None or not summaries.count.any():
        return design
    rows = summaries[summaries.count > 0]
    windows = Windows(rows.start, rows.count.astype(float), rows.mean, rows.minimum, rows.maximum)
    scale, offset = monitor.conversion

    stated = sensor_uncertainty(structure, monitor.signal, float(rows.mean[-1]))
    level = find_level(windows, (stated or _ASSUMED_UNCERTAINTY * abs(float(np.median(rows.mean)))) / 4)
    mean, warnings = scale * level.mean + offset, []
    if stated is None:
        warnings.append(
            f"{monitor.signal} has no known uncertainty, so {name} takes 2 % of its level."
            " Give its sensors' `uncertainty`."
        )
    uncertainty = scale * (stated or _ASSUMED_UNCERTAINTY * abs(level.mean))
    # Two per cent of a level of zero would claim certainty.
    std = math.hypot(scale * level.scatter, uncertainty) or _spread(design.distribution)

    last, step, alternatives = int(rows.last.max()), None, []
    if level.step is not None:
        before = scale * level.step.before + offset
        step = {"at": iso(level.step.time), "before": before}
        warnings.append(
            f"{name} stepped from {before:.5g} to {mean:.5g} {variable.unit}".strip() + f" at {step['at']}."
        )
        if last - level.step.time < PASSING:
            label = "at its level before a step that is too young to raise beta"
            alternatives.append(Estimate(Normal(before, std), "monitoring", label=label))
    details = {
        "level": {
            "since": iso(level.since),
            "scatter": scale * level.scatter,
            "uncertainty": uncertainty,
            "step": step,
        },
        "data": {"from": iso(int(rows.first.min())), "to": iso(last), "readings": int(rows.count.sum())},
    }
    estimate = Estimate(
        Normal(mean, std), "monitoring", None, tuple(warnings), details, alternatives=tuple(alternatives)
    )
    return _after_silence(structure, variable, design, estimate, last, at)


def estimate_slope(
    structure: Structure, variable: Variable, design: Estimate, summaries: tuple[Summaries, Summaries] | None, at: int
) -> Estimate:
    """The slope of the monitor's signal against its second one, where the two follow a straight line."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    if summaries is None or not (summaries[0].count.any() and summaries[1].count.any()):
        return design
    rise, run = _in_step(*summaries)
    line = _line(monitor, rise, run)
    if line is None or not line.straight:
        warning = f"{name} keeps its design assumption. {_objection(monitor, line)}"
        return replace(design, warnings=(*design.warnings, warning))

    def as_estimate(fitted: Line) -> Estimate:
        std = math.hypot(fitted.error, monitor.model_cov * fitted.slope, 1e-9 * fitted.slope)
        return Estimate(Normal(monitor.conversion[0] * fitted.slope, monitor.conversion[0] * std), "monitoring")

    last = int(min(rise.last.max(), run.last.max()))
    details = {"slope": asdict(line), "data": {"from": iso(int(rise.first.min())), "to": iso(last)}}
    estimate = replace(as_estimate(line), details=details)
    recent = rise.start > last - DAY
    earlier, latest = _line(monitor, rise[~recent], run[~recent]), _line(monitor, rise[recent], run[recent])
    if earlier and latest and latest.straight:
        change = latest.slope - earlier.slope
        if abs(change) > max(_CHANGED * math.hypot(earlier.error, latest.error), 0.01 * abs(earlier.slope)):
            warning = f"{name} has changed by {change / abs(earlier.slope or latest.slope):+.1%} in the last day."
            alternative = replace(as_estimate(latest), label="from the last day alone")
            estimate = replace(estimate, warnings=(warning,), alternatives=(alternative,))
    if estimate.distribution.mean * design.distribution.mean < 0:
        warning = f"The slope of {monitor.signal} against {monitor.against} has another sign than {name}."
        warning += " Check the sensors' signs."
        estimate = replace(estimate, warnings=(*estimate.warnings, warning))
    return _after_silence(structure, variable, design, estimate, last, at)


def _in_step(rise: Summaries, run: Summaries) -> tuple[Summaries, Summaries]:
    """The windows of which both signals saw much the same time."""
    _, in_rise, in_run = np.intersect1d(rise.start, run.start, return_indices=True)
    rise, run = rise[in_rise], run[in_run]
    length = rise.end - rise.start
    a, b = np.minimum(rise.covered, length), np.minimum(run.covered, length)
    alike = (rise.count > 0) & (run.count > 0) & (np.minimum(a, b) >= 0.9 * np.maximum(a, b))
    return rise[alike], run[alike]


def _line(monitor: Monitor, rise: Summaries, run: Summaries) -> Line | None:
    if monitor.uses == "means":
        return fit_line(run.mean, rise.mean)
    return fit_line(run.maximum - run.minimum, rise.maximum - rise.minimum)


def _objection(monitor: Monitor, line: Line | None) -> str:
    pair = f"{monitor.signal} and {monitor.against}"
    if line is None:
        return f"A slope needs {FEWEST_POINTS} ten-minute windows in which {pair} were both read, at different loads."
    advice = ' For passing loads, try uses = "ranges".' if monitor.uses == "means" else ""
    return f"{pair} do not follow a straight line (R² = {line.r_squared:.2f}).{advice}"


def _after_silence(
    structure: Structure, variable: Variable, design: Estimate, estimate: Estimate, last: int, at: int
) -> Estimate:
    """The mean stays, and the std grows to the prior's over the length of the monitor's window."""
    monitor = variable.monitor
    assert monitor is not None
    signals = [signal for signal in (monitor.signal, monitor.against) if signal]
    intervals = [structure.sensors[name].interval or 0 for signal in signals for name in structure.sensors_of(signal)]
    silence = at - last - max(HOUR, _MISSED_READINGS * max(intervals))
    if silence <= 0:
        return estimate
    share = min(silence / (monitor.window or WEEK), 1.0)
    # Evidence may have narrowed the variable, but around a mean of its own and not that of the readings.
    widest = max(_spread(variable.distribution), _spread(design.distribution))

    def widened(case: Estimate) -> Estimate:
        mean, std = case.distribution.mean, case.distribution.std
        return replace(case, distribution=Normal(mean, std + share * max(widest - std, 0.0)))

    # More scatter raises a beta that is under zero, so the narrow distribution stays in the running.
    narrow = replace(estimate, warnings=(), details={}, alternatives=(), label="as it was last read")
    warning = f"{variable.name} has had no reading since {iso(last)}, so its scatter grows to that of its prior."
    return replace(
        widened(estimate),
        warnings=(*estimate.warnings, warning),
        details={**estimate.details, "silent_since": iso(last)},
        alternatives=(narrow, *estimate.alternatives, *map(widened, estimate.alternatives)),
    )


def _spread(prior: Distribution) -> float:
    return prior.std if math.isfinite(prior.std) else float(prior.from_standard(1.0) - prior.from_standard(-1.0)) / 2


def sensor_uncertainty(structure: Structure, signal: str, level: float) -> float | None:
    """That of the signal's sensors, carried through its formula at this level. None where it cannot be known."""
    if signal in structure.sensors:
        return structure.sensors[signal].uncertainty or None
    names, formula = structure.sensors_of(signal), structure.signals[signal].expression
    stated = np.array([structure.sensors[name].uncertainty or np.nan for name in names])
    slopes = _slopes_at_level(formula, names, level)
    combined = float(np.linalg.norm(stated * slopes))
    return combined if 0 < combined < math.inf else None


def _slopes_at_level(formula: Expression, names: tuple[str, ...], level: float) -> list[float]:
    """The formula's gradient where it equals `level`; NaN where several sensors leave that open."""
    if len(names) == 1:
        reading = 1.0
        for _ in range(100):
            value, (slope,) = formula.value_and_gradient({names[0]: reading}, names)
            if math.isclose(value, level, rel_tol=1e-6, abs_tol=1e-12):
                return [float(slope)]
            reading -= float((value - level) / slope) if slope else math.nan
        return [math.nan]
    trials = np.random.default_rng(0).normal(0, 100, (len(names), 8))
    gradient = formula.value_and_gradient(dict(zip(names, trials, strict=True)), names)[1]
    return [float(slope[0]) if np.allclose(slope, slope[0], atol=0) else math.nan for slope in gradient]
