"""`shm token`: access to the API and the dashboard."""

from enum import StrEnum
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, print_table, say, warn
from shm.times import SECOND, iso, now


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    OWNER = "owner"
    GATEWAY = "gateway"
    ADMIN = "admin"


def create(
    role: Annotated[Role, typer.Option(help="What the token may do.")],
    structure: Annotated[str | None, typer.Option(metavar="ID", help="Limit it to one structure.")] = None,
    name: Annotated[str, typer.Option(help="Who holds it. Recorded with what they do.")] = "",
    expires: Annotated[str | None, typer.Option(metavar="DURATION", help='Its lifetime, such as "90 days".')] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Print a new token. It cannot be shown again."""
    from shm.expressions.units import parse_duration
    from shm.monitor.tokens import create_token

    lifetime = None if expires is None else parse_duration(expires)
    if not data.is_dir():
        warn(f"Starting a new data directory, {data.absolute()}. The token is valid only there.")
    with open_installation(data, create=True) as installation:
        secret = create_token(installation, role.value, structure, name=name, lifetime=lifetime, by=user_name())
        if structure is not None and structure not in installation.structure_ids():
            warn(f"There is no structure {structure!r} yet.")
    if json:
        print_json({"token": secret, "role": role.value, "structure": structure})
    else:
        say(secret)


def list_(data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the tokens, without their secrets."""
    from shm.monitor.tokens import list_tokens

    columns = ("id", "name", "role", "structure", "state", "created_at", "expires_at")
    with open_installation(data) as installation:
        rows = [
            (t.id, t.name, t.role, t.structure, t.state_at(now()), _time(t.created_at), _time(t.expires_at))
            for t in list_tokens(installation)
        ]
    if json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print_table([column.removesuffix("_at") for column in columns], rows)


def revoke(
    number: Annotated[int, typer.Argument(metavar="N", help="The token's id in `shm token list`.")],
    data: DataOption = DEFAULT_DATA,
) -> None:
    """End a token and its browser sessions, at once."""
    from shm.monitor.tokens import revoke_token

    with open_installation(data) as installation:
        revoke_token(installation, number, user_name())
    say(f"Token {number} is revoked.")


def _time(t: int | None) -> str | None:
    return None if t is None else iso(t - t % SECOND)


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Create, list and revoke tokens for the API and the dashboard.")
    group.command()(create)
    group.command("list")(list_)
    group.command()(revoke)
    app.add_typer(group, name="token")
