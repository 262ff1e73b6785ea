"""A structure as its file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from shm.expressions import Expression
from shm.structure.context import Context, Reported
from shm.structure.evidence import Evidence
from shm.structure.forecast import ForecastSettings
from shm.structure.formulas import Constant, Step, model_scope
from shm.structure.gateways import Gateway
from shm.structure.limit_states import LimitState
from shm.structure.models.definition import ModelDefinition
from shm.structure.models.solvers import Solver, SolverCall, with_solvers
from shm.structure.notify import Route
from shm.structure.problems import Slip
from shm.structure.responses import Response
from shm.structure.scenarios import Scenario
from shm.structure.sensors import Sensor, SensorNames
from shm.structure.signals import Signal
from shm.structure.spectra import SpectrumDefinition
from shm.structure.thresholds import Threshold
from shm.structure.variables import Variable
from shm.times import YEAR


@dataclass(frozen=True)
class Structure:
    """Every number is in the declared unit of its sensor, signal or variable; times are integer microseconds."""

    id: str
    name: str
    description: str
    timezone: ZoneInfo
    built: int | None
    service_life: int | None
    simulated: bool
    safety_class: int
    sensors: Mapping[str, Sensor]
    gateways: Mapping[str, Gateway]
    signals: Mapping[str, Signal]
    constants: Mapping[str, Constant]
    definitions: Mapping[str, Step]
    variables: Mapping[str, Variable]
    models: Mapping[str, ModelDefinition]
    correlations: Mapping[tuple[str, str], float]
    evidence: tuple[Evidence, ...]
    limit_states: Mapping[str, LimitState]
    thresholds: Mapping[str, Threshold]
    spectra: Mapping[str, SpectrumDefinition]
    responses: Mapping[str, Response]
    scenarios: Mapping[str, Scenario]
    forecast: ForecastSettings
    notify: tuple[Route, ...]
    warnings: tuple[str, ...]
    logger_timezone: tzinfo | None = None
    """Of times that come without a zone; None where the file names no zone at all."""
    bound_solvers: Mapping[str, Solver] = field(default_factory=dict, compare=False)
    slips: tuple[Slip, ...] = ()
    """Those of its warnings that the results of a limit state repeat."""

    def unit_of(self, signal: str) -> str:
        return (self.sensors.get(signal) or self.signals[signal]).unit

    def sensors_of(self, signal: str) -> tuple[str, ...]:
        return (self.sensors.get(signal) or self.signals[signal]).sensors

    def sensor_named(self, name: str) -> Sensor | None:
        """The sensor that a file or payload means: by name or alias, whatever the case and spacing."""
        return self._sensor_names.find(name)

    def age_at(self, time: int) -> float | None:
        """In years, where the file says when the structure was built."""
        return None if self.built is None else (time - self.built) / YEAR

    def compile(self, formula: str, unit: str | None = None) -> Expression:
        """One more formula of the model, over variables and `age` alone, with its value in `unit`."""
        context = context_of(self)
        units = {name: variable.unit for name, variable in self.variables.items()}
        try:
            compiled = model_scope(context, units, self.built is not None).compile(formula, unit)
            return with_solvers(compiled, self.bound_solvers)
        except Reported:
            raise ValueError(context.problems[0].message) from None

    @property
    def solvers(self) -> set[str]:
        """The names of the outside solvers that its models need."""
        callees = (output.callee for model in self.models.values() for output in model.outputs.values())
        return {callee.solver for callee in callees if isinstance(callee, SolverCall)}

    def with_solvers(self, solvers: Mapping[str, Solver]) -> "Structure":
        """Without its solver, whatever rests on a model in another program is undetermined."""

        def bound(entries: Mapping[str, Any], key: str) -> dict[str, Any]:
            formulas = {name: getattr(entry, key) for name, entry in entries.items()}
            return dict(entries) | {
                name: replace(entries[name], **{key: with_solvers(formula, solvers)})
                for name, formula in formulas.items()
                if isinstance(formula, Expression)
            }

        def in_full(case: Any) -> Any:
            return replace(case, limit_states=bound(case.limit_states, "g"), responses=bound(case.responses, "reading"))

        scenarios = {name: in_full(scenario) for name, scenario in self.scenarios.items()}
        return replace(
            in_full(self), thresholds=bound(self.thresholds, "response"), scenarios=scenarios, bound_solvers=solvers
        )

    @cached_property
    def _sensor_names(self) -> SensorNames:
        return SensorNames(self.sensors)


def context_of(structure: Structure) -> Context:
    """In which to read a formula or an entry that comes apart from the file."""
    sections = ("sensors", "signals", "constants", "definitions", "variables", "models", "limit_states")
    context = Context("", {section: dict(getattr(structure, section)) for section in sections})
    context.loaded.update(context.document)
    return context
