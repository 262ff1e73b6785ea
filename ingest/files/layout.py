"""How a table lies in its text."""

import re
from dataclasses import dataclass, field

from ingest.files.clocks import Clock
from ingest.files.model import Column

_LABELS_WITH_UNIT = [
    re.compile(pattern)
    for pattern in (
        r"(.+?), ([^\s,()]+) \(.*\)",  # HOBO: Temp, °C (LGR S/N: 123)
        r"(.+?)\s*\[([^\[\]]*)\]",
        r"(.+?)\s*\(((?:[^()]|\([^()]*\))*)\)",
        r"(.+?)(?:,| in| /) (\S+)",
    )
]
_NO_UNIT = {"", "-", "--", "–", "none", "n/a", "unitless", "arb"}


@dataclass(frozen=True)
class Field:
    """A column of values, counted from 0, and where its times come from."""

    index: int
    column: Column
    clock: Clock


@dataclass(frozen=True)
class Layout:
    format: str
    separator: str
    first_line: int
    width: int
    least_width: int
    fields: list[Field]
    header: list[list[str]] = field(default_factory=list)  # The rows of names and units, as they stand.
    preamble: frozenset[str] = frozenset()  # All lines above the data, which return where files were joined.
    name_column: int | None = None  # Each row names its sensor.
    unit_column: int | None = None
    device_columns: dict[int, str] = field(default_factory=dict)  # Each must be the same in every row.
    decimal: str | None = None
    usual_mark: str | None = None
    grouping: bool = True
    missing_codes: tuple[float, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)


def stated_unit(cell: str | None) -> str | None:
    """The unit in a cell that is meant for one."""
    unit = (cell or "").strip()
    if re.fullmatch(r"\[.*\]|\([^()]*\)", unit):
        unit = unit[1:-1].strip()
    return None if unit.lower() in _NO_UNIT else unit


def column_of(label: str, unit: str | None = None, position: int = 0) -> Column:
    """A heading such as "Strain [µm/m]" gives a name and a unit. One such as "v(1,2)" is all name."""
    label = " ".join(label.split())
    unit = stated_unit(unit)
    for pattern in _LABELS_WITH_UNIT if len(label) <= 200 else ():
        if (found := pattern.fullmatch(label)) and not re.fullmatch(r"[\d, ]+", found[2]):
            if unit is None:
                return Column(label, found[1], stated_unit(found[2]), position, unit_from_label=True)
            return Column(label, found[1] if found[2] == unit else label, unit, position)
    return Column(label, label, unit, position)
