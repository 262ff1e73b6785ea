"""The routes under /api/v1. Pages call these same functions, so the API offers all that they show."""

from shm.web.api import (
    administration,
    alerts,
    assessments,
    definitions,
    evidence,
    imports,
    loads,
    outlook,
    planning,
    readings,
    session,
    signals,
    structures,
)

_IN_ORDER = structures, assessments, alerts, signals, loads, outlook, evidence, planning, definitions, readings, imports
ROUTERS = tuple(module.router for module in (*_IN_ORDER, session, administration))
