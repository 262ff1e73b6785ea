"""Peak files of ENLIGHT, the program of Luna's (Micron Optics') interrogators for fibre Bragg gratings.

A row holds a time, the number of peaks on each channel, and then all their wavelengths. Where a peak is lost, those
after it move to the left, so a row's counts decide which wavelength is whose.
"""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from ingest.files.cells import Rows, split_block
from ingest.files.clocks import DateClock
from ingest.files.delimited import as_stated
from ingest.files.layout import Field, Layout
from ingest.files.model import Column, FileError, FileOptions, NoReadings, check_column_count
from ingest.files.text import Block

_HEADING = re.compile(r"Timestamp(\t# ?CH ?\d{1,3})+\s*")
_WAVELENGTH = re.compile(r"[0-9]{3,4}(?:[.,][0-9]*)?")
# How far a lone grating may be from where it began, in nm: some 1,700 µm/m.
_LONE_REACH = 2.0


def is_enlight_peaks(lines: list[str]) -> bool:
    return any(line.startswith("Timestamp\t#") and _HEADING.fullmatch(line) for line in lines)


def enlight_layout(lines: list[str], options: FileOptions) -> Layout:
    top = next(at for at, line in enumerate(lines) if _HEADING.fullmatch(line))
    channels = re.findall(r"\d+", lines[top])
    sample = list(filter(None, (_peaks(line, len(channels)) for line in lines[top + 1 :])))
    if not sample:
        if any(line.strip() for line in lines[top + 1 :]):
            raise FileError(f"No row after line {top + 1} has as many wavelengths as its counts announce.")
        raise NoReadings("The peak file has no rows yet.")
    gratings = [_gratings([row[channel] for row in sample]) for channel in range(len(channels))]
    width = 1 + len(channels) + sum(map(len, gratings))
    check_column_count(width)
    clock = DateClock([0], "Timestamp", as_stated(lines[:top], options))
    fields: list[Field] = []
    for channel, own in zip(channels, gratings, strict=True):
        for number, wavelength in enumerate(own):
            at, name, reach = (
                1 + len(channels) + len(fields),
                f"CH {channel} peak {number + 1}",
                _spacing(own, number) / 2,
            )
            band = (wavelength - reach, wavelength + reach) if len(own) > 1 else None
            fields.append(Field(at, Column(name, name, "nm", at + 1, band=band), clock))
    return Layout(
        "ENLIGHT peaks",
        "\t",
        top + 2,
        width,
        width,
        fields,
        [lines[top].rstrip().split("\t")],
        frozenset(line.strip() for line in lines[: top + 1]),
        split=lambda block, needed: _split(gratings, width, block, needed),
        grouping=False,
    )


def _peaks(line: str, channels: int) -> list[list[str]] | None:
    """The wavelengths on each channel, or None unless they are as many as the row announces."""
    _, *cells = line.rstrip().split("\t")
    counts, wavelengths = cells[:channels], cells[channels:]
    if len(counts) < channels or not all(re.fullmatch("[0-9]{1,4}", count) for count in counts):
        return None
    ends = np.cumsum([0, *map(int, counts)]).tolist()
    if ends[-1] != len(wavelengths) or not all(map(_WAVELENGTH.fullmatch, wavelengths)):
        return None
    return [wavelengths[start:end] for start, end in pairwise(ends)]


def _gratings(rows: list[list[str]]) -> list[float]:
    """The usual wavelengths on a channel. A peak in under a fifth of the rows is a false one."""
    counts = Counter(map(len, rows))
    count = max((size for size, times in counts.items() if 5 * times >= len(rows)), default=counts.most_common(1)[0][0])
    return [median(_number(row[at]) for row in rows if len(row) == count) for at in range(count)]


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _spacing(gratings: list[float], at: int) -> float:
    neighbours = [*gratings[max(at - 1, 0) : at], *gratings[at + 1 : at + 2]]
    return min((abs(other - gratings[at]) for other in neighbours), default=3 * _LONE_REACH)


def _split(gratings: list[list[float]], width: int, block: Block, needed: Collection[int]) -> Rows:
    counts = "".join(f"\t{len(own)}" for own in gratings)
    usual = re.compile(rf"^[^\t\n]*{counts}\t".encode(), re.MULTILINE)
    even = block
    if len(usual.findall(block.content)) < block.lines:
        lines = (line if usual.match(line) else _evened(line.decode(), gratings, counts) for line in block.each_line)
        even = replace(block, content=b"\n".join(lines) + b"\n")
    return replace(split_block(even, "\t", width, needed), block=block)


def _evened(line: str, gratings: list[list[float]], counts: str) -> bytes:
    """The row with a cell for each grating, or with its time alone if its cells do not add up."""
    time = line.partition("\t")[0]
    if (peaks := _peaks(line, len(gratings))) is None:
        return time.encode()
    cells = [cell for found, own in zip(peaks, gratings, strict=True) for cell in _assigned(found, own)]
    return "\t".join([time + counts, *cells]).encode()


def _assigned(peaks: list[str], gratings: list[float]) -> list[str]:
    """With too few peaks or too many, a grating gets the one peak that is close to it, and never a neighbour's."""
    if len(peaks) == len(gratings):
        return peaks
    distances = np.abs(np.subtract.outer(gratings, np.array([_number(peak) for peak in peaks])))
    close = distances < np.array([_spacing(gratings, at) / 3 for at in range(len(gratings))])[:, np.newaxis]
    unclear = f"{len(peaks)} peaks for {len(gratings)} gratings"
    lost = "NaN" if close.any(axis=0).all() else unclear
    return [peaks[own.argmax()] if own.sum() == 1 else unclear if own.any() else lost for own in close]
