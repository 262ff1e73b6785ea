"""A variable as its samples and measurements leave it."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import combinations
from math import hypot, sqrt
from statistics import fmean, stdev
from typing import Any

from shm.assessment.results import Estimate
from shm.expressions import parse
from shm.materials.conditional.observations import Measured, partners_of
from shm.materials.conditional.single import combine
from shm.materials.updating import ASSUMED_DOF, ASSUMED_N
from shm.reliability import Lognormal, Normal
from shm.structure import Structure
from shm.structure.evidence import Evidence, knowledge_of, repeated, surprise_at
from shm.structure.variables import Variable
from shm.times import DAY, EARLIEST, YEAR, parse_time

# Two sound measurements of one value differ by more standard deviations than this once in 370 times.
_DISAGREEMENT = 3.0
# An older measurement says little of a level that moves.
_RECENT = YEAR


def estimate_from_evidence(structure: Structure, variable: Variable, evidence: Iterable[Evidence]) -> Estimate:
    """`evidence` is all of the structure's. Only a measurement that replaces the variable makes their order matter."""
    name = variable.name
    own = sorted((entry for entry in evidence if entry.variable == name), key=_time)
    minima = variable.monitor is not None and variable.monitor.direction == "below"
    if not own:
        pulses = variable.pulses.process if variable.pulses else None
        return Estimate(variable.distribution, period=variable.period, minima=minima, pulses=pulses)

    first = max((index for index, entry in enumerate(own) if entry.mode == "replace"), default=0)
    used, warnings = own[first:], []
    if first:
        earlier = ", ".join(entry.label for entry in own[:first])
        warnings.append(f"{name} is replaced by {used[0].label}, so what came before it no longer counts: {earlier}.")
    for entry in used:
        if (surprise := surprise_at(entry, structure.variables, {})).contradicts:
            warnings.append(f"The prior of {name} is contradicted by {entry.label}, which is used: {surprise}.")
    warnings += counted_twice(used) + _disagreements(name, used)
    if partners := sorted(partners_of({name}, structure.correlations) - {name}):
        warnings.append(f"The evidence on {name} does not update {', '.join(partners)}, despite their correlation.")

    distribution, logarithmic = variable.distribution, variable.family == "lognormal"
    results = [(entry.value, entry.uncertainty) for entry in used if entry.value is not None and entry.uncertainty]
    if replaced := used[0].mode == "replace":
        distribution = (Lognormal if logarithmic else Normal)(*results.pop(0))
    details: dict[str, Any] = {"evidence": [entry.label for entry in used]}
    if samples := [sample for entry in used for sample in entry.samples]:
        knowledge = knowledge_of(variable)
        if replaced:
            knowledge = knowledge.from_moments(distribution.mean, distribution.std, logarithmic=logarithmic)
        if replaced or variable.prior is None:
            warnings.append(
                f"{name} is given by mean and std alone, so its samples take these to be worth "
                f"n' = {ASSUMED_N:g} and v' = {ASSUMED_DOF:g} samples."
            )
        knowledge = knowledge.updated(samples)
        distribution = knowledge.predictive()
        details |= {"samples": len(samples), "posterior": asdict(knowledge)}
    if variable.along and (results or replaced):
        details["measured"] = True
    if results:
        distribution = combine(distribution, results)
    if measurements := {entry.label: entry.measurement for entry in used if entry.measurement}:
        details["measurements"] = {label: measurement.to_dict() for label, measurement in measurements.items()}
    return Estimate(distribution, "evidence", variable.period, tuple(warnings), details, minima=minima)


def replaced_since(entries: Sequence[Evidence], test: Evidence) -> dict[str, list[Evidence]]:
    """For each variable that a measurement has replaced after this test, the evidence up to that measurement."""
    ordered = sorted(entries, key=_time)
    place = next(index for index, entry in enumerate(ordered) if entry is test)
    found: dict[str, list[Evidence]] = {}
    for index, entry in enumerate(ordered[place:], place):
        if entry.variable is not None and entry.mode == "replace":
            found.setdefault(entry.variable, ordered[:index])
    return found


def with_correlations(structure: Structure, evidence: Sequence[Evidence]) -> list[Evidence]:
    """A measurement of a correlated variable tells of its partners too, so it is taken as a load test's response is."""
    correlated = {name for pair, rho in structure.correlations.items() if rho for name in pair}
    replaced = {entry.variable for entry in evidence if entry.mode == "replace"}
    tied = {name for name in correlated - replaced if structure.variables[name].monitor is None}
    return [
        replace(entry, variable=None, observation=Measured(parse(entry.variable), entry.value, entry.uncertainty))
        if entry.variable is not None and entry.variable in tied and entry.value is not None and entry.uncertainty
        else entry
        for entry in evidence
    ]


def checked_by_evidence(
    variable: Variable, estimate: Estimate, design: Estimate, evidence: Sequence[Evidence], at: int
) -> Estimate:
    """Readings outrank evidence, unless it contradicts them or is newer. Then each limit state takes the worse."""
    doubts, silent = against_readings(variable, estimate, evidence, at), estimate.details.get("silent_since")
    # Evidence is dated by the day.
    newer = silent and any(e.variable == variable.name and _time(e) > parse_time(silent) - DAY for e in evidence)
    if not doubts and not newer:
        return estimate
    measured = replace(design, label="from its prior and the evidence alone")
    return replace(estimate, warnings=(*estimate.warnings, *doubts), alternatives=(*estimate.alternatives, measured))


def against_readings(variable: Variable, estimate: Estimate, evidence: Iterable[Evidence], at: int) -> list[str]:
    """A recent measurement that disagrees with the readings may show a sensor that drifts."""
    monitor = variable.monitor
    if monitor is None or estimate.basis != "monitoring" or monitor.model not in ("level", "slope"):
        return []
    mean, std = estimate.distribution.mean, estimate.distribution.std
    recent = [e for e in evidence if e.variable == variable.name and (e.time is None or e.time > at - _RECENT)]
    return [
        f"{variable.name} is {mean:.5g} by its readings, but {value:.5g} by {entry.label}. Beta takes the worse. "
        f"Check the calibration of {monitor.signal}, or withdraw the evidence if it no longer holds."
        for entry, (value, uncertainty) in zip(recent, map(_result_of, recent), strict=True)
        if abs(value - mean) > _DISAGREEMENT * hypot(std, uncertainty)
    ]


def _result_of(entry: Evidence) -> tuple[float, float]:
    """A measured value with its standard uncertainty, or the mean of samples with its standard error."""
    if entry.value is not None:
        return entry.value, entry.uncertainty or 0.0
    count = len(entry.samples)
    return fmean(entry.samples), stdev(entry.samples) / sqrt(count) if count > 1 else 0.0


def counted_twice(entries: Sequence[Evidence]) -> list[str]:
    return [
        f"The result of {earlier[0].label} counts again as {entry.label}."
        for index, entry in enumerate(entries)
        if (earlier := repeated(entry, entries[:index]))
    ]


def _time(entry: Evidence) -> int:
    return EARLIEST if entry.time is None else entry.time


def _disagreements(name: str, entries: Sequence[Evidence]) -> list[str]:
    results = [(e.label, e.value, e.uncertainty) for e in entries if e.value is not None and e.uncertainty]
    apart = [(abs(a[1] - b[1]) / hypot(a[2], b[2]), a[0], b[0]) for a, b in combinations(results, 2)]
    if not apart or max(apart)[0] <= _DISAGREEMENT:
        return []
    distance, first, second = max(apart)
    return [
        f"Two measurements of {name} lie {distance:.1f} standard uncertainties apart: {first} and {second}. "
        "Combining them makes it look better known than it is; withdraw one, or let the later replace the variable."
    ]
