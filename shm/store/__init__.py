"""Readings and state, with their back ends and migrations."""

from shm.store.errors import StoreError
from shm.store.journal import Entry, Run
from shm.store.store import Store
from shm.store.tables.structures import Series

__all__ = ["Entry", "Run", "Series", "Store", "StoreError"]
