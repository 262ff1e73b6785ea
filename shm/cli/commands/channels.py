"""`shm channels`: the ways by which notifications go out."""

from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, print_table, say

Name = Annotated[str, typer.Argument(metavar="NAME", help="The channel's name in the settings.")]


def list_(data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the channels, and how many notifications wait for each."""
    from shm.monitor.alerting.delivery import list_channels

    with open_installation(data) as installation:
        found = list_channels(installation)
    if json:
        print_json(found)
    else:
        rows = [(one["name"], one["kind"] or "not in the settings", one["waiting"], one["problem"]) for one in found]
        print_table(["Name", "Kind", "Waiting", "Problem"], rows)


def test(name: Name, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Send a test notification, and say whether the receiver took it."""
    from shm.monitor.alerting.delivery import send_test

    with open_installation(data) as installation:
        send_test(installation, name, user_name())
    if json:
        print_json({"channel": name, "delivered": True})
    else:
        say(f"{name} took the test notification.")


def discard(name: Name, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Give up the notifications that wait for a channel which is gone for good. The alerts stay."""
    from shm.monitor.alerting.delivery import discard_waiting

    with open_installation(data) as installation:
        count = discard_waiting(installation, name, user_name())
    if json:
        print_json({"channel": name, "discarded": count})
    else:
        say(f"Notifications to {name} that were given up: {count}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List and test the channels for notifications.")
    group.command("list")(list_)
    group.command()(test)
    group.command()(discard)
    app.add_typer(group, name="channels")
