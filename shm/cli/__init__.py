"""The command `shm`."""

from shm.cli.app import main

__all__ = ["main"]
