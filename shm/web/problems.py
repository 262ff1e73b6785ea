"""Refusals as RFC 9457 problem documents, or as a page where a person is browsing."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from alerts.model import UnknownAlert
from shm.errors import explain, is_bad_input
from shm.monitor.errors import NotFound, Outdated, ServiceError
from shm.store import StoreError
from shm.structure import StructureError
from shm.web.addresses import is_page
from shm.web.rendering import render

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class Refusal(HTTPException):
    """`members` extend the problem document."""

    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> None:
        super().__init__(status, detail, headers)
        self.members = members


def answer_errors(app: FastAPI) -> None:
    expected = (HTTPException, RequestValidationError, ClientDisconnect, ValueError, NotFound, UnknownAlert)
    for kind in (*expected, ServiceError, StoreError, Exception):
        app.add_exception_handler(kind, problem_response)


def problem_response(request: Request, error: Exception) -> Response:
    refusal = _as_refusal(error)
    problem = {
        "type": "about:blank",
        "title": HTTPStatus(refusal.status_code).phrase,
        "status": refusal.status_code,
        # A message may repeat input that is not Unicode.
        "detail": refusal.detail.encode(errors="backslashreplace").decode(),
        **refusal.members,
    }
    if is_page(request.url.path) and "text/html" in request.headers.get("accept", ""):
        return render(request, "problem.html", status=refusal.status_code, headers=refusal.headers, problem=problem)
    return JSONResponse(problem, refusal.status_code, refusal.headers, MEDIA_TYPE)


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException(status_code=404):
            return Refusal(404, "There is nothing at this address. /docs lists the routes of the API.")
        case HTTPException():
            return Refusal(error.status_code, error.detail, error.headers)
        case RequestValidationError():
            faults = [f"{'.'.join(map(str, one['loc'][1:])) or one['loc'][0]}: {_plain(one)}" for one in error.errors()]
            return Refusal(422, "; ".join(faults[:10])[:2000])
        case ClientDisconnect():
            return Refusal(400, "The request ended before its body did.")
        case StructureError():
            return Refusal(422, str(error), errors=[problem._asdict() for problem in error.problems])
        case Outdated():
            return Refusal(412, str(error))
        case ValueError() if is_bad_input(error):
            return Refusal(422, str(error))
        case ValueError():
            # The server logs every other kind of fault, since those are raised again after the answer.
            explain(error)
        case NotFound() | UnknownAlert():
            return Refusal(404, str(error))
        case ServiceError():
            return Refusal(503, str(error))
        case StoreError():
            # Its message names paths, which are the operator's business.
            log.error("%s", error)
            return Refusal(503, "The store is not available. Try again; the service's log has the cause.")
    return Refusal(500, "The service failed unexpectedly. Its log has the cause.")


def _plain(fault: Mapping[str, Any]) -> str:
    return fault["msg"].removeprefix("Value error, ")
