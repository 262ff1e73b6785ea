"""Numbers in cells, and which of point and comma is their decimal mark."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ingest.batches import Values
from ingest.files.cells import Cells, Integers, Mask, as_mask, characters, matching, trimmed
from ingest.files.model import FileError

# HOBOware offers a space as the decimal mark.
MARKS = {"point": ".", "comma": ",", "space": " "}
MARK_NAMES = {mark: name for name, mark in MARKS.items()}
NO_VALUE = r"(?i:|[+-]?nan|n/?a|n\.a\.|#n/?a|#nv|null|none|nil|-+|–|—|\?|\\n)"

_SPACERS = "'’\u00a0\u202f\u2009"
# The thousands marks that go with each decimal mark.
_GROUPERS = {".": f", {_SPACERS}", ",": f". {_SPACERS}", " ": f".,{_SPACERS}"}
# So many rows with one decimal mark show that a single row with another is damaged.
_OUTVOTE = 5
# Graphtec loggers set the sign apart.
_SIGN = "(?:[+−-] *)?"


def _plain(mark: str) -> str:
    if mark == " ":
        return "[0-9]+(?: [0-9]+)?(?:[eE][+-]?[0-9]+)?"
    return rf"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def _grouped(mark: str) -> str:
    return rf"[1-9][0-9]{{0,2}}(?:[{_GROUPERS[mark]}][0-9]{{3}})+(?:[{mark}][0-9]*)?"


def _signed(digits: str) -> str:
    """Also with the minus behind, or with brackets for it, as HOBOware and accounting formats write."""
    return rf"{_SIGN}(?:{digits})|(?:{digits})[−-]|\((?:{digits})\)"


def _number(mark: str) -> str:
    return _signed(f"{_plain(mark)}|{_grouped(mark)}")


_SPACED = r"(?:[0-9]{1,7}|[1-9][0-9]{0,2}(?:[.,][0-9]{3})+) [0-9]+"
ANY_NUMBER = _signed("|".join([_plain(".,"), _grouped("."), _grouped(","), _SPACED]))
is_number = re.compile(ANY_NUMBER).fullmatch
is_no_value = re.compile(NO_VALUE).fullmatch


def read_numbers(cells: Cells, mark: str, other_signs: bool = True) -> tuple[Values, Mask]:
    """The values, with NaN where there is none, and which cells are neither a finite number nor a word for none.

    Without `other_signs`, neither `1.5-` nor `(1.5)` is a number.
    """
    values = _read_plain(cells, mark, characters(cells) if mark != "." else b"")
    if values is not None:
        bad = np.zeros(len(values), dtype=bool)
    else:
        cells = trimmed(cells)
        good = matching(cells, _number(mark))
        if not other_signs:
            good &= ~_has_other_sign(cells)
        bad = ~good & as_mask(cells.is_valid())
        bad[bad] = ~matching(cells.filter(bad), NO_VALUE)
        cells = pc.if_else(good, cells, None)
        if (behind := _has_other_sign(cells)).any():
            cells = pc.if_else(behind, pc.binary_join_element_wise("-", pc.utf8_trim(cells, "()−-"), ""), cells)
        if mark == " ":
            cells = pc.replace_substring_regex(cells, "^([+−-]) +", r"\1")
        present = characters(cells)
        for old, new in {**dict.fromkeys(_GROUPERS[mark], ""), "−": "-", mark: "."}.items():
            if old != new and old.encode() in present:
                cells = pc.replace_substring(cells, old, new)
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if (infinite := np.isinf(values)).any():
        return np.where(infinite, np.nan, values), bad | infinite
    return values, bad


def _has_other_sign(cells: Cells) -> Mask:
    return as_mask(pc.match_substring_regex(cells, "[0-9.,][)−-]$"))


def _read_plain(cells: Cells, mark: str, content: bytes) -> Values | None:
    if mark != "." and b"." in content:
        return None
    if mark == ",":
        buffers = [*cells.buffers()[:2], pa.py_buffer(content.replace(b",", b"."))]
        cells = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
    for trim in (False, True):
        try:
            return (trimmed(cells) if trim else cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
    return None


class NumberCensus:
    """What a first look at the cells shows: how many at most are no number, and how each column writes a minus."""

    def __init__(self) -> None:
        self.suspects = dict.fromkeys(MARK_NAMES, 0)  # For each decimal mark.
        self._signs: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])  # Before the number, and otherwise.

    def observe(self, index: int, cells: Cells, content: bytes) -> None:
        written = "," if b"," in content else "."
        values = _read_plain(cells, written, content)
        signs = self._signs[index]
        if values is None:
            cells = trimmed(cells)
            signs[0] += int(as_mask(pc.match_substring_regex(cells, "^[−-] *[.,]?[0-9]")).sum())
            signs[1] += int(_has_other_sign(cells).sum())
        elif b"-" in content:
            signs[0] += int(np.count_nonzero(values < 0))
        infinite = 0 if values is None else int(np.count_nonzero(np.isinf(values)))
        for mark in self.suspects:
            plain = values is not None and (mark == written or written.encode() not in content)
            self.suspects[mark] += infinite if plain else len(cells) - cells.null_count

    @property
    def with_leading_minus(self) -> frozenset[int]:
        """The columns in which brackets or a dash behind a number must mean something else than a minus."""
        return frozenset(index for index, (usual, other) in self._signs.items() if usual > other)


@dataclass
class _Witnesses:
    """Cells that speak for one reading of the numbers."""

    example: str = ""
    cells: int = 0
    lines: set[int] = field(default_factory=set)  # A few of them.

    def add(self, cells: Cells, lines: Integers, chosen: Mask) -> None:
        if chosen.any():
            first = int(chosen.argmax())
            self.example = self.example or f"{cells[first].as_py()[:40]} in line {lines[first]}"
            self.cells += int(chosen.sum())
            self.lines.update(lines[chosen][: _OUTVOTE + 1].tolist() if len(self.lines) < _OUTVOTE else ())


class DecimalMark:
    """Collects what the cells of a file say about its decimal mark.

    `usual` is taken where no cell tells, as 1.234 does not. Without `grouping`, the format has no thousands marks.
    """

    def __init__(self, given: str | None, usual: str | None = None, grouping: bool = True) -> None:
        self._given = MARKS[given] if given else None
        self._usual = usual
        self._grouping = grouping
        self._decimal, self._thousands, self._doubtful, self._three_places = (
            {mark: _Witnesses() for mark in MARK_NAMES} for _ in range(4)
        )
        self.warnings: list[str] = []

    def observe(self, cells: Cells, lines: Integers, content: bytes | None = None) -> None:
        """`content` is the cells' `characters`, if they are at hand."""
        content = characters(cells) if content is None else content
        if b" " in content:
            cells = (
                pc.replace_substring_regex(trimmed(cells), "^([+−-]) +", r"\1") if _spaced(cells) else trimmed(cells)
            )
            content = characters(cells)
        present = [mark for mark in MARK_NAMES if mark.encode() in content]
        if len(present) == 1 and len(self._decimal[present[0]].lines) >= _OUTVOTE:
            return
        for mark in present:
            cells = trimmed(cells)
            marked = as_mask(pc.match_substring(cells, mark))
            as_decimal = marked & matching(cells, _number(mark))
            grouped = "|".join(_grouped(other) for other in ".," if other != mark)
            as_group = marked & matching(cells, _signed(grouped)) & self._grouping
            if mark != " " and " " in present and self._grouping:
                as_group |= marked & matching(cells, _signed(_SPACED))
            self._decimal[mark].add(cells, lines, certain := as_decimal & ~as_group)
            self._thousands[mark].add(cells, lines, as_group & ~as_decimal)
            self._doubtful[mark].add(cells, lines, as_group & as_decimal)
            if certain.sum() == 1:
                self._three_places[mark].add(cells, lines, certain & matching(cells, rf".*[0-9][{mark}][0-9]{{3}}\D?"))

    def decide(self) -> str:
        certain = {mark: found for mark, found in self._decimal.items() if found.cells}
        if self._given:
            if len(certain) == 1 and self._given not in certain:
                ((mark, found),) = certain.items()
                self.warnings.append(
                    f"--decimal gives a {MARK_NAMES[self._given]}, but the decimal mark is a {MARK_NAMES[mark]} in"
                    f" {found.example}."
                )
            return self._given
        if any(len(found.lines) >= _OUTVOTE for found in certain.values()):
            certain = {mark: found for mark, found in certain.items() if len(found.lines) > 1}
        # Two numbers that have run together look like one with a space.
        if " " in certain and len(certain[" "].lines) == 1 and not self._doubtful[" "].cells:
            del certain[" "]
        if len(certain) > 1:
            (one, first), (other, second), *_ = certain.items()
            raise FileError(
                f"The decimal mark is a {MARK_NAMES[one]} in {first.example}, but a {MARK_NAMES[other]} in"
                f" {second.example}. {_advice(*certain)}"
            )
        grouping = [mark for mark in ".," if self._settles(self._thousands[mark], mark)]
        mark = next(iter(certain), "," if grouping == ["."] else "." if grouping else self._usual or ".")
        for doubtful, found in self._doubtful.items():
            if doubtful == mark:
                usual = mark == self._usual or grouping or self._three_places[mark].cells
                settled = bool(usual) or self._settles(self._decimal[mark], mark)
            else:
                settled = self._settles(self._thousands[doubtful], doubtful)
            if found.cells and not settled:
                raise FileError(
                    f"The {MARK_NAMES[doubtful]} in {found.example} may be a decimal mark or a thousands mark."
                    f" {_advice(doubtful)}"
                )
        return mark

    def _settles(self, witnesses: _Witnesses, mark: str) -> bool:
        """A single row may be damaged, so it does not decide for many others."""
        return len(witnesses.lines) > (len(self._doubtful[mark].lines) > 2)


def _spaced(cells: Cells) -> bool:
    return b" " in characters(trimmed(cells))


def _advice(*marks: str) -> str:
    return f"Give {'--decimal space, ' if ' ' in marks else ''}--decimal point or --decimal comma."
