"""The API's reference, made from its OpenAPI document without any outside script."""

from collections import defaultdict

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from shm.web.rendering import render

router = APIRouter()


@router.get("/docs")
def reference_page(request: Request) -> HTMLResponse:
    document, groups = request.app.openapi(), defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            groups[operation["tags"][0]].append((method.upper(), path, operation))
    return render(request, "reference.html", document=document, groups=groups)
