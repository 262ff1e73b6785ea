"""The running service, and all that commands and the API do with stored data."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shm.monitor.installation import Applied, Installation
else:

    def __getattr__(name: str) -> object:
        # Dask imports `workers` in its event loop, which must not stand still for all the numerics.
        if name not in __all__:
            raise AttributeError(name)
        from shm.monitor import installation

        return getattr(installation, name)


__all__ = ["Applied", "Installation"]
