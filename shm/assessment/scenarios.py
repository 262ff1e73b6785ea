"""What if? Beta under each scenario, and which sensors would show it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shm.assessment.assessment import assess_model
from shm.assessment.inputs import Monitoring
from shm.assessment.levels import sensor_uncertainty
from shm.assessment.model import Model
from shm.assessment.results import Json, plain
from shm.expressions import Expression
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.limit_states import LimitState
from shm.structure.responses import Response
from shm.structure.scenarios import Scenario
from shm.times import iso

# In standard deviations of the noise.
VISIBLE = 3.0
_NOISE_DAYS, _FEWEST_NOISE_DAYS = 30, 7
# The dominant variables together explain this share of the variance of g.
_DOMINANT = 0.8


def assess_scenarios(
    structure: Structure,
    *,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
    method: str = "auto",
    seed: int = 0,
) -> Json:
    """An assessment of the intact structure and of each scenario. Thresholds and fatigue are left out of them."""
    model = Model.of(structure, evidence, monitoring, at)

    def assessed(states: Mapping[str, LimitState]) -> Json:
        case = replace(structure, limit_states=states, thresholds={}, spectra={})
        return assess_model(replace(model, structure=case), method, seed).to_dict()

    intact = assessed(structure.limit_states)
    before = {name: _readings(model, one.reading) for name, one in structure.responses.items()}
    noises = {name: _noise(structure, one, before[name][0], monitoring) for name, one in structure.responses.items()}
    scenarios = {}
    for name, scenario in structure.scenarios.items():
        result = assessed(scenario.limit_states)
        for key, state in result["limit_states"].items():
            was = intact["limit_states"][key]["beta"]
            state["beta_change"] = None if was is None or state["beta"] is None else state["beta"] - was
            state["dominant"] = _dominant(state["alpha"])
        sensors = {}
        for key, response in scenario.responses.items():
            after = _readings(model, response.reading)
            sensors[key] = _movement(response, before[key], after, *noises[key])
            sensors[key] |= _blind_spot(structure, scenario, key, sensors[key], before[key][1] == after[1] == 0)
        seen = [key for key, sensor in sensors.items() if sensor["visible"]]
        scenarios[name] = result | {
            "description": scenario.description,
            "set": dict(scenario.set),
            "sensors": sensors,
            "seen_by": [key for key in seen if sensors[key]["installed"]],
            "would_be_seen_by": [key for key in seen if not sensors[key]["installed"]],
        }
    return plain(
        {
            "structure": structure.id,
            "assessed_at": iso(model.at),
            "simulated": structure.simulated,
            "intact": intact,
            "scenarios": scenarios,
            "sensors_without_response": [name for name in structure.sensors if name not in structure.responses],
        }
    )


def _dominant(alpha: Mapping[str, float]) -> list[str]:
    names, explained = [], 0.0
    for name in sorted(alpha, key=lambda name: -abs(alpha[name])):
        if explained < _DOMINANT:
            names.append(name)
            explained += alpha[name] ** 2
    return names


def _readings(model: Model, formula: Expression) -> tuple[float, float]:
    """With every variable at its mean, and with those that vary in time at zero. NaN where the model gives none."""
    means = model.means(formula)
    values = {name: [mean, 0.0 if model.estimates[name].period else mean] for name, mean in means.items()}
    try:
        loaded, at_rest = np.broadcast_to(model.at_its_age(formula).evaluate(values), 2)
    except ValueError:
        return math.nan, math.nan
    return float(loaded), float(at_rest)


def _noise(
    structure: Structure, response: Response, reading: float, monitoring: Monitoring | None
) -> tuple[float | None, str | None]:
    """A standard deviation, and where it comes from."""
    if response.noise is not None or not response.installed:
        return response.noise, "given" if response.noise else None
    stated = sensor_uncertainty(structure, response.name, reading)
    days = monitoring.days.get(response.name) if monitoring else None
    means = np.empty(0) if days is None else days.mean[days.count > 0][-_NOISE_DAYS:]
    if len(means) >= _FEWEST_NOISE_DAYS and (scatter := float(np.std(means, ddof=1))):
        return math.hypot(scatter, stated or 0.0), "readings and uncertainty" if stated else "readings"
    return stated, "uncertainty" if stated else None


def _movement(
    response: Response, before: tuple[float, float], after: tuple[float, float], noise: float | None, basis: str | None
) -> Json:
    shift = after[0] - before[0]
    ratio = abs(shift) / noise if noise and math.isfinite(shift) else None
    return {
        "installed": response.installed,
        "unit": response.unit,
        "intact": before[0],
        "changed": after[0],
        "shift": shift,
        "shift_at_rest": after[1] - before[1],
        "noise": noise,
        "noise_from": basis,
        "ratio": ratio,
        "visible": False if shift == 0 else None if ratio is None else ratio >= VISIBLE,
    }


def _blind_spot(structure: Structure, scenario: Scenario, name: str, found: Json, zero_at_rest: bool) -> Json:
    """A formula that cannot show a shift gives zero, which would pass for the finding that nothing moves."""
    reading = structure.responses[name].reading
    if reading == scenario.responses[name].reading:
        return {"note": f"The response of {name} holds nothing that this scenario changes, so it cannot shift."}
    passing = {key for key, variable in structure.variables.items() if variable.period}
    total = _total_left_out(structure, reading)
    # A model's other outputs hold the permanent loads, and may truly be zero at rest, as a crack width is.
    of_load_alone = zero_at_rest and not reading.callees and reading.names & passing
    if scenario.set.keys() <= passing or not (total or of_load_alone):
        return {"note": None}
    advice = f"one with {total}" if total else "one with the permanent loads"
    return {
        "shift_at_rest": None,
        "visible": found["visible"] or None,
        "note": f"The response of {name} is only what the variable loads add, so its shifts leave out any lasting "
        f"change. Under [responses], give it {advice}.",
    }


def _total_left_out(structure: Structure, reading: Expression) -> str | None:
    """Such as beam.total_deflection for beam.deflection, which starts from the damaged shape and not the intact one."""
    used = [callee.name for callee in reading.callees]
    own = (model for model in structure.models.values() if model.kind != "solver")
    outputs = {f"{model.name}.{key}" for model in own for key in model.outputs}
    totals = (".total_".join(name.rsplit(".", 1)) for name in used)
    return next((total for total in totals if total in outputs and total not in used), None)
