"""A pulse load whose monitored rate, duration and intensity take over from its design assumption."""

from dataclasses import replace

import numpy as np

from shm.assessment.maxima import IMPLAUSIBLE, beyond_assumption, chance_of_reaching
from shm.assessment.results import Estimate, Json
from shm.loads.pulse_fit import PulseFit, Pulses, find_pulses, fit_pulses
from shm.loads.pulses import PulseProcess
from shm.signals.summaries import Summaries
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, YEAR, iso

_PULSES_TO_LOWER_BETA = 10


def describe_pulses(process: PulseProcess) -> Json:
    intensity = {"mean": process.intensity.mean, "std": process.intensity.std}
    return {"rate": process.rate, "duration_years": process.duration, "intensity": intensity, "base": process.base}


def estimate_pulses(variable: Variable, design: Estimate, days: Summaries, windows: Summaries) -> Estimate:
    """`days` are all that count. `windows` need hold only those of the days that exceed the monitor's level."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    observed = int(days.covered.sum())
    pulses, base = _pulses(monitor, days, windows)
    count, level = len(pulses.peak), monitor.conversion[0] * monitor.above + monitor.conversion[1]
    fit = None
    if count >= _PULSES_TO_LOWER_BETA and observed:
        fit = fit_pulses(pulses.peak, (pulses.end - pulses.start) / YEAR, observed / YEAR, level, base)
    surprise = _beyond_assumption(variable, design, pulses, observed)
    record = {"signal": monitor.signal, "level": level, "pulses": count, "observed_years": observed / YEAR}
    if fit:
        record |= describe_pulses(fit.point) | {"anderson_darling": fit.anderson_darling, "accepted": fit.accepted}
    details = {"pulse_fit": record, "above_assumption": surprise}
    warnings: tuple[str, ...] = (surprise,) if surprise else ()

    if fit is None or (objection := _objection(monitor, fit, observed)):
        objection = objection if fit else _too_few(monitor, count)
        # Readings that are too few to raise beta may still lower it.
        label = f"from its {count} monitored pulses, which lie beyond its design assumption"
        alternatives = (replace(_from_fit(monitor, fit), label=label),) if fit and surprise else ()
        warnings += (f"{name} keeps its design assumption. {objection}",)
        return replace(design, warnings=warnings, details={**design.details, **details}, alternatives=alternatives)
    fallback = (replace(design, label="at its design assumption"),) if surprise else ()
    return replace(_from_fit(monitor, fit), warnings=warnings, details=details, alternatives=fallback)


def _pulses(monitor: Monitor, days: Summaries, windows: Summaries) -> tuple[Pulses, float]:
    """In the variable's unit, with the mean load between them."""
    scale, offset = monitor.conversion
    # The reading of a slow sensor stands for the time until its next one, which may come a little late.
    end = np.maximum(windows.end, windows.start + windows.covered)
    spacing = int(days.covered.sum()) / max(int(days.count.sum()), 1)
    found = find_pulses(windows.start, end, windows.maximum, monitor.above, max(monitor.gap, int(spacing / 2)))
    on, read = windows.maximum > monitor.above, days.count > 0
    between = int(days.count.sum() - windows.count[on].sum())
    total = days.mean[read] @ days.count[read] - windows.mean[on] @ windows.count[on]
    base = scale * min(float(total) / between, monitor.above) + offset if between > 0 else 0.0
    return replace(found, peak=scale * found.peak + offset), max(float(base), 0.0)


def _too_few(monitor: Monitor, count: int) -> str:
    return f"{monitor.signal} has shown {count} pulses above {monitor.above:g}, and a fit needs {monitor.min_pulses}."


def _objection(monitor: Monitor, fit: PulseFit, observed: int) -> str | None:
    if fit.pulses < monitor.min_pulses:
        return _too_few(monitor, fit.pulses)
    if observed < monitor.min_time:
        days = f"{observed / DAY:.0f} days of readings, and needs {monitor.min_time / DAY:.0f}"
        return f"The rate of its pulses may follow the seasons: it has {days}."
    if not fit.accepted:
        return (
            f"The peaks of {monitor.signal} do not fall off exponentially above {monitor.above:g}. Try a higher level."
        )
    return None


def _from_fit(monitor: Monitor, fit: PulseFit) -> Estimate:
    return Estimate(
        fit.process.maximum(1.0),
        "monitoring",
        period=YEAR,
        model_cov=monitor.model_cov,
        pulses=fit.process,
    )


def _beyond_assumption(variable: Variable, design: Estimate, pulses: Pulses, observed: int) -> str | None:
    if not len(pulses.peak):
        return None
    highest = int(pulses.peak.argmax())
    if chance_of_reaching(pulses.peak[highest], design, observed) >= IMPLAUSIBLE:
        return None
    when = f"in the pulse from {iso(int(pulses.start[highest]))}"
    return beyond_assumption(variable, "above", pulses.peak[highest], when)
