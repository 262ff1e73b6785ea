"""The options of every command that reads logger files."""

import inspect
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.output import plain

FilesArgument = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logger files, archives or folders.")]

_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "timezone": (str, "TZ", "The zone of times that have none: UTC, +01:00 (all year) or Europe/Berlin."),
    "date_order": (str, "dmy|mdy|ymd|ydm", "The order of day, month and year."),
    "repeated_hour": (str, "first|second", "Which of the two hours in autumn is meant, where the file does not tell."),
    "time_format": (
        str,
        "FORMAT",
        "What times that are numbers count: unix, excel, matlab, labview, elapsed, year; or their parts, as day-hhmm.",
    ),
    "time_column": (list[str], "COLUMN", "The column of the time, by name or number."),
    "name_column": (str, "COLUMN", "The column that names each row's sensor, or none."),
    "start": (str, "T", "The start of a record whose times count from it."),
    "interval": (str, "STEP", "The step between rows that have no time, such as '10 ms' or '256 Hz'."),
    "decimal": (str, "point|comma|space", "The decimal mark."),
    "separator": (str, "NAME", "Between cells: comma, semicolon, tab, space or bar."),
    "encoding": (str, "NAME", "If it is not UTF-8, UTF-16 or Windows-1252."),
    "ragged": (bool, None, "Rows may leave out their last cells."),
    "skip_lines": (int, "N", "Pass over so many lines at the top of the file."),
    "accept_loss": (bool, None, "Store a file even if over 5 % of its cells are rejected."),
    "sheet": (str, "NAME", "Read only this sheet of a workbook."),
    "map": (list[str], "COLUMN=SENSOR", "Read a column as this sensor, or with COLUMN= not at all."),
    "unit": (list[str], "COLUMN=UNIT", "The true unit of a column."),
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer all these options in place of the command's parameter `options`, which gets them as `ImportOptions`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        from shm.monitor.import_options import import_options

        given = {name: arguments.pop(name) for name in _OPTIONS}
        try:
            options = import_options(**given | {name: _pairs(name, given[name]) for name in ("map", "unit")})
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None
        command(**arguments, options=options)

    parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "options"]
    for name, (kind, metavar, help_) in _OPTIONS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=help_)
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def _pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    # A catman name holds "=" itself.
    pairs = [entry.rpartition("=") for entry in entries or ()]
    if not all(column.strip() for column, _, _ in pairs):
        raise ValueError(f"--{option} takes {_OPTIONS[option][1]}.")
    return {column: value for column, _, value in pairs}


@contextmanager
def file_progress() -> Iterator[Callable[[str, float], None]]:
    """On stderr: a bar in a terminal, and elsewhere a line every few seconds."""
    if not sys.stderr.isatty():
        shown_at = time.monotonic()

        def line(name: str, done: float) -> None:
            nonlocal shown_at
            if time.monotonic() - shown_at > 5:
                shown_at = time.monotonic()
                print(f"{plain(name)}: {done:.0%}", file=sys.stderr, flush=True)

        yield line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda name, done: bar.update(task, description=plain(name)[-50:], completed=done)
