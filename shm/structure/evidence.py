"""`[[evidence]]`: test results and measurements of a variable."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from shm.structure.context import Context
from shm.structure.fields import Quantity, Table


class EvidenceTable(Table):
    variable: str
    samples: list[Quantity] | None = Field(None, min_length=1)
    value: Quantity | None = None
    uncertainty: Quantity | None = None
    mode: Literal["combine", "replace"] = "combine"
    note: str = Field("", max_length=2000)


@dataclass(frozen=True)
class Evidence:
    """Either `samples`, or a `value` with its standard `uncertainty`, in the variable's unit."""

    variable: str
    samples: tuple[float, ...] = ()
    value: float | None = None
    uncertainty: float | None = None
    mode: Literal["combine", "replace"] = "combine"
    note: str = ""


def load_evidence(context: Context) -> tuple[Evidence, ...]:
    return context.array("evidence", EvidenceTable, _evidence)


def _evidence(table: EvidenceTable, context: Context) -> Evidence:
    unit = context.find(table.variable, "variable", "variables").unit
    if table.samples is not None:
        for key in table.given("value", "uncertainty", "mode"):
            context.report(f"'{key}' belongs to a measurement, not to 'samples'.", key)
        samples = tuple(context.number(sample, unit, "samples") for sample in table.samples)
        return Evidence(table.variable, samples, note=table.note)
    if table.value is None or table.uncertainty is None:
        raise ValueError("Give 'samples', or a 'value' with its standard 'uncertainty'.")
    uncertainty = context.number(table.uncertainty, unit, "uncertainty", difference=True)
    if uncertainty <= 0:
        raise context.refuse("A standard uncertainty must be above zero.", "uncertainty")
    return Evidence(table.variable, (), context.number(table.value, unit, "value"), uncertainty, table.mode, table.note)
