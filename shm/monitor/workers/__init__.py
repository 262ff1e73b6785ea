"""Costly work in processes of its own, so that one structure can harm neither another nor ingest."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from shm.monitor.workers.pool import WorkerFailed, WorkerPool

if TYPE_CHECKING:
    from shm.monitor.installation import Installation

__all__ = ["WorkerFailed", "WorkerPool", "run_isolated"]

Result = TypeVar("Result")


def run_isolated(installation: "Installation", function: Callable[..., Result], *arguments: Any) -> Result:
    """Call the module-level `function(installation, *arguments)` in a worker, under the time limit.

    These workers are not the scheduler's, so what users ask for cannot hold up an assessment that is due.
    """
    return installation.workers.run(function, *arguments)
