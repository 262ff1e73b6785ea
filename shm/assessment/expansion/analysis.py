"""Beta of a limit state with pulse loads or frames, by the same engine as any other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from shm.assessment.expansion.frames import describe_frames
from shm.assessment.expansion.places import spread_over_places
from shm.assessment.expansion.terms import Terms, frame_calls
from shm.assessment.expansion.times import MOST_COINCIDING, spread_over_times, subsets, too_dense
from shm.assessment.results import Estimate, Json
from shm.expressions import Expression
from shm.loads.pulses import PulseProcess, coincidence
from shm.reliability import Distribution, Reliability
from shm.reliability.sensitivity import Deferred
from shm.structure import Structure
from shm.structure.along import Along
from shm.structure.models.solvers import solvers_in

# A response surface is blind to a load that is absent at its median. With this many pulses, 5 % of periods have none.
_FEWEST_FOR_A_SURFACE = 3.0


@dataclass(frozen=True)
class Explained(Reliability):
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further keys for the limit state's JSON."""


@dataclass(frozen=True)
class Expansion:
    """The variables of a problem that are more than one value."""

    years: float
    pulses: Mapping[str, PulseProcess]
    along: Mapping[str, Along]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, structure: Structure, g: Expression, used: Mapping[str, Estimate], years: float) -> "Expansion | None":
        declared = {name: structure.variables[name] for name in used if name in structure.variables}
        pulses = {
            name: process
            for name, variable in declared.items()
            if variable.pulses and not variable.pulses.simultaneous and (process := used[name].pulses)
        }
        if not (has_frames := any(frame_calls(g))) and not pulses:
            return None
        along = {name: variable.along for name, variable in declared.items() if variable.along and has_frames}
        # Only samples tell of the material as a whole. The rest of the evidence is about one value.
        pinned = [name for name in along if _is_about_one_value(used[name])]
        note = "{} has evidence that takes it as one value, so here it does not vary along the members."
        free = {name: one for name, one in along.items() if name not in pinned}
        return cls(years, pulses, free, tuple(map(note.format, pinned)))

    def analyse(
        self,
        g: Expression,
        variables: Mapping[str, Distribution],
        correlations: Mapping[tuple[str, str], float],
        method: str,
        engine: Callable[[Terms], Reliability],
    ) -> Reliability:
        pulses = {name: process for name, process in self.pulses.items() if name in g.names}
        by_surface = bool(solvers_in(g)) or method == "response-surface" or (g.costly and method == "auto")

        def run(simultaneous: bool, *warnings: str) -> Reliability:
            terms = Terms(g, dict(variables), dict(correlations), warnings=[*warnings, *self.warnings])
            if by_surface:
                terms.variables |= {name: self._surely(process) for name, process in pulses.items()}
            if 0 < len(pulses) <= MOST_COINCIDING:
                spread_over_times(terms, pulses, self.years, simultaneous)
            spread_over_places(terms, self.along)
            return _explained(terms, engine(terms), {} if simultaneous else pulses)

        if len(pulses) > MOST_COINCIDING:
            many = f"The coincidences of more than {MOST_COINCIDING} pulse loads are not computed."
            return run(True, f"{many} Their maxima are taken as simultaneous.")
        if by_surface and (len(pulses) > 1 or any(self._surely(p) != variables[n] for n, p in pulses.items())):
            return run(
                True,
                f"For a response surface, the maxima of {', '.join(pulses)} are taken as simultaneous, and each of "
                f"{_FEWEST_FOR_A_SURFACE:g} pulses at least. That errs on the safe side.",
            )
        if dense := too_dense(pulses):
            bounds = (
                run(False, f"{dense} Beta is that of the coincidence model."),
                run(True, f"{dense} Beta is that of simultaneous maxima, the higher of the two."),
            )
            return max(bounds, key=lambda result: -float("inf") if result.beta is None else result.beta)
        return run(False)

    def _surely(self, process: PulseProcess) -> Distribution:
        return process.maximum(max(self.years, _FEWEST_FOR_A_SURFACE / process.rate))


def _is_about_one_value(estimate: Estimate) -> bool:
    return estimate.moments is not None or bool(estimate.details.get("measured"))


def _explained(terms: Terms, result: Reliability, pulses: Mapping[str, PulseProcess]) -> Explained:
    def details() -> Json:
        first_order = result.approximations.get("form")
        nearest = [] if first_order is None else [(first_order, result.design_point)]
        frames = describe_frames(terms.g, terms.medians, result.design_points or nearest)
        together = {names: coincidence(*map(pulses.__getitem__, names)) for names in subsets(sorted(pulses)) if names}
        coincidences = [
            {"loads": names, "rate": one.rate, "duration_years": one.duration}
            for names, one in together.items()
            if len(names) > 1
        ]
        return {key: value for key, value in (("frames", frames), ("coincidences", coincidences)) if value}

    cautions = terms.g.cautions(terms.medians)
    folded = replace(terms.folded(result), warnings=(*cautions, *terms.warnings, *result.warnings), design_points=())
    return Explained(**{one.name: getattr(folded, one.name) for one in fields(Reliability)}, details=Deferred(details))
