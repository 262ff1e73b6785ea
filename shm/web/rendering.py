"""Templates into pages. Whatever is put into one is escaped."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from shm.monitor.tokens import RIGHTS
from shm.web import assets, wording
from shm.web.addresses import API
from shm.web.charts.drawing import lay_out
from shm.web.charts.frames import frame_drawing

templates = Environment(
    loader=PackageLoader("shm.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.filters |= {function.__name__: function for function in wording.FILTERS}
templates.globals |= {"API": API, "STATES": wording.STATES, "BASES": wording.BASES, "VERSION": version("bridge-shm")}
templates.globals |= {"METHODS": wording.METHODS, "lay_out": lay_out, "frame_drawing": frame_drawing}


def render(
    request: Request, name: str, status: int = 200, headers: Mapping[str, str] | None = None, **values: Any
) -> HTMLResponse:
    token = getattr(request.state, "token", None)

    def here(**changes: object) -> str:
        """This page's address with another query. None takes a parameter away."""
        query = {key: value for key, value in {**request.query_params, **changes}.items() if value not in (None, "")}
        return f"?{urlencode(query)}"

    frame = {"token": token, "rights": RIGHTS[token.role] if token else (), "path": request.url.path, "here": here}
    return HTMLResponse(templates.get_template(name).render(frame | values, static=assets.address()), status, headers)
