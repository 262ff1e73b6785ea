"""`shm exclusions`: leave a span out of fits and spectra, and take that back."""

from typing import Annotated

import typer

from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    ReasonOption,
    StructureArgument,
    open_installation,
    span_of,
    user_name,
)
from shm.cli.output import print_json, print_table, say

_TAKES_EFFECT = "The next assessment follows that."


def add(
    structure: StructureArgument,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="The first time that is left out.")],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="The first time that counts again.")],
    reason: Annotated[str, typer.Option(help="Why, such as a load test or work on the bridge.")],
    sensor: Annotated[list[str] | None, typer.Option(help="Only this sensor; may be repeated.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Leave a span out. Its readings stay, and still raise their alerts."""
    from shm.monitor.exclusions import exclude

    with open_installation(data) as installation:
        span = span_of(start, end, installation.structure(structure).structure.timezone)
        added = exclude(installation, structure, *span, reason, sensors=sensor or (), by=user_name())
    if json:
        print_json(added)
    else:
        say(f"Exclusion {added['id']} leaves out {added['from']} to {added['to']}. {_TAKES_EFFECT}")


def show(structure: StructureArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the exclusions, newest first, with those that were withdrawn."""
    from shm.monitor.exclusions import list_exclusions

    with open_installation(data) as installation:
        found = list_exclusions(installation, structure)[::-1]
    if json:
        print_json(found)
    elif not found:
        say(f"Nothing of {structure} is excluded.")
    else:
        rows = [
            [
                one["id"],
                one["from"],
                one["to"],
                ", ".join(one["sensors"] or ["all"]),
                one["reason"],
                one["added_by"],
                one["withdrawn"] and one["withdrawn"]["at"][:10],
            ]
            for one in found
        ]
        print_table(["Id", "From", "To", "Sensors", "Reason", "By", "Withdrawn"], rows)


def withdraw(
    structure: StructureArgument,
    number: Annotated[int, typer.Argument(metavar="N", help="The exclusion's id.")],
    reason: ReasonOption = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Let a span count again."""
    from shm.monitor.exclusions import withdraw_exclusion

    with open_installation(data) as installation:
        withdrawn = withdraw_exclusion(installation, structure, number, by=user_name(), reason=reason)
    if json:
        print_json(withdrawn)
    else:
        say(f"{withdrawn['from']} to {withdrawn['to']} counts again. {_TAKES_EFFECT}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Leave a span out of fits and spectra, and take that back.")
    group.command()(add)
    group.command("list")(show)
    group.command()(withdraw)
    app.add_typer(group, name="exclusions")
