"""`shm reindex`: after a restore, compare InfluxDB with the state."""

from dataclasses import asdict
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, say, warn
from shm.times import EARLIEST, parse_time


def reindex(
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day to compare, in UTC. [default: all]")
    ] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """After a restore: take up the readings that InfluxDB holds and the state lacks, and tell of lost ones."""
    from shm.monitor import reindexing

    with open_installation(data) as installation:
        outcome = reindexing.reindex(installation, EARLIEST if start is None else parse_time(start), by=user_name())
    if json:
        print_json(asdict(outcome))
        return
    say(f"Took up {outcome.readings:,} readings that the state did not know of.")
    for warning in outcome.warnings:
        warn(warning)


def register(app: typer.Typer) -> None:
    app.command()(reindex)
