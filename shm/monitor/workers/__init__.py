"""Costly work in processes of its own, so that one structure can harm neither another nor ingest."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from shm.monitor.workers.cluster import ClusterAway, ClusterPool
from shm.monitor.workers.pool import WorkerFailed, WorkerPool

if TYPE_CHECKING:
    from shm.monitor.installation import Installation

__all__ = ["ClusterAway", "ClusterPool", "WorkerFailed", "WorkerPool", "run_analysis", "run_isolated"]

Result = TypeVar("Result")


def run_isolated(installation: "Installation", function: Callable[..., Result], *arguments: Any) -> Result:
    """Call the module-level `function(installation, *arguments)` in a worker, under the time limit.

    These workers are not the scheduler's, so what users ask for cannot hold up an assessment that is due.
    """
    return installation.workers.run(function, *arguments)


def run_analysis(installation: "Installation", function: Callable[..., Result], *arguments: Any) -> Result:
    """As `run_isolated`, on the cluster if there is one. For work that needs no file of this machine."""
    return (installation.cluster or installation.workers).run(function, *arguments)
