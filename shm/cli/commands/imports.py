"""`shm imports`: the imports that were made, their conflicts, and taking one back."""

from typing import Annotated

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
from shm.cli.output import print_json, print_table, say


def list_(structure: StructureArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the imported files, newest first, with the numbers by which they can be withdrawn."""
    from shm.monitor.importing.history import list_imports

    with open_installation(data) as installation:
        imports = list_imports(installation, structure)[::-1]
    if json:
        print_json(imports)
    elif not imports:
        say(f"Nothing has been imported into {structure}.")
    else:
        keys = "id", "file", "state", "readings", "first", "last"
        rows = [[*(one[key] for key in keys), (one["understood"] or {}).get("time zone")] for one in imports]
        print_table(["Id", "File", "State", "Readings", "First", "Last", "Time zone"], rows)


def withdraw(
    structure: StructureArgument,
    numbers: Annotated[list[str], typer.Argument(metavar="N...", help="Numbers of imports, or ranges such as 3-9.")],
    reason: ReasonOption = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Take back imports that were made with the wrong zone or mapping. Their readings no longer count."""
    from shm.monitor.importing.history import as_ranges, from_ranges, withdraw_imports

    with open_installation(data) as installation:
        withdrawn = withdraw_imports(installation, structure, from_ranges(numbers), user_name(), reason)
    if json:
        print_json({"withdrawn": withdrawn})
    elif withdrawn:
        say(f"Withdrew import {as_ranges(withdrawn)}. Alerts that it raised stay on record.")
    else:
        say("That had been withdrawn already.")


def conflicts(structure: StructureArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the latest readings, imported or live, that met another value at the same time."""
    from shm.monitor.importing.history import list_conflicts

    with open_installation(data) as installation:
        found = list_conflicts(installation, structure)
    if json:
        print_json(found)
    elif not found:
        say(f"{structure} has no conflicts.")
    else:
        print_table(["Sensor", "Time", "Kept", "Refused", "From"], [list(map(str, one.values())) for one in found])


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List and withdraw imports.")
    group.command("list")(list_)
    group.command()(withdraw)
    group.command()(conflicts)
    app.add_typer(group, name="imports")
