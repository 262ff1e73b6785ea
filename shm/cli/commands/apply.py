"""`shm apply`: store a new revision of a structure."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, say, warn


def apply(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The structure file.")],
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Store a new revision of a structure. A running service takes it up."""
    from shm.monitor.definitions import apply_definition
    from shm.structure.text import decode_text

    text = decode_text(file.read_bytes())
    with open_installation(data, create=True) as installation:
        outcome = apply_definition(installation, text, source=str(file), by=user_name())
    if json:
        print_json(asdict(outcome))
        return
    for warning in outcome.warnings:
        warn(warning)
    if outcome.changed:
        say(f"Stored revision {outcome.revision} of {outcome.structure}.")
    else:
        say(f"{outcome.structure} is unchanged, at revision {outcome.revision}.")


def register(app: typer.Typer) -> None:
    app.command()(apply)
