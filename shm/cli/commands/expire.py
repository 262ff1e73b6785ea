"""`shm expire`: delete old raw readings now."""

from dataclasses import asdict
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation, user_name
from shm.cli.output import print_json, say, warn
from shm.times import DAY, iso, parse_time


def expire(
    structure: StructureArgument,
    before: Annotated[str, typer.Option(metavar="DATE", help="The first day that is kept, in UTC.")],
    yes: Annotated[bool, typer.Option("--yes", help="Really delete them.")] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Delete raw readings for good. Summaries, maxima, spectra and the readings around each alert stay."""
    from shm.monitor import retention, work

    horizon = parse_time(before) // DAY * DAY
    day = iso(horizon)[:10]
    with open_installation(data) as installation:
        installation.structure(structure)
        if not yes:
            raise ValueError(f"This deletes the readings of {structure} before {day} for good. Add --yes to do so.")
        work.settle(installation, structure)
        outcome = retention.expire(installation, structure, horizon, by=user_name())
    if json:
        print_json(asdict(outcome))
        return
    say(f"The readings before {day} have expired: {outcome.days:,} days, counted for each sensor.")
    if outcome.put_off:
        warn(f"{outcome.put_off:,} such days were left, since their readings are still changing. Run this again.")


def register(app: typer.Typer) -> None:
    app.command()(expire)
