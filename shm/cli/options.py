"""Options that several commands share. Use as `data: DataOption = DEFAULT_DATA`."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from shm.monitor import Installation

DEFAULT_DATA = Path("shm-data")

DataOption = Annotated[Path, typer.Option("--data", envvar="SHM_DATA", metavar="DIR", help="The data directory.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
StructureArgument = Annotated[str, typer.Argument(metavar="ID", help="The structure's id.")]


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
