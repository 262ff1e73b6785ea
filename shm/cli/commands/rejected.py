"""`shm rejected`: input that could not be stored."""

from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, print_table, say


def rejected(
    structure: Annotated[str | None, typer.Argument(metavar="[ID]", help="Only this structure's.")] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Run the messages again, and store what now fits.")] = False,
    limit: Annotated[int, typer.Option(min=1, help="The number of entries in the table.")] = 50,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """List the latest messages and rows that could not be stored, with the reason for each."""
    from shm.monitor.rejections import list_rejections, rejected_totals, retry_rejections

    with open_installation(data) as installation:
        if retry:
            outcome = retry_rejections(installation, structure, user_name())
        else:
            entries, totals = list_rejections(installation, structure), rejected_totals(installation)
    if json:
        print_json(outcome.to_dict() if retry else entries)
    elif retry:
        say(f"Stored {outcome.counts.stored:,} readings. {outcome.mended:,} entries left the list.")
        if outcome.remaining:
            say(f"{outcome.remaining:,} remain: they still fail, were too long to keep, or are rows of files.")
    elif not entries:
        say("The list of rejected input is empty.")
    else:
        keys = "received_at", "origin", "readings", "reason"
        rows = [[*(one[key] for key in keys), one["payload"][:60]] for one in entries[:limit]]
        print_table(["Received", "From", "Readings", "Reason", "Content"], rows)
        total = totals.get(structure, 0) if structure else sum(totals.values())
        say(f"{len(rows):,} of {len(entries):,} entries. {total:,} readings have been rejected in all.")
        if any(one["can_retry"] for one in entries):
            say("Once the structure file is mended, --retry runs the messages again.")


def register(app: typer.Typer) -> None:
    app.command()(rejected)
