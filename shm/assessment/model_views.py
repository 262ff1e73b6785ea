"""The structural models at the means of their variables: every output, and the curves of sections and beams."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from shm.assessment.inputs import Monitoring
from shm.assessment.model import Model
from shm.assessment.results import Json, plain
from shm.mechanics import Beam, ModelError, Section
from shm.mechanics.state import State
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.models.definition import Computed, ModelDefinition, filled
from shm.structure.problems import suggestion

_ROWS = 11


def describe_models(
    structure: Structure,
    name: str | None = None,
    *,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
) -> Json:
    """One model, or all. A curve has columns, each with its `unit` and `values`."""
    if name is not None and name not in structure.models:
        raise ValueError(f"There is no model '{name}'. {suggestion(name, structure.models)}")
    model = Model.of(structure, evidence, monitoring, at)
    models = {key: _described(model, one) for key, one in structure.models.items() if name in (None, key)}
    return plain({"structure": structure.id, "models": models})


def rows_of(curve: Mapping[str, Json]) -> list[tuple[float | None, ...]]:
    """A few points of a curve for a table, with its first and its last."""
    points = list(zip(*(column["values"] for column in curve.values()), strict=True))
    return [points[round(row * (len(points) - 1) / (_ROWS - 1))] for row in range(_ROWS)]


def _described(model: Model, definition: ModelDefinition) -> Json:
    result: Json = {"kind": definition.kind, "description": definition.description, "outputs": {}, "curves": {}}
    try:
        for key, output in definition.outputs.items():
            formula = model.at_its_age(model.structure.compile(f"{definition.name}.{key}"))
            if fault := formula.fault(means := model.means(formula)):
                raise ValueError(fault)
            if not result["outputs"] and isinstance(output.callee, Computed):
                result["curves"] = _curves(*filled(output.callee.template, formula.arguments(means)))
            result["outputs"][key] = {"value": float(formula.evaluate(means)), "unit": output.unit}
    except ValueError as error:
        return result | {"outputs": {}, "curves": {}, "fault": str(error)}
    return result | {"fault": None}


def _curves(subject: Any, *more: Any) -> Json:
    if isinstance(subject, Section):
        return _moment_curvature(subject.under(*more[:3]))
    if not isinstance(subject, Beam):
        return {}
    x, positions = float(subject.supports.middle), np.linspace(0, subject.supports.length, 101)
    curves = _moment_curvature(subject.at(x, 0.0))
    with suppress(ModelError):
        found = subject.load_deflection(x)
        curves["load_deflection"] = _columns(factor=("", found["factor"]), deflection=("mm", found["deflection"]))
    curves["influence_lines"] = _columns(
        position=("m", positions / 1000),
        moment=("kN*m/kN", subject.influence_line(x, positions).round(6) / 1000 + 0.0),
        shear=("kN/kN", subject.influence_line(x, positions, "shear").round(6) + 0.0),
        deflection=("mm/kN", (1000 * subject.influence_line(x, positions, "deflection")).round(12) + 0.0),
    )
    return curves


def _moment_curvature(state: State) -> Json:
    found = state.moment_curvature()
    curvatures = {key: ("1/m", 1000 * found[key]) for key in ("curvature", "mean_curvature")}
    return {"moment_curvature": _columns(moment=("kN*m", found["moment"] / 1e6), **curvatures)}


def _columns(**columns: tuple[str, Any]) -> Json:
    return {name: {"unit": unit, "values": values} for name, (unit, values) in columns.items()}
