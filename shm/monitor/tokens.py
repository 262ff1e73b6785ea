"""Who may do what: tokens with a role, for one structure or for all, and browser sessions that rest on them."""

import hashlib
import secrets
from enum import StrEnum
from typing import Any

from shm.errors import InputError
from shm.monitor.errors import NotFound
from shm.monitor.installation import Installation
from shm.store.tables import tokens
from shm.store.tables.tokens import Token
from shm.structure.header import check_id
from shm.times import DAY, YEAR, iso, now

SESSION_LIFETIME = 14 * DAY


class Right(StrEnum):
    READ = "read"
    RESPOND = "respond"
    """Acknowledge, shelve and comment on alerts, and start an assessment."""
    EDIT = "edit"
    """Change what a result rests on: the definition, evidence, exclusions and imports."""
    SEND = "send"
    ADMINISTER = "administer"


RIGHTS = {
    "viewer": {Right.READ},
    "operator": {Right.READ, Right.RESPOND},
    "owner": {Right.READ, Right.RESPOND, Right.EDIT, Right.SEND},
    "gateway": {Right.SEND},
    "admin": set(Right),
}


def create_token(
    installation: Installation,
    role: str,
    structure: str | None = None,
    *,
    name: str = "",
    lifetime: int | None = None,
    by: str = "",
) -> str:
    """The secret of a new token. It cannot be shown again."""
    if role not in RIGHTS:
        raise InputError(f"There is no role {role!r}. Choose one of {', '.join(RIGHTS)}.")
    if structure is not None:
        check_id(structure)
    if len(name) > 100 or not name.isprintable():
        raise InputError("A token's name is one line of at most 100 characters.")
    if lifetime is not None and not 0 < lifetime <= 100 * YEAR:
        raise InputError("A token's lifetime must be above zero and at most 100 years.")
    secret = f"shm_{secrets.token_urlsafe(32)}"
    with installation.change(by) as change:
        until = None if lifetime is None else change.at + lifetime
        token = tokens.add(change.connection, _digest(secret), name, role, structure, change.at, until)
        change.audit("token.create", f"{token.label}, as {role}.", structure)
    return secret


def list_tokens(installation: Installation) -> list[Token]:
    """Newest first."""
    with installation.store.state.read() as connection:
        return tokens.every(connection)[::-1]


def described(token: Token) -> dict[str, Any]:
    return {
        "id": token.id,
        "name": token.name,
        "role": token.role,
        "structure": token.structure,
        "state": token.state_at(now()),
        "created_at": iso(token.created_at),
        "expires_at": token.expires_at and iso(token.expires_at),
    }


def revoke_token(installation: Installation, number: int, by: str = "") -> Token:
    """Takes effect at once, in browser sessions too."""
    with installation.change(by) as change:
        if not (0 < number < 2**31 and tokens.revoke(change.connection, number, change.at)):
            raise NotFound(f"There is no token {number}. `shm token list` shows their numbers.")
        token = next(one for one in tokens.every(change.connection) if one.id == number)
        change.audit("token.revoke", f"{token.label}.", token.structure)
    return token


def find_token(installation: Installation, secret: str) -> Token | None:
    """The token with this secret, while it is valid."""
    with installation.store.state.read() as connection:
        return _if_valid(tokens.with_digest(connection, _digest(secret)))


def token_of(installation: Installation, secret: str) -> Token:
    """The token that `create_token` has made, even if its lifetime is over already."""
    with installation.store.state.read() as connection:
        token = tokens.with_digest(connection, _digest(secret))
    assert token is not None
    return token


def start_session(installation: Installation, token: Token) -> str:
    """A secret for a cookie, so that the browser need not keep the token."""
    secret = secrets.token_urlsafe(32)
    with installation.change(token.label) as change:
        tokens.add_session(change.connection, _digest(secret), token.id, change.at + SESSION_LIFETIME)
        change.audit("session.start", structure_id=token.structure)
    return secret


def find_session(installation: Installation, secret: str) -> Token | None:
    with installation.store.state.read() as connection:
        return _if_valid(tokens.of_session(connection, _digest(secret), now()))


def end_session(installation: Installation, secret: str) -> None:
    with installation.store.state.write() as connection:
        tokens.remove_session(connection, _digest(secret))


def _if_valid(token: Token | None) -> Token | None:
    return token if token and token.state_at(now()) == "valid" else None


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
