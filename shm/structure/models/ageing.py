"""`kind = "losses"` and `kind = "corrosion"`: what the years take from prestress and from steel."""

from typing import Any, Literal

from pydantic import Field

from shm.mechanics.ageing import Corrosion, Losses
from shm.structure.fields import Formula, Table
from shm.structure.formulas import AGE
from shm.structure.models.definition import Inputs, Output

_LOSSES = (
    dict.fromkeys(("concrete_strength", "stress", "tensile_strength", "concrete_stress", "modulus"), "MPa")
    | dict.fromkeys(("age", "stressed_at", "cured_until"), "day")
    | dict.fromkeys(("humidity", "restraint", "relaxation_1000"), "")
    | {"notional_size": "mm"}
)


class AgeingTable(Table):
    kind: str
    description: str = Field("", max_length=500)
    age: Formula = AGE


class LossesTable(AgeingTable):
    concrete_strength: Formula
    notional_size: Formula
    stress: Formula
    tensile_strength: Formula
    concrete_stress: Formula
    humidity: Formula | None = None
    stressed_at: Formula | None = None
    cured_until: Formula | None = None
    modulus: Formula | None = None
    restraint: Formula | None = None
    relaxation_1000: Formula | None = None
    relaxation_class: int = Field(2, ge=1, le=3)
    cement: Literal["S", "N", "R"] = "N"


class CorrosionTable(AgeingTable):
    diameter: Formula
    rate: Formula
    start: Formula | None = Field(None, alias="from")


def losses_outputs(name: str, table: LossesTable, inputs: Inputs) -> dict[str, Output]:
    given = inputs.given(table, _LOSSES)
    given.update(strength=given.pop("concrete_strength"), relaxation_class=table.relaxation_class, cement=table.cement)
    units = {"remaining": "", "loss": "MPa", "creep": "", "shrinkage": "", "relaxation": "MPa"}
    return _outputs(name, Losses(**given), units, inputs)


def corrosion_outputs(name: str, table: CorrosionTable, inputs: Inputs) -> dict[str, Output]:
    given = inputs.given(table, {"age": "day", "diameter": "mm", "rate": "mm/day"})
    if table.start is not None:
        given["start"] = inputs.add(table.start, "day", "from")
    return _outputs(name, Corrosion(**given), {"remaining": "", "depth": "mm"}, inputs)


def _outputs(name: str, template: Any, units: dict[str, str], inputs: Inputs) -> dict[str, Output]:
    return {key: inputs.output(f"{name}.{key}", unit, _compute, _compute, template, key) for key, unit in units.items()}


def _compute(model: Any, method: str) -> Any:
    return getattr(model, method)()
