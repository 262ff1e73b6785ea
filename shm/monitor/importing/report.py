"""How each file was understood, and what became of its readings."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ingest import Batch
from shm.monitor.intake import Counts
from shm.times import iso

LISTED_BAD_ROWS = 100


@dataclass
class ColumnReport:
    """`sensor` is None for a column that was not read. `lowest` and `highest` are in the file's unit."""

    label: str
    sensor: str | None
    unit: str | None
    stored_unit: str | None = None
    readings: int = 0
    first: int | None = None
    last: int | None = None
    lowest: float | None = None
    highest: float | None = None

    def add(self, batch: Batch) -> None:
        self.readings += len(batch.times)
        self.first = _least(self.first, int(batch.times.min()))
        self.last = _greatest(self.last, int(batch.times.max()))
        values = batch.values[~np.isin(batch.values, batch.missing_codes)] if batch.missing_codes else batch.values
        if len(values) and not np.isnan(lowest := float(np.fmin.reduce(values))):
            self.lowest = _least(self.lowest, lowest)
            self.highest = _greatest(self.highest, float(np.fmax.reduce(values)))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | _span(self.first, self.last)


@dataclass
class FileReport:
    """With `refused`, the file is at fault. With `skipped`, it lay among others and is not for this structure."""

    name: str
    format: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    columns: list[ColumnReport] = field(default_factory=list)
    counts: Counts = field(default_factory=Counts)
    bad_rows: list[tuple[int | None, str]] = field(default_factory=list)  # The first ones: line and reason.
    warnings: list[str] = field(default_factory=list)
    source: int | None = None  # The number by which it can be withdrawn.
    refused: str | None = None
    skipped: str | None = None
    last_line: int = 0
    open_end: bool = False

    @property
    def first(self) -> int | None:
        return min((column.first for column in self.columns if column.first is not None), default=None)

    @property
    def last(self) -> int | None:
        return max((column.last for column in self.columns if column.last is not None), default=None)

    @property
    def unmatched(self) -> list[str]:
        return [column.label for column in self.columns if column.sensor is None]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "import": self.source,
            "format": self.format,
            "understood": self.facts,
            **_span(self.first, self.last),
            **asdict(self.counts),
            "columns": [column.to_dict() for column in self.columns],
            "bad_rows": [{"line": line, "reason": reason} for line, reason in self.bad_rows],
            "warnings": self.warnings,
            "refused": self.refused,
            "skipped": self.skipped,
        }


@dataclass
class ImportReport:
    """After a dry run, the counts are those that an import would give."""

    structure: str
    dry_run: bool = False
    files: list[FileReport] = field(default_factory=list)

    @property
    def counts(self) -> Counts:
        return sum((file.counts for file in self.files), Counts())

    @property
    def unmatched(self) -> list[str]:
        return list(dict.fromkeys(label for file in self.files if not file.skipped for label in file.unmatched))

    @property
    def failures(self) -> list[str]:
        """Empty where the import did what was asked."""
        if refused := [f"{file.name}: {file.refused}" for file in self.files if file.refused]:
            return refused
        if all(file.skipped for file in self.files):
            return [f"{file.name}: {file.skipped}" for file in self.files] or ["There are no files in the folder."]
        return []

    def to_dict(self) -> dict[str, Any]:
        return {
            "structure": self.structure,
            "dry_run": self.dry_run,
            **asdict(self.counts),
            "unmatched": self.unmatched,
            "failures": self.failures,
            "files": [file.to_dict() for file in self.files],
        }


def _span(first: int | None, last: int | None) -> dict[str, str | None]:
    return {"first": None if first is None else iso(first), "last": None if last is None else iso(last)}


def _least(known: Any, new: Any) -> Any:
    return new if known is None else min(known, new)


def _greatest(known: Any, new: Any) -> Any:
    return new if known is None else max(known, new)
