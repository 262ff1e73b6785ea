"""A structure's variables at one time, and the reliability problem that they make of a limit state."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from shm.assessment.conditioning import Conditioning, condition
from shm.assessment.evidence import checked_by_measurements, with_correlations
from shm.assessment.expansion.analysis import Expansion
from shm.assessment.expansion.terms import Terms
from shm.assessment.inputs import Monitoring
from shm.assessment.results import Estimate
from shm.assessment.variables import design_estimates, monitored_estimate
from shm.expressions import Expression, parse
from shm.expressions.calls import Rationed
from shm.reliability import Distribution, Lognormal, Reliability, analyse
from shm.reliability.given import given_value
from shm.reliability.tails import Floats
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.formulas import AGE
from shm.structure.models.solvers import noting_gaps, solvers_in
from shm.times import DAY, YEAR

_MODEL_FACTOR = "__model"
# The error of beta up to which a response surface stands in for sampling that could be afforded.
_CLOSE_ENOUGH = 0.05


@dataclass(frozen=True)
class Problem:
    """g over its reference period, with the model factors of monitored maxima written in."""

    g: Expression
    variables: Mapping[str, Distribution]
    correlations: Mapping[tuple[str, str], float]
    conditioning: Conditioning
    # It is one of many that differ little, so `auto` spares even a quick model by a response surface.
    repeated: bool = False
    expansion: Expansion | None = None

    @property
    def is_random(self) -> bool:
        return bool(self.g.names)

    def changed(self, name: str, formula: Expression | float) -> "Problem":
        """A load test saw the variable as it is, so a change is made in g, never in the distribution."""
        return replace(self, g=self.g.substitute({name: formula}))

    def held(self, name: str, value: float) -> "Problem":
        """The variable together with its model factor, so that a level is the same whether or not maxima are fitted."""
        return replace(self, g=self.g.substitute({name: value, name + _MODEL_FACTOR: 1.0}))

    def held_with_partners(self, name: str, value: float) -> "Problem":
        """As `held`, and the variables that are correlated with it follow."""
        others, correlations = given_value(self.variables, self.correlations, name, value)
        variables = {other: one for other, one in others.items() if isinstance(one, Distribution)}
        fixed = {other: one for other, one in others.items() if not isinstance(one, Distribution)}
        g = self.held(name, value).g.substitute(fixed)
        return replace(self, g=g, variables={**self.variables, **variables}, correlations=correlations)

    def partners_of(self, name: str) -> set[str]:
        return {other for pair, rho in self.correlations.items() if rho and name in pair for other in pair} - {name}

    def analyse(self, method: str, seed: int) -> Reliability:
        """A problem that the engine refuses is undetermined, so that the other limit states are unharmed."""
        try:
            if fault := self.g.callees and self.g.fault(self.medians):
                raise ValueError(fault)
            if self.expansion:
                engine = partial(self._expanded, method, seed)
                return self.expansion.analyse(self.g, self.variables, self.correlations, method, engine)
            if self.conditioning.bears_on(self.g.names):
                return self._given_load_tests(method, seed)
            if self.g.costly and method in ("auto", "response-surface"):
                return self._through_surface(method, seed)
            if self.g.callees and self.repeated and method == "auto":
                found = analyse(self.g, self.variables, correlations=self.correlations, method="response-surface")
                if found.error is not None and found.error <= _CLOSE_ENOUGH:
                    return found
            return analyse(self.g, self.variables, correlations=self.correlations, method=method, seed=seed)
        except ValueError as error:
            return Reliability(None, method, warnings=(str(error),))

    @property
    def medians(self) -> dict[str, Floats]:
        return {name: variable.from_standard(0.0) for name, variable in self.variables.items()}

    def _expanded(self, method: str, seed: int, terms: Terms) -> Reliability:
        """Never as one of many: these have several modes, which no response surface follows."""
        return Problem(terms.g, terms.variables, terms.correlations, self.conditioning).analyse(method, seed)

    def _given_load_tests(self, method: str, seed: int) -> Reliability:
        if solvers := solvers_in(self.g):
            raise ValueError(
                f"A load test ties several variables of g together, and that takes more runs than the solver "
                f"{min(solvers)} can make. Enter what the test showed as evidence on single variables."
            )
        return self.conditioning.analyse(
            self.g, self.variables, correlations=self.correlations, method=method, seed=seed
        )

    def _through_surface(self, method: str, seed: int) -> Reliability:
        """Where the surface cannot be vouched for, a model of our own is sampled after all."""
        gaps: list[str] = []
        g, correlations = noting_gaps(self.g, gaps), self.correlations
        found = analyse(g, self.variables, correlations=correlations, method=method, seed=seed, costly=True)
        if found.beta is None and method == "auto" and not solvers_in(g):
            return analyse(_rationed(g, found), self.variables, correlations=correlations, seed=seed)
        return replace(found, warnings=(*gaps[:1], *found.warnings))


@dataclass(frozen=True)
class Model:
    structure: Structure
    estimates: Mapping[str, Estimate]
    conditioning: Conditioning
    at: int
    repeated: bool = False

    @classmethod
    def of(cls, structure: Structure, evidence: Sequence[Evidence], monitoring: Monitoring | None, at: int) -> "Model":
        """Without `monitoring`, from the definition and evidence alone."""
        evidence = with_correlations(structure, evidence)
        estimates = design_estimates(structure, evidence)
        if monitoring is not None:
            estimates = {
                name: monitored_estimate(structure, structure.variables[name], design, monitoring, at)
                for name, design in estimates.items()
            }
            estimates = {
                name: checked_by_measurements(structure.variables[name], estimate, evidence, at)
                for name, estimate in estimates.items()
            }
        return cls(structure, *condition(structure, evidence, estimates), at)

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
        variables |= {name + _MODEL_FACTOR: Lognormal(1.0, cov) for name, cov in factors.items()}
        g = self.at_its_age(g).substitute({name: parse(f"{name} * {name}{_MODEL_FACTOR}") for name in factors})
        correlations = {pair: rho for pair, rho in self.structure.correlations.items() if set(pair) <= used.keys()}
        correlations |= _of_one_lorry(used, correlations) | self._of_one_gauge(factors)
        expansion = Expansion.of(self.structure, g, used, reference_period / YEAR)
        return Problem(g, variables, correlations, self.conditioning, self.repeated, expansion)

    def _of_one_gauge(self, names: Iterable[str]) -> dict[tuple[str, str], float]:
        """Variables that follow the same signal share the error of its gain."""
        signals = {name: monitor.signal for name in names if (monitor := self.structure.variables[name].monitor)}
        pairs = (pair for pair in combinations(signals, 2) if signals[pair[0]] == signals[pair[1]])
        return {(first + _MODEL_FACTOR, second + _MODEL_FACTOR): 1.0 for first, second in pairs}


def _rationed(g: Expression, doubted: Reliability) -> Expression:
    """So that one slow limit state cannot use up the time of the whole assessment."""
    refusal = " ".join([*doubted.warnings, "Sampling this model takes too long for the method auto. Try ais."])
    return g.calling(lambda callee: Rationed(callee.name, callee, refusal) if callee.costly else callee)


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


def in_the_files_terms(result: Reliability) -> Reliability:
    """Fold each model factor into its variable, whose alpha and design value are then those of the product."""
    alpha, point = dict(result.alpha), dict(result.design_point)
    for factor in [name for name in {*alpha, *point} if name.endswith(_MODEL_FACTOR)]:
        name = factor.removesuffix(_MODEL_FACTOR)
        if factor in alpha:
            own = alpha.get(name, 0.0)
            alpha[name] = math.copysign(math.hypot(own, alpha[factor]), own or alpha[factor])
            del alpha[factor]
        if factor in point and name in point:
            point[name] *= point.pop(factor)
    modes = {name: in_the_files_terms(mode) for name, mode in result.modes.items()}
    return replace(result, alpha=alpha, design_point=point, modes=modes)
