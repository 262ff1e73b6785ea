"""`shm move`: from the embedded stores to those that the settings name."""

import sys
from dataclasses import asdict

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption
from shm.cli.output import plain, print_json, say


def move(data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Take the embedded data to the InfluxDB and PostgreSQL of the settings. Stop the service first."""
    from shm.monitor.settings import load_settings
    from shm.store import belonging, moving

    if not (data / belonging.JOURNAL_FILE).exists():
        raise ValueError(f"{data.absolute()} holds no installation. Name the right directory with --data.")
    settings = load_settings(data)
    if not (settings.readings or settings.state):
        raise ValueError(
            f'Say where to first. In {data / "shm.toml"}, write readings = "influxdb://HOST:8086/shm"'
            ' or state = "postgresql://USER:PASSWORD@HOST/shm", or both.'
        )
    moved = moving.move(data, settings.readings, settings.state, lambda step: print(plain(step), file=sys.stderr))
    if json:
        print_json(asdict(moved))
        return
    if moved.rows is not None:
        say(f"The state is in PostgreSQL: {moved.rows:,} rows.")
    if moved.readings is not None:
        say(f"The readings are in InfluxDB: {moved.readings:,}, each read back and compared.")
    if moved == moving.Moved():
        say("There is nothing left to move.")
    else:
        say(f"Once the servers have a backup, you can delete the files *{moving.SET_ASIDE} in {data}.")


def register(app: typer.Typer) -> None:
    app.command()(move)
