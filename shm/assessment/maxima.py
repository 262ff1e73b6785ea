"""A variable whose monitored maxima, or minima, take over from its design assumption."""

import math
from dataclasses import replace
from typing import Any

from shm.assessment.load_record import BlockFit, LoadRecord, load_record
from shm.assessment.results import Estimate
from shm.signals.summaries import Summaries
from shm.structure import Structure
from shm.structure.variables import Variable
from shm.times import WEEK, iso

# A record that the design assumption makes less likely than this is plainly beyond it.
IMPLAUSIBLE = 0.01
_BLOCKS_TO_LOWER_BETA = 12


def estimate_maxima(
    structure: Structure, variable: Variable, design: Estimate, summaries: Summaries, at: int
) -> Estimate:
    """The predictive distribution of the extremes where their fit can be trusted, else the design assumption."""
    assert variable.monitor is not None
    name = variable.name
    record = load_record(structure, variable.monitor, summaries, at)
    design = replace(design, minima=record.sign < 0)
    chance = _chance_of_record(record, design)
    beyond = chance is not None and chance < IMPLAUSIBLE
    surprise = None
    if beyond and record.record is not None and record.record_time is not None:
        part = f" (the traffic part of {record.monitor.signal})" if record.monitor.part == "traffic" else ""
        when = f"at {iso(record.record_time)}{part}"
        surprise = beyond_assumption(variable, record.monitor.direction, record.record, when)
    details = _fits(record) | {"data": record.data() | {"chance_of_record": chance}, "above_assumption": surprise}
    warnings = [surprise] if surprise else []

    if record.trusted is None:
        warnings.append(f"{name} keeps its design assumption. {record.objection}")
        alternatives = design.alternatives
        if beyond and record.fit and len(record.blocks) >= _BLOCKS_TO_LOWER_BETA:
            label = f"from its {len(record.blocks)} monitored blocks, which lie beyond its design assumption"
            alternatives += (replace(_from_fit(record, record.fit), label=label),)
        return replace(
            design,
            warnings=(*design.warnings, *warnings),
            details={**design.details, **details},
            alternatives=alternatives,
        )

    warnings += record.doubts(name)
    if record.misses_seasons:
        warnings.append(
            f"{name} cannot raise beta yet: its total follows the temperature, and has not been seen all round a year."
        )
    may_only_lower = beyond or record.misses_seasons
    fallback = (replace(design, label="at its design assumption"),) if may_only_lower else ()
    return replace(_from_fit(record, record.trusted), warnings=tuple(warnings), details=details, alternatives=fallback)


def _from_fit(record: LoadRecord, fit: BlockFit) -> Estimate:
    predictive, point_fit = fit.gumbel.predictive(), fit.gumbel.distribution
    minima = fit.sign < 0
    return Estimate(
        predictive.scaled(-1.0) if minima else predictive,
        "monitoring",
        period=round(fit.calendar.period),
        minima=minima,
        model_cov=record.monitor.model_cov,
        point_fit=point_fit.scaled(-1.0) if minima else point_fit,
    )


def _fits(record: LoadRecord) -> dict[str, Any]:
    shown = record.shown
    other = record.fit if shown is record.weekly_fit else record.weekly_fit
    return {"fit": shown.to_dict() if shown else None} | ({"rejected_fit": other.to_dict()} if other else {})


def _chance_of_record(record: LoadRecord, design: Estimate) -> float | None:
    if record.record is None or design.period is None:
        return None
    return chance_of_reaching(record.record, design, int(record.rows.covered.sum()))


def chance_of_reaching(value: float, design: Estimate, observed: int) -> float:
    """1 - F(value)^(observed time / period): how likely the design assumption makes so extreme a reading."""
    # Taken down from a year to a few hours, a design assumption would call nearly any load a surprise.
    assumed = design.over(max(observed, min(WEEK, design.period or WEEK)))
    return math.exp(assumed.log_cdf(value) if design.minima else assumed.log_sf(value))


def beyond_assumption(variable: Variable, direction: str, reached: float, when: str) -> str:
    value = f"{reached:.4g} {variable.unit}".strip()
    return (
        f"{variable.name} is plainly {direction} its design assumption: it reached {value} {when}, "
        "to which the assumption gives a chance of under 1 % in the time observed."
    )
