"""The parts of the running service: ingest, the alert loop, scheduled jobs and delivery."""

from shm.monitor.service.roles import Duties, Role, Share
from shm.monitor.service.service import Service

__all__ = ["Duties", "Role", "Service", "Share"]
