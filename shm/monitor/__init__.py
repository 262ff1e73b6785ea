"""The running service, and all that commands and the API do with stored data."""

from shm.monitor.installation import Applied, Installation

__all__ = ["Applied", "Installation"]
