"""Styles and scripts. plotly.js comes from the installed package, so that no page needs the internet."""

import gzip
import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

router = APIRouter()

_PLOTLY = "plotly.min.js"
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def own_files() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (files("shm.web") / "static").iterdir() if path.is_file()}


@cache
def address() -> str:
    """It changes with the content, so that browsers may keep the files for good."""
    content = b"".join(own_files()[name] for name in sorted(own_files())) + version("plotly").encode()
    return f"/static/{hashlib.sha256(content).hexdigest()[:12]}"


@cache
def _content(name: str, packed: bool) -> bytes:
    content = (files("plotly") / "package_data" / _PLOTLY).read_bytes() if name == _PLOTLY else own_files()[name]
    return gzip.compress(content, 5) if packed else content


@router.get("/static/{edition}/{name}")
def asset(request: Request, edition: str, name: str) -> Response:
    if name != _PLOTLY and name not in own_files():
        raise HTTPException(404)
    packed = "gzip" in request.headers.get("accept-encoding", "")
    current = address().endswith(f"/{edition}")
    headers = {"Cache-Control": "max-age=31536000, immutable" if current else "no-store", "Vary": "Accept-Encoding"}
    if packed:
        headers["Content-Encoding"] = "gzip"
    return Response(_content(name, packed), media_type=_MEDIA_TYPES[name.rpartition(".")[2]], headers=headers)
