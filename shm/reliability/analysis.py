"""The entry points: one limit state or system, or many parameter sets of one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from shm.expressions import Expression
from shm.reliability.approximations import USE_AUTO, cornell, form_or_sorm
from shm.reliability.auto import auto, most_samples, target_error
from shm.reliability.branches import branches
from shm.reliability.event import Event
from shm.reliability.form import search
from shm.reliability.nataf import Correlations, Variables
from shm.reliability.problem import Formula, LimitState, Problem, formula_of, probes_of
from shm.reliability.reporting import WORST_ERROR, from_estimate, one_outcome, undetermined
from shm.reliability.result import Reliability
from shm.reliability.sampling.adaptive import adapt, widened
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.sampling.monte_carlo import monte_carlo
from shm.reliability.sampling.subset import subset_simulation
from shm.reliability.sensitivity import Deferred, partial_factors
from shm.reliability.surface.method import response_surface
from shm.reliability.systems import of_planes, with_modes
from shm.reliability.tails import Floats
from shm.wording import beta_text

METHODS = ("auto", "form", "sorm", "mc", "ais", "subset", "cornell", "response-surface")


@dataclass(frozen=True)
class FormBatch:
    """FORM for each parameter set. Every value is NaN where the search did not converge."""

    beta: Floats
    converged: NDArray[np.bool_]
    alpha: dict[str, Floats]
    design_point: dict[str, Floats]


@np.errstate(all="ignore")
def form_batch(g: LimitState, variables: Variables, *, correlations: Correlations | None = None) -> FormBatch:
    """FORM for many parameter sets at once: any parameter or constant may be an array with one value for each set.

    It follows one design point in each set and checks nothing, so confirm what matters with `analyse`.
    """
    problem = Problem(formula_of(g, variables), variables, correlations)
    found = search(problem, np.zeros((problem.dimension, problem.parameter_sets())))
    mask = np.where(found.converged, 1.0, np.nan)
    alpha = mask * found.gradient / np.linalg.norm(found.gradient, axis=0)
    point = {name: mask * x for name, x in problem.physical(problem.correlated(found.u)).items()}
    return FormBatch(mask * found.beta, found.converged, dict(zip(problem.names, alpha, strict=True)), point)


@np.errstate(all="ignore")
def analyse(
    g: LimitState,
    variables: Variables,
    *,
    correlations: Correlations | None = None,
    method: str = "auto",
    seed: int = 0,
    costly: bool = False,
    characteristic: Mapping[str, float] | None = None,
) -> Reliability:
    """The reliability index of failure, g <= 0.

    g is an expression, a function whose parameters are named after the variables, or a mapping of names to
    these, which is a series system. A variable is a distribution or a number. With `costly`, `auto` calls g seldom
    and in batches, through the response surface. `characteristic` gives values for the partial factors, in place of
    the 5 % quantile of a resistance and the 95 % quantile of a load.
    """
    check_method(method)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    if unknown := sorted((characteristic or {}).keys() - variables.keys()):
        raise ValueError(
            f"A characteristic value is given for {', '.join(unknown)}, which the variables do not include."
        )
    problem = Problem(formula_of(g, variables, costly or method == "response-surface"), variables, correlations)
    if problem.parameter_sets() > 1:
        raise ValueError("`analyse` takes one value of each parameter. For arrays of them, use `form_batch`.")
    result = _Analysis(method, seed, costly and method == "auto", characteristic or {}).of(problem)
    return replace(result, evaluations=result.evaluations + probes_of(problem.g))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"There is no method {method!r}. Choose one of {', '.join(METHODS)}.")


def _may_be_costly(g: Formula) -> bool:
    return not isinstance(g, Expression) or g.costly


@dataclass(frozen=True)
class _Analysis:
    method: str
    seed: int
    costly: bool
    characteristic: Mapping[str, float]

    def of(self, problem: Problem) -> Reliability:
        system = branches(problem, problem.g) if problem.names else None
        if not problem.names:
            result = one_outcome(problem, self.method)
        else:
            result = self._system(problem, *system) if system else self._whole(problem)
        return replace(
            result,
            evaluations=problem.evaluations + sum(mode.evaluations for mode in result.modes.values()),
            partial_factors=Deferred(
                lambda: partial_factors(problem, result.alpha, result.design_point, self.characteristic)
            ),
        )

    def _whole(self, problem: Problem) -> Reliability:
        if self.costly or self.method == "response-surface":
            return response_surface(problem)
        if self.method == "auto":
            return auto(problem, self.seed)
        if self.method == "cornell":
            return cornell(problem)
        if self.method in ("form", "sorm"):
            return form_or_sorm(problem, self.method)
        return self._sampled(problem)

    def _system(self, problem: Problem, kind: str, parts: Mapping[str, Formula]) -> Reliability:
        sampled = self.method in ("auto", "mc", "ais", "subset")
        # A mode may be far too rare for the sampling method that suits its system.
        each = replace(self, method="auto") if sampled else self
        modes = {
            name: replace(each, costly=self.costly and _may_be_costly(mode)).of(problem.of(mode))
            for name, mode in parts.items()
        }
        costly = self.costly and any(map(_may_be_costly, parts.values()))
        if sampled and not costly:
            return with_modes(
                problem, kind, modes, replace(self, costly=False)._whole(problem), verified=self.method == "auto"
            )
        method = "response-surface" if costly else self.method
        whole = of_planes(problem, kind, modes, method, corner=method in ("form", "sorm"))
        if whole.beta is not None and method != "response-surface":
            note = (
                f"g is a system of {len(modes)} modes, which the method {method} takes as planes, unchecked. {USE_AUTO}"
            )
            whole = replace(whole, warnings=(note, *whole.warnings))
        elif whole.beta is not None and kind == "max":
            note = f"The modes of this parallel system were fitted apart, not where they meet. {USE_AUTO}"
            whole = replace(whole, error=None, warnings=(note, *whole.warnings))
        return with_modes(problem, kind, modes, whole, verified=False)

    def _sampled(self, problem: Problem) -> Reliability:
        event, method = Event.rarer(problem), self.method
        found = self._estimate(event)
        result = found and from_estimate(event, found, method)
        if result and result.error is not None and result.error > WORST_ERROR:
            note = f"Sampling stopped with an error of {result.error:.2g} in beta. {USE_AUTO}"
            result = replace(result, warnings=(*result.warnings, note))
        if result and (method == "mc" or result.beta is None):
            return result
        # Adaptive methods can settle on one part of the failure region, and their scatter does not show it.
        check = auto(problem, self.seed)
        if not result or result.beta is None:
            if check.beta is None:
                return replace(check, method=method)
            outcome = "failures" if event.sign > 0 else "survivals"
            return undetermined(method, f"The method {method} met too few {outcome} to give beta. {USE_AUTO}")
        if check.beta is None:
            return replace(result, warnings=(*result.warnings, *check.warnings))
        if abs(result.beta - check.beta) > 0.02 + 2 * (result.error or 0.0):
            note = f"The method auto gives {beta_text(check.beta)}: {method} has probably missed some failures."
            return replace(result, error=None, warnings=(*result.warnings, note))
        return result

    def _estimate(self, event: Event) -> Estimate | None:
        rng, most, target = np.random.default_rng(self.seed), most_samples(event.problem), target_error(event.problem)
        if self.method == "mc":
            return monte_carlo(event, rng, 0.01, 25 * most)
        if self.method == "subset":
            return subset_simulation(event, rng, 0.02, 4 * most)
        seeds = widened(event, rng)
        return adapt(event, seeds, rng, target, most).estimate() if seeds.size else None
