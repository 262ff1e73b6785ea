"""The audit log, and what an administrator looks after."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from shm.monitor.tokens import RIGHTS
from shm.web.access import Administrator, Editor
from shm.web.api import administration
from shm.web.api.imports import list_rejections
from shm.web.pages.frame import ROWS, OptionalText, page
from shm.web.schemas.common import Offset, Paging

router = APIRouter()


@router.get("/audit")
def audit_page(request: Request, caller: Editor, structure: OptionalText = None, offset: Offset = 0) -> HTMLResponse:
    entries = administration.audit_log(caller, Paging(ROWS, offset), structure)
    return page(request, caller, "audit.html", entries=entries, only=structure)


@router.get("/admin")
def administration_page(request: Request, caller: Administrator, offset: Offset = 0) -> HTMLResponse:
    whole = caller.reaches(None)
    return page(
        request,
        caller,
        "administration.html",
        tokens=administration.list_tokens(caller, Paging(ROWS, offset)),
        roles=list(RIGHTS),
        health=administration.service_health(caller, request) if whole else None,
        rejected=list_rejections(caller, Paging(20)) if whole else None,
    )
