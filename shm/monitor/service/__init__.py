"""The parts of the running service: ingest, the alert loop, scheduled jobs and delivery."""

from shm.monitor.service.service import Service

__all__ = ["Service"]
