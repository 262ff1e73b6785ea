"""The first screen, and the way in."""

from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from shm.monitor.portfolio import Status
from shm.web.access import Reader
from shm.web.addresses import SIGN_IN
from shm.web.api.structures import Search, list_structures
from shm.web.pages.frame import ROWS, BlankIsNone, page
from shm.web.rendering import render
from shm.web.schemas.common import Offset, Paging

router = APIRouter()


@router.get("/")
def portfolio_page(
    request: Request,
    caller: Reader,
    search: Search = "",
    status: Annotated[Status | None, BlankIsNone] = None,
    offset: Offset = 0,
) -> HTMLResponse:
    found = list_structures(caller, Paging(ROWS, offset), search, status)
    return page(request, caller, "portfolio.html", found=found, search=search, chosen=status)


@router.get(SIGN_IN)
def sign_in_page(request: Request) -> HTMLResponse:
    return render(request, "sign_in.html")
