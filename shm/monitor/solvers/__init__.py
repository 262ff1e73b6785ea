"""Outside solvers: programs that the settings name, run with a time limit, side by side, and through a cache."""

from shm.monitor.solvers.cached import with_solvers

__all__ = ["with_solvers"]
