"""A whole assessment: the variables, beta of every limit state, fatigue and the thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache

from shm.assessment.fatigue import assess_fatigue, fatigue_target
from shm.assessment.inputs import Monitoring
from shm.assessment.limit_states import Governing, governing, system_of, target_of
from shm.assessment.model import Model
from shm.assessment.model_warnings import with_model_warnings
from shm.assessment.results import Assessment, Json, Levels, Verdict, plain
from shm.assessment.thresholds import derived_levels, given_levels
from shm.assessment.variables import describe
from shm.assessment.verdicts import changes_to_tell, verdict_on
from shm.reliability import Reliability
from shm.reliability.analysis import check_method
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.times import YEAR, now

_BY_DESIGN = "from the definition and evidence"
_BY_MONITORING = "with the monitoring data"


def assess(
    structure: Structure,
    *,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
    method: str = "auto",
    seed: int = 0,
) -> Assessment:
    """By default with the evidence of the file, without readings, and now. The same inputs give the same result."""
    return assess_model(Model.of(structure, evidence, monitoring, at), method, seed)


def assess_model(model: Model, method: str = "auto", seed: int = 0) -> Assessment:
    check_method(method)
    structure, states = model.structure, model.structure.limit_states
    found = {name: governing(model, state.g, state.reference_period, method, seed) for name, state in states.items()}
    verdicts = {name: verdict_on(model, state, found[name], method, seed) for name, state in states.items()}
    verdicts = {name: with_model_warnings(one, states[name], found[name].model) for name, one in verdicts.items()}
    variables = describe_variables(model)
    for name, change in changes_to_tell(model, found, method, seed).items():
        variables[name]["change"] = change.to_dict()
    fatigue_verdicts, fatigue = assess_fatigue(structure, model.monitoring or Monitoring(), model.at)
    return Assessment(
        structure=structure.id,
        at=model.at,
        limit_states=verdicts | fatigue_verdicts,
        system=system_of(model, states, verdicts, method, seed),
        variables=variables,
        thresholds=_thresholds(model, found, method, seed),
        fatigue=fatigue,
        grounds={
            "method": method,
            "seed": seed,
            "evidence": [entry.label for entry in model.evidence],
            "age_years": structure.age_at(model.at),
        },
        simulated=structure.simulated,
    )


def describe_variables(model: Model) -> dict[str, Json]:
    return {name: describe(variable, model.estimates[name]) for name, variable in model.structure.variables.items()}


def derive_thresholds(
    structure: Structure,
    *,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
) -> dict[str, Json]:
    """The `thresholds` of an assessment's JSON, without the work that they do not need."""
    model = Model.of(structure, evidence, monitoring, at)
    needed = {threshold.limit_state for threshold in structure.thresholds.values()}
    found = {
        name: governing(model, state.g, state.reference_period, "auto", 0)
        for name, state in structure.limit_states.items()
        if name in needed
    }
    return plain({name: asdict(levels) for name, levels in _thresholds(model, found, "auto", 0).items()})


def undetermined(structure: Structure, reason: str) -> Json:
    """The JSON of an assessment that could not be made."""
    unknown = Reliability(None, "auto", warnings=(reason,))
    verdicts = {
        name: Verdict(unknown, state.kind, target_of(structure, state), state.reference_period / YEAR)
        for name, state in structure.limit_states.items()
    }
    for spectrum in structure.spectra.values():
        if spectrum.detail and spectrum.detail.to_mpa and structure.service_life:
            verdicts[spectrum.limit_state] = Verdict(
                unknown, "fatigue", fatigue_target(structure, spectrum.detail), None
            )
    return Assessment(structure.id, now(), verdicts, simulated=structure.simulated).to_dict()


def _thresholds(model: Model, found: Mapping[str, Governing], method: str, seed: int) -> dict[str, Levels]:
    structure, levels = model.structure, {}
    monitored = {
        name for name, estimate in model.estimates.items() if estimate.basis == "monitoring" or estimate.alternatives
    }
    by_design = cache(lambda g, period: governing(model.by_design, g, period, method, seed))
    for name, threshold in structure.thresholds.items():
        if threshold.limit_state is None:
            levels[name] = given_levels(threshold, model)
            continue
        state = structure.limit_states[threshold.limit_state]
        cases = {_BY_DESIGN: found[state.name]}
        if monitored & (state.g.names | getattr(threshold.response, "names", frozenset())):
            cases = {_BY_DESIGN: by_design(state.g, state.reference_period), _BY_MONITORING: found[state.name]}
        levels[name] = derived_levels(threshold, state, cases, model, method, seed)
    return levels
