"""How a table lies in its text."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from ingest.files.cells import Integers, Mask, Rows
from ingest.files.clocks import Clock
from ingest.files.model import Column
from ingest.files.text import Block

_LABELS_WITH_UNIT = [
    re.compile(pattern)
    for pattern in (
        r"(.+?), ([^\s,()]+) \(.*\)",  # HOBO: Temp, °C (LGR S/N: 123)
        r"(.+?),?\s*\(([^()]*)\) (?:#\d+|c:[\d, ]+)",  # HOBO: Temp (°F) #1234
        r"(.+?),?\s*\[([^\[\]]*)\]",
        r"(.+?),?\s*\(((?:[^()]|\([^()]*\))*)\)",
        r"(.+?)(?:,| in| /) (\S+)",
    )
]
_NO_UNIT = {"", "-", "--", "–", "none", "n/a", "unitless", "arb"}
# The degree sign where a program or a wrong encoding has put something else.
_DEGREES = re.compile(r"(?:[*?¡ø\ufffdoº˚]|Â°|ï¿½|Ã‚Â°|¬∞) ?([CF])")
# RST's name for a vibrating wire's digits.
_B_UNITS = re.compile(r"(?i)b[ -]?units?")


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
    prefix_column: int | None = None  # And before that its device.
    by_device: bool = False  # The names are those of devices, so a sensor is DEVICE.COLUMN.
    unit_column: int | None = None
    device_columns: dict[int, str] = field(default_factory=dict)  # Each must be the same in every row.
    # Each may tell several sources apart: its heading, and whether two labels in it suffice to show that.
    source_columns: dict[int, tuple[str, bool]] = field(default_factory=dict)
    remark_columns: frozenset[int] = frozenset()
    short_widths: frozenset[int] = frozenset()  # Under `least_width`, and whole all the same.
    counted: bool = False  # The rows have no times, and nothing else tells them from other lines.
    side_notes: bool = False  # Words may stand to the right of the rows.
    split: Callable[[Block, Collection[int]], Rows] | None = None  # Where a cell's place does not give its column.
    decimal: str | None = None
    usual_mark: str | None = None
    grouping: bool = True
    missing_codes: tuple[float, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def fits(self, widths: Integers) -> Mask:
        fitting = (widths >= self.least_width) & (widths <= self.width)
        return fitting | np.isin(widths, list(self.short_widths)) if self.short_widths else fitting


def stated_unit(cell: str | None) -> str | None:
    """The unit in a cell that is meant for one."""
    unit = (cell or "").strip()
    if re.fullmatch(r"\[.*\]|\([^()]*\)", unit):
        unit = unit[1:-1].strip()
    if degrees := _DEGREES.fullmatch(unit):
        return f"°{degrees[1]}"
    return None if unit.lower() in _NO_UNIT else "digits" if _B_UNITS.fullmatch(unit) else unit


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
