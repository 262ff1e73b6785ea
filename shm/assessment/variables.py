"""Each variable as its design assumption, the evidence and the readings together leave it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm.assessment.evidence import estimate_from_evidence
from shm.assessment.inputs import Monitoring, RecordFacts
from shm.assessment.levels import estimate_level
from shm.assessment.load_review import review_load
from shm.assessment.maxima import estimate_maxima
from shm.assessment.pulses import describe_pulses, estimate_pulses
from shm.assessment.results import Estimate, Json
from shm.assessment.slopes import estimate_slope
from shm.assessment.traffic import estimate_from_traffic
from shm.reliability import Distribution, Normal
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.variables import Variable
from shm.times import YEAR

# A result gives each variable's values at these standard normal ones, so that it can be drawn later.
QUANTILE_POINTS = np.linspace(-3, 3, 13)


def design_estimates(structure: Structure, evidence: Sequence[Evidence]) -> dict[str, Estimate]:
    return {
        name: estimate_from_traffic(variable)
        if variable.traffic
        else estimate_from_evidence(structure, variable, evidence)
        for name, variable in structure.variables.items()
    }


def monitored_estimate(
    structure: Structure, variable: Variable, design: Estimate, monitoring: Monitoring, at: int
) -> Estimate:
    name, monitor = variable.name, variable.monitor
    if monitor is None:
        return design
    estimate, facts = design, monitoring.variable_records.get(name, RecordFacts())
    if monitor.model == "level":
        estimate = estimate_level(structure, variable, design, monitoring, at)
    elif monitor.model == "slope":
        estimate = estimate_slope(structure, variable, design, monitoring.estimates.get(name), at)
    elif name in monitoring.pulses:
        estimate = estimate_pulses(structure, variable, design, *monitoring.pulses[name], facts)
    elif name in monitoring.maxima:
        estimate = estimate_maxima(review_load(structure, variable, monitoring.maxima[name], facts, at), design)
    if estimate.basis != "monitoring" and not estimate.remedy:
        estimate = replace(estimate, remedy=f"there are no usable readings of {monitor.signal} yet")
        estimate = estimate.warned(f"{name} keeps its design assumption. T{estimate.remedy[1:]}.")
    return estimate.warned(*monitoring.notes.get(name, ()))


def describe(variable: Variable, estimate: Estimate) -> Json:
    """Mean and std are those over the variable's own period, whatever the blocks that they were fitted to."""
    present = estimate.over(variable.period) if variable.period else estimate.distribution
    if estimate.moments:
        present = Normal(*estimate.moments)
    return _shape(present) | {
        "unit": variable.unit,
        "basis": estimate.basis,
        "period_years": variable.period and variable.period / YEAR,
        "model_cov": estimate.model_cov,
        "prior": _shape(variable.distribution) | {"distribution": variable.family},
        "warnings": list(estimate.warnings),
        "fit": None,
        "above_assumption": None,
        "change": None,
        "unseen": estimate.unseen,
        **({"pulses": describe_pulses(estimate.pulses)} if estimate.pulses else {}),
        **estimate.details,
    }


def _shape(distribution: Distribution) -> Json:
    quantiles = [float(f"{value:.6g}") for value in distribution.from_standard(QUANTILE_POINTS)]
    return {"mean": distribution.mean, "std": distribution.std, "quantiles": quantiles}
