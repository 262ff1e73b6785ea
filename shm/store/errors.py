"""What can go wrong with stored data."""

from shm.errors import ExpectedError


class StoreError(ExpectedError):
    """The store cannot do what was asked; the message says what to do."""


class StoreAway(StoreError):
    """The store does not work just now, whatever is asked of it."""


class JournalFull(StoreError):
    """No more readings can be accepted until the journal's followers catch up."""


def written_by_newer_version(what: object) -> StoreError:
    return StoreError(
        f"{what} was written by a newer version of bridge-shm and was left untouched. Upgrade bridge-shm."
    )
