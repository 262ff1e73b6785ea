"""Which paths are what."""

API = "/api/v1"
SESSION = f"{API}/session"
SIGN_IN = "/sign-in"

_FOR_PROGRAMS = frozenset({"/healthz", "/readyz", "/metrics", "/openapi.json"})
_OPEN = frozenset({"/healthz", "/readyz", "/openapi.json", "/docs", SIGN_IN})


def is_page(path: str) -> bool:
    return not (path.startswith("/api/") or path in _FOR_PROGRAMS)


def is_open(path: str) -> bool:
    """Whether it needs no token. Whatever is not listed here does."""
    return path in _OPEN or path.startswith("/static/")


def is_for_people(path: str) -> bool:
    """Whether it can wait a moment. A supervisor's probe cannot, and a file costs nothing."""
    return not (is_open(path) or path in _FOR_PROGRAMS)
