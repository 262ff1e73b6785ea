"""`shm replay`: publish logger files over MQTT."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.file_options import FilesArgument, file_progress, with_file_options
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation
from shm.cli.output import print_json, say, warn

if TYPE_CHECKING:
    from shm.monitor import Applied


@with_file_options
def replay(
    structure: StructureArgument,
    files: FilesArgument,
    broker: Annotated[str, typer.Option(metavar="URL", envvar="SHM_BROKER", help="As mqtt://HOST:PORT.")],
    speed: Annotated[
        float | None, typer.Option(metavar="X", min=0, help="Times as fast as recorded. [default: without pause]")
    ] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
    *,
    options: Any,
) -> None:
    """Publish logger files over MQTT, as a gateway would. The readings keep their own times."""
    from shm.monitor.importing.columns import listed
    from shm.monitor.importing.replay import replay_files

    with file_progress() as progress:
        report = replay_files(_find(structure, data, options), files, broker, options, speed, progress)
    if json:
        print_json(asdict(report))
    elif report.published:
        say(f"Published {report.published:,} readings in {report.messages:,} messages.")
    for skipped in report.skipped:
        warn(f"Skipped {skipped}")
    if report.unmatched:
        warn(f"These columns match no sensor and were not sent: {listed(report.unmatched, 200)}.")
    if report.rejected:
        warn(f"{report.rejected:,} readings in bad rows were not sent. `shm import --dry-run` lists the rows.")
    if report.failures:
        raise ValueError("\nerror: ".join(report.failures))


def _find(structure: str, data: Path, options: Any) -> "Applied | str":
    """The service may run on another machine, and then the id is all that is known."""
    from shm.structure.header import check_id

    if data.is_dir() or data != DEFAULT_DATA or options.map or options.unit:
        with open_installation(data) as installation:
            return installation.structure(structure)
    warn("There is no data directory here, so every column is sent under its own name.")
    return check_id(structure)


def register(app: typer.Typer) -> None:
    app.command()(replay)
