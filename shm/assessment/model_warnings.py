"""Warnings that a limit state's model may not be what its author meant. They take no further reliability analysis."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from shm.assessment.model import Model
from shm.assessment.results import Verdict
from shm.reliability import Distribution, Reliability
from shm.structure.evidence import Evidence
from shm.structure.limit_states import LimitState
from shm.structure.slips import helping_load_message, load_direction
from shm.structure.variables import Variable
from shm.wording import is_off_scale

# A smaller alpha may be the noise of sampling.
_TELLING_ALPHA = 0.05
# A design value is far out if it is this many standard deviations from the median, and also off by this factor from
# the nearest measured value. The first alone would flag a narrow variable, and the second alone a wide one.
_FAR_IN_STDS = 6.0
_FAR_AS_FACTOR = 2.0


def with_model_warnings(verdict: Verdict, state: LimitState, model: Model) -> Verdict:
    """The verdict, with the warnings about its model after its own."""
    found = verdict.reliability
    return replace(verdict, reliability=replace(found, warnings=all_warnings(found, state, model, verdict.target_beta)))


def all_warnings(found: Reliability, state: LimitState, model: Model, target: float) -> tuple[str, ...]:
    """The warnings of a result, and those about its model: slips in the file, and a design point far out."""
    warnings = [*_slips(state, model), *_helping_loads(found, model)]
    # "Over 8" says already that the result lies beyond what is known.
    if found.beta is not None and not is_off_scale(found.beta, target):
        warnings += _far_design_values(found, model)
    return tuple(dict.fromkeys([*found.warnings, *warnings]))


def _slips(state: LimitState, model: Model) -> Iterator[str]:
    """Those that the loader found, but for the slips in an assumption that no longer counts."""
    replaced = {entry.variable for entry in model.evidence if entry.mode == "replace"}
    assumed = {name for name, one in model.used_by(state.g).items() if one.basis != "monitoring"} - replaced
    for slip in model.structure.slips:
        if slip.limit_state in (None, state.name) and (slip.variable is None or slip.variable in assumed):
            yield slip.message


def _helping_loads(found: Reliability, model: Model) -> Iterator[str]:
    """Alpha shows these behind a structural model too. That of a correlated load may have its partner's sign."""
    structure = model.structure
    correlated = {name for pair, rho in structure.correlations.items() if rho for name in pair}
    for name, variable in structure.variables.items():
        if name not in correlated and load_direction(variable) * found.alpha.get(name, 0.0) > _TELLING_ALPHA:
            yield helping_load_message(name)


def _far_design_values(found: Reliability, model: Model) -> Iterator[str]:
    """The extreme of a load is meant to lie beyond all that was seen, so loads are left out."""
    for name, variable in model.structure.variables.items():
        value = found.design_point.get(name)
        if value is None or load_direction(variable):
            continue
        distribution, measured = model.estimates[name].distribution, _measured(name, model.evidence)
        median = float(distribution.from_standard(0.0))
        nearest = min([median, *measured], key=lambda known: abs(known - value))
        near = nearest != 0 and 1 / _FAR_AS_FACTOR <= value / nearest <= _FAR_AS_FACTOR
        if not near and _stds_from_median(value, distribution, variable.family != "normal") > _FAR_IN_STDS:
            yield _far_message(variable, value, median, measured)


def _measured(name: str, evidence: Sequence[Evidence]) -> list[float]:
    own = [entry for entry in evidence if entry.variable == name]
    return [value for entry in own for value in (entry.samples if entry.value is None else (entry.value,))]


def _stds_from_median(value: float, distribution: Distribution, skewed: bool) -> float:
    """By the scatter of the distribution's middle, which a heavy tail does not widen; on logarithms if it is skewed."""
    points = np.array([*distribution.from_standard(np.array([-1.0, 0.0, 1.0])), value])
    low, median, high, design = np.log(points) if skewed and (points > 0).all() else points
    return float(2 * abs(design - median) / (high - low)) if low < high < math.inf else 0.0


def _far_message(variable: Variable, value: float, median: float, measured: Sequence[float]) -> str:
    unit = f" {variable.unit}".rstrip()
    known = f"its median is {median:.3g}{unit}"
    if measured:
        side, extreme = ("lowest", min(measured)) if value < median else ("highest", max(measured))
        known = f"the {side} result is {extreme:.3g}{unit}"
    advice = "Check that the distribution and the model hold there."
    if variable.in_situ_prior:
        advice = f'For concrete in a structure, use prior = "{variable.in_situ_prior}".'
    return (
        f"The design point has {variable.name} = {value:.3g}{unit}, far outside anything measured: {known}. "
        f"Beta and the ranking of the variables rest on an assumed tail. {advice}"
    )
