"""Numbers in cells, and which of point and comma is their decimal mark."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ingest.batches import Values
from ingest.files.cells import Cells, Integers, Mask, as_mask, characters, matching, trimmed
from ingest.files.model import FileError

MARKS = {"point": ".", "comma": ","}
MARK_NAMES = {mark: name for name, mark in MARKS.items()}
NO_VALUE = r"(?i:|[+-]?nan|n/?a|n\.a\.|#n/?a|#nv|null|none|nil|-+|–|—|\?|\\n)"

_OTHER = {".": ",", ",": "."}
_SPACERS = " '’\u00a0\u202f\u2009"
# Graphtec loggers set the sign apart.
_SIGN = "(?:[+−-] *)?"


def _plain(mark: str) -> str:
    return rf"{_SIGN}(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def _grouped(mark: str) -> str:
    return rf"{_SIGN}[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}][0-9]{{3}})+(?:[{mark}][0-9]*)?"


def _number(mark: str) -> str:
    return f"{_plain(mark)}|{_grouped(mark)}"


ANY_NUMBER = f"{_number('.')}|{_number(',')}"
is_number = re.compile(ANY_NUMBER).fullmatch
is_no_value = re.compile(NO_VALUE).fullmatch


def read_numbers(cells: Cells, mark: str) -> tuple[Values, Mask]:
    """The values, with NaN where there is none, and which cells are neither a finite number nor a word for none."""
    values = _read_plain(cells, mark)
    if values is not None:
        bad = np.zeros(len(values), dtype=bool)
    else:
        cells = trimmed(cells)
        good = matching(cells, _number(mark))
        bad = ~good & as_mask(cells.is_valid())
        bad[bad] = ~matching(cells.filter(bad), NO_VALUE)
        cells = pc.if_else(good, cells, None)
        present = characters(cells)
        for old, new in {**dict.fromkeys(_OTHER[mark] + _SPACERS, ""), "−": "-", mark: "."}.items():
            if old != new and old.encode() in present:
                cells = pc.replace_substring(cells, old, new)
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if (infinite := np.isinf(values)).any():
        return np.where(infinite, np.nan, values), bad | infinite
    return values, bad


def _read_plain(cells: Cells, mark: str) -> Values | None:
    if mark == ",":
        content = characters(cells)
        if b"." in content:
            return None
        buffers = [*cells.buffers()[:2], pa.py_buffer(content.replace(b",", b"."))]
        cells = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
    for trim in (False, True):
        try:
            return (trimmed(cells) if trim else cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
    return None


class DecimalMark:
    """Collects what the cells of a file say about its decimal mark.

    `usual` is taken where no cell tells, as 1.234 does not. Without `grouping`, the format has no thousands marks.
    """

    def __init__(self, given: str | None, usual: str | None = None, grouping: bool = True) -> None:
        self._given = MARKS[given] if given else None
        self._usual = usual
        self._grouping = grouping
        self._certain: dict[str, str] = {}
        self._doubtful: dict[str, str] = {}
        self._groups_thousands = False

    def observe(self, cells: Cells, lines: Integers) -> None:
        if self._given:
            return
        content = characters(cells)
        for mark in _OTHER:
            if mark.encode() not in content or (mark in self._certain and _OTHER[mark].encode() not in content):
                continue
            cells = trimmed(cells)
            marked = as_mask(pc.match_substring(cells, mark))
            as_decimal = marked & matching(cells, _number(mark))
            as_group = marked & matching(cells, _grouped(_OTHER[mark])) & self._grouping
            self._groups_thousands |= bool((as_group & ~as_decimal).any())
            for found, key, chosen in (
                (self._certain, mark, as_decimal & ~as_group),
                (self._certain, _OTHER[mark], as_group & ~as_decimal),
                (self._doubtful, mark, as_group & as_decimal),
            ):
                if chosen.any():
                    first = int(chosen.argmax())
                    found.setdefault(key, f"{cells[first].as_py()[:40]} in line {lines[first]}")

    def decide(self) -> str:
        advice = "Give --decimal point or --decimal comma."
        if self._given:
            return self._given
        if len(self._certain) == 2:
            point, comma = self._certain["."], self._certain[","]
            raise FileError(f"The decimal mark is a point in {point}, but a comma in {comma}. {advice}")
        mark = next(iter(self._certain), self._usual)
        for doubtful, example in self._doubtful.items():
            if doubtful != mark and not self._groups_thousands:
                name = MARK_NAMES[doubtful]
                raise FileError(f"The {name} in {example} may be a decimal mark or a thousands mark. {advice}")
        return mark or "."
