"""`shm backup` and `shm restore`."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation
from shm.cli.output import print_json, say

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]


def backup(file: FileArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Write the embedded stores and the settings to one file. The service can go on running."""
    from shm.store.backups import back_up

    with open_installation(data) as installation:
        _refuse_servers(installation.settings.readings, installation.settings.state)
        structures = installation.structure_ids()
        if not structures:
            raise ValueError(f"{installation.directory} holds no structure. Check that it is the right --data.")
        taken_at = back_up(installation.directory, file)["taken_at"]
    size = file.stat().st_size
    if json:
        print_json({"file": str(file), "taken_at": taken_at, "bytes": size, "structures": structures})
    else:
        say(f"Wrote {file}: {size / 1e6:,.1f} MB, as of {taken_at}. It holds the settings, so keep it secret.")


def restore(file: FileArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Unpack a backup into a data directory that holds no data yet."""
    from shm.monitor.settings import load_settings
    from shm.store import backups

    settings = load_settings(data)
    _refuse_servers(settings.readings, settings.state)
    taken_at = backups.restore(file, data)["taken_at"]
    if json:
        print_json({"data": str(data.absolute()), "taken_at": taken_at})
    else:
        say(f"Restored {data.absolute()} as of {taken_at}.")


def _refuse_servers(readings: str | None, state: str | None) -> None:
    if readings or state:
        raise ValueError(
            "A backup holds the embedded stores, and the settings name servers. Use pg_dump for PostgreSQL, and then"
            " `influxd backup` for InfluxDB; docs/stores.md has the steps."
        )


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)
