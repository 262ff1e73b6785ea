"""`shm token`: access to the API and the dashboard."""

from enum import StrEnum
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation, user_name
from shm.cli.output import print_json, print_table, say, to_the_second, warn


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
    from shm.monitor.tokens import create_token, described, token_of

    lifetime = None if expires is None else parse_duration(expires)
    if not data.is_dir():
        warn(f"Starting a new data directory, {data.absolute()}. The token is valid only there.")
    with open_installation(data, create=True) as installation:
        secret = create_token(installation, role.value, structure, name=name, lifetime=lifetime, by=user_name())
        token = token_of(installation, secret)
        if structure is not None and structure not in installation.structure_ids():
            warn(f"There is no structure {structure!r} yet.")
    if json:
        print_json(described(token) | {"token": secret})
    else:
        say(secret)


def list_(data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the tokens, newest first, without their secrets."""
    from shm.monitor.tokens import described, list_tokens

    with open_installation(data) as installation:
        found = [described(token) for token in list_tokens(installation)]
    if json:
        print_json(found)
    elif not found:
        say("There is no token. Make one with `shm token create --role ROLE`.")
    else:
        rows = [
            [one[key] for key in ("id", "name", "role", "structure", "state")]
            + [to_the_second(one[key]) for key in ("created_at", "expires_at")]
            for one in found
        ]
        print_table(["Id", "Name", "Role", "Structure", "State", "Created", "Expires"], rows)


def revoke(
    number: Annotated[int, typer.Argument(metavar="N", help="The token's id in `shm token list`.")],
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """End a token and its browser sign-ins, at once."""
    from shm.monitor.tokens import described, revoke_token

    with open_installation(data) as installation:
        token = revoke_token(installation, number, user_name())
    if json:
        print_json(described(token))
    else:
        say(f"Token {number} is revoked.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Create, list and revoke tokens for the API and the dashboard.")
    group.command()(create)
    group.command("list")(list_)
    group.command()(revoke)
    app.add_typer(group, name="token")
