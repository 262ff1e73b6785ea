"""`shm retire` and `shm reinstate`: stop assessing a structure, and take that back."""

import typer

from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    ReasonOption,
    StructureArgument,
    open_installation,
    user_name,
)
from shm.cli.output import print_json, say


def retire(
    structure: StructureArgument, reason: ReasonOption, data: DataOption = DEFAULT_DATA, json: JsonOption = False
) -> None:
    """End a structure's assessments and silence alerts. Its data stays, and this can be taken back."""
    from shm.monitor import retirement

    with open_installation(data) as installation:
        closed = retirement.retire(installation, structure, by=user_name(), reason=reason)
    if json:
        print_json({"structure": structure, "retired": True, "closed_alerts": closed})
        return
    say(f"{structure} is retired. Take that back with `shm reinstate {structure}`.")
    if closed:
        say(f"Closed with it: alert {', '.join(map(str, closed))}.")


def reinstate(structure: StructureArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Monitor a retired structure again."""
    from shm.monitor import retirement

    with open_installation(data) as installation:
        retirement.reinstate(installation, structure, by=user_name())
    if json:
        print_json({"structure": structure, "retired": False})
    else:
        say(f"{structure} is monitored again.")


def register(app: typer.Typer) -> None:
    app.command()(retire)
    app.command()(reinstate)
