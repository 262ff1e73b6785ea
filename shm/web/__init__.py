"""The HTTP API, the dashboard and the printable report: thin faces over `shm.monitor`."""

from shm.web.app import create_app

__all__ = ["create_app"]
