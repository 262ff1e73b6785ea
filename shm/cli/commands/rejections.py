"""`shm rejections`: input that could not be stored."""

from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, OnlyArgument, open_installation, user_name
from shm.cli.output import print_json, print_table, say


def list_(
    structure: OnlyArgument = None,
    limit: Annotated[int, typer.Option(min=1, max=10**6, help="The most that are listed.")] = 100,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """List the latest messages and rows that could not be stored, newest first, with the reason for each."""
    from shm.monitor.rejections import count_rejections, list_rejections, rejected_totals

    with open_installation(data) as installation:
        entries = list_rejections(installation, structure, limit=limit)
        kept, totals = count_rejections(installation, structure), rejected_totals(installation)
    if json:
        print_json(entries)
    elif not entries:
        say("The list of rejected input is empty.")
    else:
        keys = "received_at", "origin", "readings", "reason"
        rows = [[*(one[key] for key in keys), one["payload"][:60]] for one in entries]
        print_table(["Received", "From", "Readings", "Reason", "Content"], rows)
        total = totals.get(structure, 0) if structure else sum(totals.values())
        say(f"Entries: {len(rows):,} of {kept:,}. Readings rejected in all: {total:,}.")
        if any(one["can_retry"] for one in entries):
            say("Once the structure file is mended, `shm rejections retry` reads the messages again.")
    if structure and not json and totals.get(None):
        say("Other input named no known structure, as with a mistyped id. `shm rejections list` shows that too.")


def retry(structure: OnlyArgument = None, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Read the rejected messages again, and store what now fits."""
    from shm.monitor.rejections import retry_rejections

    with open_installation(data) as installation:
        outcome = retry_rejections(installation, structure, user_name())
    if json:
        print_json(outcome.to_dict())
        return
    say(f"Readings stored: {outcome.counts.stored:,}. Entries that left the list: {outcome.mended:,}.")
    if outcome.remaining:
        say(f"{outcome.remaining:,} remain: they still fail, were too long to keep, or are rows of files.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List input that could not be stored, and read it again.")
    group.command("list")(list_)
    group.command()(retry)
    app.add_typer(group, name="rejections")
