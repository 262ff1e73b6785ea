"""Rows of several piers or loggers in one table, which must not become one series."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ingest.batches import Times
from ingest.files.cells import Cells, trimmed
from ingest.files.model import FileError

_SUFFIX = r"([ _.-]?(id|name|no|nr|number|code)\.?)?"
_DEVICE = re.compile(rf"(sensor|channel|kanal|device|node|station|logger|gauge|messstelle){_SUFFIX}")
_PLACE = re.compile(
    r"(pier|pfeiler|span|girder|beam|abutment|bearing|pile|cable|section|bridge|structure|bauwerk|site|location|ort"
    rf"|standort|point|messpunkt|instrument|probe|gage|serial|s/?n|deveui|id|name){_SUFFIX}"
)
_MOST_SOURCES = 1000
_FEWEST_TURNS = 6


def names_a_device(heading: str) -> bool:
    return bool(_DEVICE.fullmatch(heading.lower()))


def names_a_source(heading: str) -> bool:
    return names_a_device(heading) or bool(_PLACE.fullmatch(heading.lower()))


def several_sources(heading: str, first: str, second: str) -> FileError:
    return FileError(
        f"The rows come from several sources: the column {heading!r} holds {first[:40]!r} and {second[:40]!r}."
        f" Give --name-column {heading!r} to keep them apart, or --name-column none."
    )


def take_turns(labels: list[str]) -> bool:
    """Whether a few labels follow one another in a fixed round, as the loggers on one line are read."""
    size = len(set(labels))
    in_round = sum(one == other for one, other in zip(labels, labels[size:], strict=False))
    changes = sum(one != other for one, other in pairwise(labels))
    return len(labels) >= max(_FEWEST_TURNS, 2 * size) and min(in_round, changes) >= 0.9 * (len(labels) - size)


@dataclass
class _Turns:
    """How often the times of each series rise, fall or repeat."""

    last: dict[tuple[str, str], int] = field(default_factory=dict)
    counts: Counter[int] = field(default_factory=Counter)

    def add(self, key: tuple[str, str], times: Times) -> None:
        signs = np.sign(np.diff(times, prepend=self.last[key]) if key in self.last else np.diff(times))
        self.counts.update({sign: int((signs == sign).sum()) for sign in (-1, 0, 1)})
        self.last[key] = int(times[-1])

    @property
    def disorder(self) -> int:
        return self.counts[0] + min(self.counts[1], self.counts[-1])


def check_sources(heading: str, pieces: Iterator[tuple[str, Times, Cells]], by_heading: bool) -> None:
    """Refuse a table whose column sorts the rows into series that run side by side, each in order by itself.

    `pieces` has each sensor's name, times and cells of the column. With `by_heading`, two series of any kind suffice.
    """
    together, apart = _Turns(), _Turns()
    rows: Counter[str] = Counter()
    for name, times, cells in pieces:
        together.add((name, ""), times)
        labels = trimmed(cells).fill_null("").dictionary_encode()
        if len(labels.dictionary) > _MOST_SOURCES or len(rows) > _MOST_SOURCES:
            return
        kinds = labels.indices.to_numpy()
        for kind, label in enumerate(labels.dictionary.to_pylist()):
            apart.add((name, label), own := times[kinds == kind])
            rows[label] += len(own)
    common = [label for label, _ in rows.most_common(3) if label]
    repeated = rows.total() >= 2 * len(rows) and rows[""] < 0.1 * rows.total()
    if len(common) > 1 and repeated and (by_heading or together.disorder > 4 * apart.disorder):
        raise several_sources(heading, *common[:2])
