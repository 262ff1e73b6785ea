"""`shm retire`: stop assessing a structure, and keep its data."""

from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation, user_name
from shm.cli.output import print_json, say


def retire(
    structure: StructureArgument,
    reason: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Monitor it again.")] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """End a structure's assessments and silence alerts. Its data stays, and this can be taken back."""
    from shm.monitor import retirement

    if not undo and not reason:
        raise typer.BadParameter("Say why it is retired.", param_hint="--reason")
    closed = []
    with open_installation(data) as installation:
        if undo:
            retirement.reinstate(installation, structure, by=user_name())
        else:
            closed = retirement.retire(installation, structure, by=user_name(), reason=reason)
    if json:
        print_json({"structure": structure, "retired": not undo, "closed_alerts": closed})
    elif undo:
        say(f"{structure} is monitored again.")
    else:
        say(f"{structure} is retired. Take that back with `shm retire {structure} --undo`.")
        if closed:
            say(f"Closed with it: alert {', '.join(map(str, closed))}.")


def register(app: typer.Typer) -> None:
    app.command()(retire)
