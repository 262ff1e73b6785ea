"""A structure's variables at one time, and the reliability problem that they make of a limit state."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from shm.assessment.conditioning import Conditioning, condition
from shm.assessment.evidence import checked_by_evidence, with_correlations
from shm.assessment.expansion.analysis import Expansion
from shm.assessment.inputs import Monitoring
from shm.assessment.problem import MODEL_FACTOR, Problem
from shm.assessment.results import Estimate
from shm.assessment.variables import design_estimates, monitored_estimate
from shm.expressions import Expression, parse
from shm.reliability import Distribution, Lognormal
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.formulas import AGE
from shm.structure.models.solvers import solvers_in
from shm.times import DAY, YEAR, now


@dataclass(frozen=True)
class Model:
    structure: Structure
    estimates: Mapping[str, Estimate]
    conditioning: Conditioning
    at: int
    evidence: Sequence[Evidence]
    monitoring: Monitoring | None
    repeated: bool = False

    @classmethod
    def of(
        cls,
        structure: Structure,
        evidence: Sequence[Evidence] | None = None,
        monitoring: Monitoring | None = None,
        at: int | None = None,
    ) -> "Model":
        """By default with the evidence of the file, without readings, and now."""
        entries, at = structure.evidence if evidence is None else evidence, now() if at is None else at
        evidence = with_correlations(structure, entries)
        estimates = design_estimates(structure, evidence)
        if monitoring is not None:
            for name, variable in structure.variables.items():
                estimate = monitored_estimate(structure, variable, estimates[name], monitoring, at)
                estimates[name] = checked_by_evidence(variable, estimate, estimates[name], evidence, at)
        return cls(structure, *condition(structure, evidence, estimates), at, entries, monitoring)

    @cached_property
    def by_design(self) -> "Model":
        """From the definition and evidence alone."""
        return replace(Model.of(self.structure, self.evidence, None, self.at), repeated=True)

    def taking(self, estimates: Mapping[str, Estimate]) -> "Model":
        return replace(self, estimates={**self.estimates, **estimates})

    def used_by(self, g: Expression) -> dict[str, Estimate]:
        return {name: estimate for name, estimate in self.estimates.items() if name in g.names}

    def at_its_age(self, formula: Expression) -> Expression:
        age = self.structure.age_at(self.at)
        if age is not None and solvers_in(formula):
            # The runs of one day then serve all its assessments.
            age = math.ceil(age * YEAR / DAY) * DAY / YEAR
        return formula if age is None else formula.substitute({AGE: age})

    def means(self, formula: Expression, period: int = YEAR) -> dict[str, float]:
        """Of the variables in a formula; for one that varies in time, of its extreme over `period`."""
        return {
            name: estimate.moments[0] if estimate.moments else centre_of(estimate.over(period))
            for name, estimate in self.used_by(formula).items()
        }

    def problem(self, g: Expression, reference_period: int) -> Problem:
        used = self.used_by(g)
        variables = {name: estimate.over(reference_period) for name, estimate in used.items()}
        factors = {name: estimate.model_cov for name, estimate in used.items() if estimate.model_cov}
        variables |= {name + MODEL_FACTOR: Lognormal(1.0, cov) for name, cov in factors.items()}
        g = self.at_its_age(g).substitute({name: parse(f"{name} * {name}{MODEL_FACTOR}") for name in factors})
        correlations = {pair: rho for pair, rho in self.structure.correlations.items() if set(pair) <= used.keys()}
        correlations |= _of_one_lorry(used, correlations) | self._of_one_gauge(factors)
        expansion = Expansion.of(self.structure, g, used, reference_period / YEAR)
        # A load test would put its own distribution in the place of what the readings say.
        overruled = any(used[name].basis == "monitoring" for name in used.keys() & self.conditioning.variables.keys())
        conditioning = Conditioning() if overruled else self.conditioning
        return Problem(g, variables, correlations, conditioning, self.repeated, expansion)

    def _of_one_gauge(self, names: Iterable[str]) -> dict[tuple[str, str], float]:
        """Variables that follow the same signal share the error of its gain."""
        signals = {name: monitor.signal for name in names if (monitor := self.structure.variables[name].monitor)}
        pairs = (pair for pair in combinations(signals, 2) if signals[pair[0]] == signals[pair[1]])
        return {(first + MODEL_FACTOR, second + MODEL_FACTOR): 1.0 for first, second in pairs}


def centre_of(distribution: Distribution) -> float:
    """The mean, or the median where a heavy tail leaves no mean."""
    return distribution.mean if math.isfinite(distribution.mean) else float(distribution.from_standard(0.0))


def _of_one_lorry(used: Mapping[str, Estimate], given: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    """One lorry loads both girders: monitored extremes are fully dependent, unless the file says otherwise."""
    groups: list[list[str]] = []
    for name in sorted(name for name, estimate in used.items() if estimate.from_maxima and not estimate.pulses):
        free = (group for group in groups if not any((a, name) in given or (name, a) in given for a in group))
        if group := next(free, None):
            group.append(name)
        else:
            groups.append([name])
    return {
        (first, other): 1.0 if used[first].minima == used[other].minima else -1.0
        for first, *others in groups
        for other in others
    }
