"""What every reader of a file gives back."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from ingest.batches import Times, Values
from ingest.instants import END_OF_TIME, from_datetime

MAX_COLUMNS = 10_000
EARLIEST = from_datetime(datetime(1700, 1, 1, tzinfo=UTC))


class FileError(ValueError):
    """A file cannot be read, or could be read in more than one way."""


class NoReadings(FileError):
    """A file is not a logger's. In a folder or an archive, that is no fault."""


@dataclass(frozen=True)
class Column:
    """`label` is the heading as written, and `name` is that without what looks like a unit."""

    label: str
    name: str
    unit: str | None = None
    position: int = 0  # From 1; 0 where the file has no fixed columns.
    unit_from_label: bool = False  # Brackets also hold other things, as in "Strain (north)".
    process: str | None = None  # How the logger made each value, in Campbell's words: "Smp", "Avg", "Max" and so on.
    repeat: int = 0  # Where several columns have this heading, which of them it is, from 1.
    band: tuple[float, float] | None = None  # Values outside it belong to a neighbouring sensor.

    @property
    def unique_label(self) -> str:
        return f"{self.label} #{self.repeat}" if self.repeat else self.label


@dataclass(frozen=True)
class FileOptions:
    """What a file may leave open. Each field up to `sheet` is an option of `shm import`."""

    timezone: tzinfo | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
    time_format: str | None = None
    time_columns: tuple[str, ...] = ()
    name_column: str | None = None
    start: datetime | None = None
    interval: float | None = None  # Seconds.
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    ragged: bool = False
    skip_lines: int = 0
    accept_loss: bool = False
    sheet: str | None = None
    stated_timezone: tzinfo | None = None  # Named in a line above the table.
    stated_order: str | None = None  # Of dates, likewise.
    usual_timezone: tzinfo | None = None  # Yields to a zone that the file names.
    usual_start: datetime | None = None  # For a record that gives none, where only its steps matter.
    wanted: Callable[[Column], bool] | None = None  # Whether a column is a known sensor's. Without it, all are read.
    is_unit: Callable[[str], bool] = lambda _: False
    latest: int = END_OF_TIME  # A later time is a fault of the logger's clock.
    growing: bool = False  # A last line without its end may be half written, and is left out.
    after_line: int = 0  # The rows up to here count for how the file is meant, but have been read before.

    def reads(self, column: Column) -> bool:
        return self.wanted is None or self.wanted(column)

    def knows(self, column: Column) -> bool:
        """Whether the column is known to be a sensor's, whatever its name suggests."""
        return self.wanted is not None and self.wanted(column)


class Readings(NamedTuple):
    column: Column
    times: Times
    values: Values


class BadRow(NamedTuple):
    line: int
    reason: str
    readings: int
    text: str = ""
    remedy: str = ""  # The option that may read it, in a sentence.
    column: Column | None = None  # Where only its cells are bad, and not the row.


class Chunk(NamedTuple):
    readings: list[Readings]
    bad: list[BadRow]
    done: float  # The share of the file that has been read.
    last_line: int = 0


@dataclass(frozen=True)
class LoggerFile:
    """A file that has been gone through once and left nothing open. `chunks` reads its wanted columns."""

    format: str
    facts: dict[str, str]
    columns: list[Column]
    chunks: Callable[[], Iterator[Chunk]]
    missing_codes: tuple[float, ...] = ()
    sparse: frozenset[Column] = frozenset()  # Slower than the rows: an empty cell is not a lost reading.
    warnings: list[str] = field(default_factory=list)
    open_end: bool = False  # The last line of a growing file was left out.
    part: str = ""  # The sheet of a workbook.


def numbered(columns: list[Column]) -> list[Column]:
    """The columns, with `repeat` set in those whose headings differ at most in case and spacing."""
    keys = ["".join(column.label.split()).casefold() for column in columns]
    counts, seen = Counter(keys), Counter[str]()
    found = []
    for key, column in zip(keys, columns, strict=True):
        seen[key] += 1
        found.append(replace(column, repeat=seen[key]) if counts[key] > 1 else column)
    return found


def check_column_count(count: int) -> None:
    if count > MAX_COLUMNS:
        raise FileError(f"The file has more than {MAX_COLUMNS:,} columns or sensors, which is the limit. Split it.")
