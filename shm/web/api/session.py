"""Signing a browser in and out."""

from fastapi import APIRouter, Request, Response

from shm.monitor.tokens import RIGHTS, SESSION_LIFETIME, Right, end_session, start_session
from shm.times import SECOND
from shm.web.access import Anyone, Reader
from shm.web.gate import COOKIE
from shm.web.problems import Refusal
from shm.web.schemas.common import Answer

router = APIRouter(tags=["Access"])


class Identity(Answer):
    name: str
    role: str
    structure: str | None
    """Null for all structures."""
    rights: list[Right]


@router.get("/session")
def who_am_i(caller: Anyone) -> Identity:
    """What the token or the sign-in may do."""
    token = caller.token
    return Identity(name=token.label, role=token.role, structure=token.structure, rights=sorted(RIGHTS[token.role]))


@router.post("/session", status_code=201)
def sign_in(caller: Reader, request: Request, response: Response) -> Identity:
    """Exchange the bearer token for an HttpOnly cookie, which lasts 14 days or as long as the token."""
    if hasattr(request.state, "session"):
        raise Refusal(403, "A sign-in cannot prolong itself. Sign in with the token.")
    installation = caller.installation
    response.set_cookie(
        COOKIE,
        start_session(installation, caller.token),
        max_age=SESSION_LIFETIME // SECOND,
        httponly=True,
        # Not strict: the link in an alert's mail must open signed in.
        samesite="lax",
        secure=request.url.scheme == "https" or (installation.settings.public_url or "").startswith("https:"),
    )
    return who_am_i(caller)


@router.delete("/session", status_code=204)
def sign_out(caller: Anyone, request: Request, response: Response) -> None:
    """End the browser's sign-in. The token stays valid."""
    if hasattr(request.state, "session"):
        end_session(caller.installation, request.state.session)
    response.delete_cookie(COOKIE, httponly=True)
