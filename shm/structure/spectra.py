"""`[spectra.NAME]`: signals whose cycles are counted, and the details that they fatigue."""

from dataclasses import dataclass
from typing import Literal

from shm.expressions.units import UnitError, conversion
from shm.structure.context import Context
from shm.structure.fields import Quantity, Table


class DetailTable(Table):
    curve: Literal["EN 1993-1-9"]
    category: Quantity


class SpectrumTable(Table):
    signal: str
    detail: DetailTable | None = None


@dataclass(frozen=True)
class Detail:
    curve: str
    category: float
    """In the signal's unit."""


@dataclass(frozen=True)
class SpectrumDefinition:
    name: str
    signal: str
    unit: str
    detail: Detail | None = None


def load_spectra(context: Context) -> dict[str, SpectrumDefinition]:
    return context.tables("spectra", SpectrumTable, _spectrum)


def _spectrum(name: str, table: SpectrumTable, context: Context) -> SpectrumDefinition:
    unit = context.signal(table.signal).unit
    if table.detail is None:
        return SpectrumDefinition(name, table.signal, unit)
    with context.at("detail"):
        try:
            conversion(unit, "MPa")
        except UnitError:
            raise ValueError(
                f"A detail needs a stress, and '{table.signal}' is in {unit or 'no unit'}. Compute one under [signals]."
            ) from None
        # Detail categories are named by their strength in MPa, whatever the signal's unit.
        category = context.number(table.detail.category, "MPa", "category") * conversion("MPa", unit)[0]
        if category <= 0:
            raise ValueError("A detail category must be above zero.")
    return SpectrumDefinition(name, table.signal, unit, Detail(table.detail.curve, category))
