"""The web application: its routes, behind one gate."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI
from prometheus_client.core import Metric

from shm.monitor import Installation
from shm.web import assets, downloads, pages, probes
from shm.web.addresses import API
from shm.web.api import ROUTERS
from shm.web.gate import Gate
from shm.web.limits import Computations
from shm.web.metrics import Traffic
from shm.web.openapi import describe
from shm.web.problems import answer_errors


def create_app(
    installation: Installation,
    health: Callable[[], Mapping[str, str | None]],
    metrics: Callable[[], Iterable[Metric]] = list,
    *,
    probes_only: bool = False,
) -> FastAPI:
    """`health` gives each part of the service with its problem, or None while it works."""
    app = FastAPI(
        title="bridge-shm",
        version=version("bridge-shm"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.installation = installation
    app.state.health = health
    app.state.metrics = metrics
    app.state.computations = Computations()
    app.state.traffic = Traffic()
    app.add_middleware(Gate, installation=installation, traffic=app.state.traffic)
    answer_errors(app)
    app.include_router(probes.router)
    if probes_only:
        return app
    for router in (*ROUTERS, downloads.router):
        app.include_router(router, prefix=API)
    for router in (*pages.ROUTERS, assets.router):
        app.include_router(router, include_in_schema=False)
    app.openapi = partial(describe, app)  # type: ignore[method-assign]
    return app
