"""What supervisors and Prometheus ask."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from shm.web.access import Reader
from shm.web.metrics import exposition
from shm.web.problems import Refusal
from shm.web.schemas.common import Answer

router = APIRouter(tags=["Service"])


class Probe(Answer):
    status: str


@router.get("/healthz")
async def alive() -> Probe:
    """200 while the process answers. Needs no token."""
    return Probe(status="ok")


@router.get("/readyz")
def ready(request: Request) -> Probe:
    """200 while ingest, scheduler, delivery and the store all work, otherwise 503. Needs no token."""
    if any(problem is not None for problem in request.app.state.health().values()):
        raise Refusal(503, "The service is not ready.")
    return Probe(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(caller: Reader, request: Request) -> PlainTextResponse:
    """Prometheus metrics of the structures that the token reaches."""
    state = request.app.state
    text = exposition(caller.installation, caller.token.structure, state.health(), state.traffic, state.metrics())
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
