"""What load tests add to an assessment. Only variables that do not vary in time are shared with the test."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from shm.assessment.evidence import estimate_from_evidence, replaced_since, with_correlations
from shm.assessment.results import Estimate
from shm.expressions import Expression, parse
from shm.materials.conditional.analysis import absorb, analyse_given, posterior_sample
from shm.materials.conditional.observations import Measured, Observation, bearing_on, names_in, partners_of, with_fixed
from shm.materials.conditional.single import ImpossibleEvidence, posterior_moments
from shm.materials.plausibility import of_observation
from shm.reliability import Distribution, Reliability
from shm.reliability.nataf import Correlations
from shm.structure import Structure
from shm.structure.evidence import Evidence, check_credible

# In standard uncertainties: a response that even the updated model misses by more contradicts other evidence.
_MISFIT = 3.5


@dataclass(frozen=True)
class Conditioning:
    """The observations that no single variable's distribution can hold, and the variables that they are about."""

    observations: tuple[Observation, ...] = ()
    variables: Mapping[str, Distribution] = field(default_factory=dict)
    correlations: Correlations = field(default_factory=dict)
    impossible: str | None = None
    """Why the model cannot have given these observations, if so."""

    def bears_on(self, names: Iterable[str]) -> bool:
        return bool(bearing_on(names, self.observations, self.correlations))

    def analyse(
        self,
        g: Expression,
        variables: Mapping[str, Distribution | float],
        *,
        correlations: Correlations,
        method: str = "auto",
        seed: int = 0,
    ) -> Reliability:
        """`shm.reliability.analyse`, given the observations. Change a variable in g, never in `variables`."""
        everything = {**variables, **self.variables}
        pairs = {pair: rho for pair, rho in self.correlations.items() if set(pair) <= everything.keys()}
        pairs = {pair: rho for pair, rho in pairs.items() if pair[::-1] not in correlations} | dict(correlations)
        return analyse_given(g, everything, self.observations, correlations=pairs, method=method, seed=seed)


def condition(
    structure: Structure, evidence: Iterable[Evidence], estimates: Mapping[str, Estimate]
) -> tuple[dict[str, Estimate], Conditioning]:
    """The estimates as the load tests leave them, and what is left for each analysis to take in."""
    entries, updated = tuple(evidence), dict(estimates)
    tests = [entry for entry in entries if entry.observation is not None]
    if not tests:
        return updated, Conditioning()
    lasting = {
        name for name, estimate in estimates.items() if estimate.period is None and estimate.basis != "monitoring"
    }
    variables = {name: estimates[name].distribution for name in lasting}
    correlations = {pair: rho for pair, rho in structure.correlations.items() if set(pair) <= lasting}

    used: list[tuple[Evidence, Observation]] = []
    for number, entry in enumerate(tests):
        assert entry.observation is not None
        # A monitored level or a replaced variable has moved on since the test, which therefore has a copy of its own.
        own: dict[str, Distribution] = dict(entry.uncertain_given)
        names, replaced = entry.observation.formula.names - own.keys(), replaced_since(entries, entry)
        for name in names - (lasting - replaced.keys()):
            known = replaced.get(name, entries)
            own[name] = estimate_from_evidence(structure, structure.variables[name], known).distribution
        for name in names & replaced.keys():
            _warn(updated, [name], f"{name} has been replaced since {entry.label}, which no longer counts for it.")
        observation = with_fixed(entry.observation, {name: parse(f"{name}__test{number}") for name in own})
        variables |= {f"{name}__test{number}": distribution for name, distribution in own.items()}
        surprise = of_observation(observation, variables, correlations)
        concerned = entry.observation.formula.names & updated.keys() - replaced.keys()
        if not observation.formula.names & lasting:
            _warn(updated, concerned, f"Monitoring has taken over what {entry.label} tells about.")
        elif surprise.incredible and not entry.confirmed:
            _warn(
                updated, concerned, f"By the model, {entry.label} is all but impossible, and is NOT used: {surprise}."
            )
        else:
            if surprise.contradicts:
                _warn(updated, concerned, f"The model is contradicted by {entry.label}, which is used: {surprise}.")
            used.append((entry, observation))

    observations = [observation for _, observation in used]
    try:
        _describe(updated, used, variables, correlations)
        absorbed, joint = absorb(variables, observations, partners_of(set(variables), correlations))
    except ImpossibleEvidence as error:
        # Left as they are, the observations make every beta that rests on them undetermined.
        _warn(updated, names_in(observations) & lasting, f"The load tests contradict the model. {error}")
        return updated, Conditioning(tuple(observations), variables, correlations, str(error))
    for name in lasting:
        if isinstance(distribution := absorbed[name], Distribution) and distribution is not variables[name]:
            variables[name] = distribution
            updated[name] = replace(updated[name], distribution=distribution)
    observed = names_in(joint)
    return updated, Conditioning(tuple(joint), {name: variables[name] for name in observed}, correlations)


def vet(structure: Structure, earlier: Sequence[Evidence], new: Evidence) -> list[str]:
    """The warnings that a new entry brings. A ValueError refuses one that the model cannot take in."""
    check_credible(new, structure.variables, structure.correlations)

    def warnings(entries: Sequence[Evidence]) -> tuple[list[str], str | None]:
        entries = with_correlations(structure, entries)
        own = {
            name: estimate_from_evidence(structure, variable, entries) for name, variable in structure.variables.items()
        }
        estimates, conditioning = condition(structure, entries, own)
        return [warning for estimate in estimates.values() for warning in estimate.warnings], conditioning.impossible

    known, was_impossible = warnings(earlier)
    found, impossible = warnings([*earlier, new])
    if impossible and not was_impossible:
        raise ValueError(f"The model cannot take this in, with the evidence that it has. {impossible}")
    monitored = structure.variables[new.variable].monitor if new.variable else None
    if monitored:
        also = ", or where it contradicts them or is newer" if monitored.model in ("level", "slope") else ""
        found.append(f"{new.variable} follows {monitored.signal}: this counts only while readings are too few{also}.")
    return [warning for warning in dict.fromkeys(found) if warning not in known]


def _describe(
    estimates: dict[str, Estimate],
    used: list[tuple[Evidence, Observation]],
    variables: Mapping[str, Distribution],
    correlations: Correlations,
) -> None:
    """Give each variable that the tests tell about its posterior moments, and warn where they cannot all be right."""
    observations = [observation for _, observation in used]
    left = list(observations)
    while left:
        group = bearing_on(left[0].formula.names, observations, correlations)
        left = [observation for observation in left if observation not in group]
        names = names_in(group) | partners_of(names_in(group), correlations)
        values, weights = posterior_sample(names, variables, group, correlations)
        labels = [entry.label for entry, observation in used if observation in group]
        for name in names & estimates.keys():
            moments = posterior_moments(variables[name], values[name], weights)
            details = {**estimates[name].details, "evidence": [*estimates[name].details.get("evidence", ()), *labels]}
            estimates[name] = replace(estimates[name], basis="evidence", details=details, moments=moments)
        for entry, observation in used:
            if isinstance(observation, Measured) and observation in group:
                misfit = abs(float(weights @ observation.residual(values)))
                if misfit > _MISFIT:
                    warning = (
                        f"The updated model still misses {entry.label} by {misfit:.1f} standard uncertainties. "
                        "The evidence does not agree, or its uncertainty leaves out the error of the model."
                    )
                    _warn(estimates, observation.formula.names & estimates.keys(), warning)


def _warn(estimates: dict[str, Estimate], names: Iterable[str], warning: str) -> None:
    for name in names:
        estimates[name] = replace(estimates[name], warnings=(*estimates[name].warnings, warning))
