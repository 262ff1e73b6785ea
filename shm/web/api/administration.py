"""Tokens, the audit log and the state of the service."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from pydantic import Field

from shm.expressions.units import parse_duration
from shm.monitor import tokens
from shm.monitor.alerting import delivery
from shm.monitor.errors import NotFound
from shm.store.tables import audit
from shm.times import iso, now
from shm.web.access import Administrator, Editor
from shm.web.problems import Refusal
from shm.web.schemas.common import Answer, Body, Number, Page, Paged, Time, example

router = APIRouter(tags=["Access"])


class TokenOrder(Body):
    model_config = example(role="gateway", structure="mill-road", name="Logger, north abutment", expires="2 years")
    role: Literal["viewer", "operator", "owner", "gateway", "admin"]
    structure: str | None = None
    """Limits it to one structure."""
    name: str = Field("", max_length=100)
    expires: str | None = Field(None, max_length=40)
    """Its lifetime, such as "90 days"."""


class TokenEntry(Answer):
    id: int
    name: str
    role: str
    structure: str | None
    state: Literal["valid", "expired", "revoked"]
    created_at: Time
    expires_at: Time | None


class NewToken(TokenEntry):
    token: str
    """The secret. It is stored as a hash, and cannot be shown again."""


class AuditEntry(Answer):
    id: int
    at: Time
    by: str
    action: str
    structure: str | None
    detail: str


class Channel(Answer):
    name: str
    kind: str | None
    waiting: int
    problem: str | None


class Health(Answer):
    parts: dict[str, str | None]
    """Each part's problem, or null while it works."""
    channels: list[Channel]


@router.get("/tokens")
def list_tokens(caller: Administrator, paging: Paged) -> Page[TokenEntry]:
    """The tokens, newest first, without their secrets."""
    own = [token for token in tokens.list_tokens(caller.installation) if caller.reaches(token.structure)]
    return paging.cut(TokenEntry, [tokens.described(token) for token in own])


@router.post("/tokens", status_code=201)
def create_token(caller: Administrator, order: TokenOrder) -> NewToken:
    """A new token, which can neither reach further nor last longer than the caller's."""
    caller.require_reach(order.structure)
    lifetime = None if order.expires is None else parse_duration(order.expires)
    if (end := caller.token.expires_at) is not None and (lifetime is None or now() + lifetime > end):
        raise Refusal(403, f"Your token expires at {iso(end)}. Give the new one a lifetime that ends before.")
    secret = tokens.create_token(
        caller.installation, order.role, order.structure, name=order.name, lifetime=lifetime, by=caller.token.label
    )
    token = tokens.token_of(caller.installation, secret)
    return NewToken.model_validate(tokens.described(token) | {"token": secret})


@router.delete("/tokens/{number}", status_code=204)
def revoke_token(caller: Administrator, number: Number) -> None:
    """End a token and its browser sign-ins, at once."""
    token = next((token for token in tokens.list_tokens(caller.installation) if token.id == number), None)
    if token is None or not caller.reaches(token.structure):
        raise NotFound(f"There is no token {number}.")
    tokens.revoke_token(caller.installation, number, caller.token.label)


@router.get("/audit")
def audit_log(caller: Editor, paging: Paged, structure: Annotated[str | None, Query()] = None) -> Page[AuditEntry]:
    """Who changed what, newest first."""
    only = caller.narrowed(structure)
    with caller.installation.store.state.read() as connection:
        entries, total = audit.newest(connection, only, paging.limit, paging.offset)
    shown = [
        AuditEntry(id=one.id, at=iso(one.at), by=one.who, action=one.action, structure=one.structure, detail=one.detail)
        for one in entries
    ]
    return paging.page(shown, total)


@router.get("/health")
def service_health(caller: Administrator, request: Request) -> Health:
    """The detail behind /readyz."""
    caller.require_reach(None)
    return Health(parts=request.app.state.health(), channels=delivery.list_channels(caller.installation))


@router.post("/channels/{name}/test", status_code=204)
def test_channel(caller: Administrator, name: str) -> None:
    """Send a test notification through a channel of the settings."""
    caller.require_reach(None)
    delivery.send_test(caller.installation, name, caller.token.label)
