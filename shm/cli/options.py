"""Options that several commands share. Use as `data: DataOption = DEFAULT_DATA`."""

import getpass
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.times import EARLIEST, LATEST, parse_time

if TYPE_CHECKING:
    from shm.monitor import Installation

DEFAULT_DATA = Path("shm-data")

DataOption = Annotated[Path, typer.Option("--data", envvar="SHM_DATA", metavar="DIR", help="The data directory.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
StructureArgument = Annotated[str, typer.Argument(metavar="ID", help="The structure's id.")]
OnlyArgument = Annotated[str | None, typer.Argument(metavar="[ID]", help="Only this structure.")]
ReasonOption = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
_LOCAL = "such as 2025-05-06 or 2025-05-06T08:30:00Z. Without an offset it is local to the structure."
FromOption = Annotated[str | None, typer.Option("--from", metavar="TIME", help=f"The first time, {_LOCAL}")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Up to this time, which is left out.")]


def open_installation(data: Path, *, create: bool = False) -> "Installation":
    """Unless asked to, create nothing: a mistyped directory must not look like one with no alerts."""
    if not create and not data.is_dir():
        raise ValueError(
            f"There is no data directory {data.absolute()}. Name the right one with --data or SHM_DATA,"
            " or start one with `shm apply FILE`."
        )
    from shm.monitor import Installation

    return Installation(data)


def user_name() -> str:
    """Who runs this command, for the record."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def names_a_file(target: str) -> bool:
    """Tell FILE from ID by its form alone: an id has no dot or slash, so no stray file can stand in for it."""
    return any(mark in target for mark in "./\\")


def span_of(start: str | None, end: str | None, zone: tzinfo) -> tuple[int, int]:
    span = EARLIEST if start is None else parse_time(start, zone), LATEST if end is None else parse_time(end, zone)
    if span[0] >= span[1]:
        raise ValueError(f"--from {start} is not before --to {end}.")
    return span
