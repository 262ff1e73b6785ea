"""The kinds of model, and their loading."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from shm.structure.context import Context, Reported
from shm.structure.fields import Table
from shm.structure.formulas import AGE, Scope, check_symbol
from shm.structure.models.ageing import CorrosionTable, LossesTable, corrosion_outputs, losses_outputs
from shm.structure.models.beams import BeamTable, beam_outputs
from shm.structure.models.definition import Inputs, ModelDefinition, Output
from shm.structure.models.frames import FrameTable, frame_outputs
from shm.structure.models.sections import SectionTable, section_outputs
from shm.structure.models.solvers import SolverTable, solver_outputs
from shm.structure.problems import suggestion
from shm.times import YEAR, now

# Each kind has a schema, and a function from the model's name, its table and a collector of inputs to its outputs.
KINDS: dict[str, tuple[type[Table], Callable[[str, Any, Inputs], dict[str, Output]]]] = {
    "section": (SectionTable, section_outputs),
    "beam": (BeamTable, beam_outputs),
    "frame": (FrameTable, frame_outputs),
    "losses": (LossesTable, losses_outputs),
    "corrosion": (CorrosionTable, corrosion_outputs),
    "solver": (SolverTable, solver_outputs),
}


def load_models(context: Context) -> dict[str, ModelDefinition]:
    def build(name: str, entry: Any) -> ModelDefinition:
        check_symbol(name)
        kind = entry.get("kind") if isinstance(entry, dict) else None
        if not isinstance(kind, str) or kind not in KINDS:
            problem = "A model needs its 'kind'." if kind is None else f"{kind!r:.60} is no kind of model."
            raise context.refuse(f"{problem} {suggestion(str(kind or ''), KINDS)}", "kind")
        schema, outputs_of = KINDS[kind]
        table, inputs = context.validate(schema, entry), Inputs(context)
        outputs = outputs_of(name, table, inputs)
        return ModelDefinition(name, kind, tuple(inputs.found), outputs, getattr(table, "description", ""))

    return context.values("models", build)


def check_models(context: Context, scope: Scope, built: int | None) -> None:
    """Check the inputs of every model, used or not. One that is no possible structure leaves the others unharmed."""
    models: Mapping[str, ModelDefinition] = context.loaded["models"]
    if not models:
        return
    medians = {name: one.distribution.from_standard(0.0) for name, one in context.loaded["variables"].items()}
    medians[AGE] = 0.0 if built is None else (now() - built) / YEAR
    for name, model in models.items():
        outputs = [f"{name}.{key}" for key in model.outputs]
        with suppress(Reported), context.at("models", name):
            for output in (outputs[0], *filter(scope.has_met, outputs[1:])):
                if fault := scope.compile(output).fault(medians):
                    context.warn(f"{fault} Whatever rests on it is undetermined.")
                    break
            else:
                for caution in scope.compile(outputs[0]).cautions(medians):
                    context.warn(caution)
