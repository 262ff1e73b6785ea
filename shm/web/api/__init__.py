"""The routes under /api/v1. Pages call these same functions, so the API offers all that they show."""

from shm.web.api import administration, readings, session, structures

ROUTERS = tuple(module.router for module in (structures, readings, session, administration))
