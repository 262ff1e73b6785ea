"""What every request passes before any route sees it: who asks, from where, how often and how much."""

import time
from contextlib import nullcontext
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import RedirectResponse, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ingest.payloads import MAX_PAYLOAD
from shm.monitor import Installation
from shm.monitor.tokens import find_session, find_token
from shm.store import StoreError
from shm.store.tables.tokens import Token
from shm.web import limits
from shm.web.addresses import API, SIGN_IN, is_for_people, is_open, is_page
from shm.web.metrics import Traffic
from shm.web.precedence import Precedence
from shm.web.problems import Refusal, problem_response

COOKIE = "shm_session"
OWN_PAGE_HEADER = "X-Requested-With"

_SECURITY_HEADERS = {
    # Plotly styles its own elements, hence the inline styles. No inline script is allowed.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Gate:
    def __init__(self, app: ASGIApp, installation: Installation, traffic: Traffic) -> None:
        self._app = app
        self._installation = installation
        self._traffic = traffic
        self._rate = limits.RateLimit(installation.settings.requests_per_second)
        self._precedence = Precedence(lambda: installation.ingest_backlog())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _SECURITY_HEADERS.items():
                    headers.setdefault(name, value)
                self._traffic.count(message["status"], time.perf_counter() - started)
            await send(message)

        request = Request(scope, receive)
        answer: ASGIApp = self._app
        try:
            if not is_open(scope["path"]):
                request.state.token = await self._identify(request)
            receive = await self._bounded_body(request)
        except (Refusal, StoreError, ClientDisconnect) as error:
            answer = _turned_away(request, error)
        reads = answer is self._app and request.method == "GET" and is_for_people(scope["path"])
        async with self._precedence.turn() if reads else nullcontext():
            await answer(scope, receive, send_with_headers)

    async def _identify(self, request: Request) -> Token:
        token = None
        if authorization := request.headers.get("authorization"):
            scheme, _, secret = authorization.partition(" ")
            if scheme.lower() == "bearer":
                token = await run_in_threadpool(find_token, self._installation, secret.strip())
        # A proxy in front may add an Authorization of its own, such as Basic.
        if not (authorization or "").lower().startswith("bearer") and (session := request.cookies.get(COOKIE)):
            token = await run_in_threadpool(find_session, self._installation, session)
            request.state.session = session
            if token and request.method not in ("GET", "HEAD"):
                _require_own_page(request)
        self._rate.take(token.id if token else request.client and request.client.host)
        if token is None:
            raise Refusal(
                401,
                "This needs a token that is valid, and neither expired nor revoked. Send it as"
                " `Authorization: Bearer TOKEN`; `shm token create` makes one.",
                {"WWW-Authenticate": "Bearer"},
            )
        return token

    async def _bounded_body(self, request: Request) -> Receive:
        path = request.scope["path"]
        own_limit = self._own_limit(path)
        limit = own_limit or limits.JSON_BYTES
        declared = request.headers.get("content-length", "0")
        if declared.isdecimal() and (len(declared) > 18 or int(declared) > limit):
            raise limits.too_large(limit)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await request.receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise limits.too_large(limit)
            return message

        if own_limit or request.method in ("GET", "HEAD"):
            return counted
        body = await Request(request.scope, counted).body()
        limits.check_depth(body)
        waiting: list[Message] = [{"type": "http.request", "body": body}]

        async def again() -> Message:
            return waiting.pop() if waiting else await request.receive()

        return again

    def _own_limit(self, path: str) -> int | None:
        """Of the routes that read their bodies themselves, once they know that the caller may."""
        match path.removeprefix(API).split("/"):
            case ["", "structures", _, "readings"]:
                return MAX_PAYLOAD
            case ["", "structures", _, "imports"]:
                return int(self._installation.settings.upload_limit)
            case ["", "structures", _, "definition"] | ["", "structures", _, "draft", _] | ["", "check"]:
                return limits.DEFINITION_BYTES
        return None


def _require_own_page(request: Request) -> None:
    """Another site's page cannot set a header without a CORS preflight, which is never granted."""
    elsewhere = request.headers.get("sec-fetch-site", "same-origin") != "same-origin"
    if elsewhere or OWN_PAGE_HEADER not in request.headers:
        raise Refusal(403, "A change with a browser's sign-in must come from the dashboard itself.")


def _turned_away(request: Request, error: Exception) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    if isinstance(error, Refusal) and error.status_code == 401 and request.method == "GET" and is_page(path):
        wanted = quote(quote(path) + (f"?{query}" if query else ""), safe="")
        return RedirectResponse(SIGN_IN if path == "/" and not query else f"{SIGN_IN}?next={wanted}", 303)
    return problem_response(request, error)
