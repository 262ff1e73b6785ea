"""`shm backup` and `shm restore`."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation
from shm.cli.output import print_json, say, warn

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]


def backup(file: FileArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Write the embedded stores and the settings to one file. The service can go on running."""
    from shm.store import backups

    with open_installation(data) as installation:
        settings = installation.settings
        if settings.readings and settings.state:
            raise ValueError(
                "A backup holds the embedded stores, and the settings name servers for both. Use pg_dump for"
                " PostgreSQL, and then `influxd backup` for InfluxDB; docs/guides/operator.md has the steps."
            )
        structures = installation.structure_ids()
        if not structures:
            raise ValueError(f"{installation.directory} holds no structure. Check that it is the right --data.")
        manifest = backups.back_up(installation.directory, file, backups.embedded(settings.readings, settings.state))
    size, taken_at = file.stat().st_size, manifest["taken_at"]
    if json:
        print_json({"file": str(file), "taken_at": taken_at, "bytes": size, "structures": structures})
    else:
        say(f"Wrote {file}: {size / 1e6:,.1f} MB, as of {taken_at}. It holds the settings, so keep it secret.")
    if settings.readings:
        warn("The readings are in InfluxDB, and not in this file. Run `influxd backup` now.")
    if settings.state:
        warn("The state is in PostgreSQL, and not in this file. Keep a pg_dump from just before it.")


def restore(file: FileArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Unpack a backup into a data directory that holds no data yet."""
    from shm.store import backups, belonging

    manifest = backups.restore(file, data)
    if json:
        print_json({"data": str(data.absolute()), "taken_at": manifest["taken_at"]})
    else:
        say(f"Restored {data.absolute()} as of {manifest['taken_at']}.")
    if belonging.READINGS_FILE not in manifest["stores"]:
        warn("The readings are in InfluxDB. Restore that too if it was lost, and then run `shm reindex`.")
    if belonging.STATE_FILE not in manifest["stores"]:
        warn("The state is in PostgreSQL. Restore that too if it was lost.")


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)
