"""Refusals that are not about the content of some input."""

import difflib
from collections.abc import Iterable

from shm.errors import ExpectedError, InputError


class NotFound(ExpectedError, LookupError):
    """A structure, signal or record of this name does not exist."""


class Outdated(InputError):
    """Someone else has changed what this change was based on."""


class ServiceError(ExpectedError):
    """The service cannot start, or could not do what was asked of it."""


def not_found(what: str, name: str, known: Iterable[str], advice: str = "") -> NotFound:
    names = list(known)
    nearest = [one for one in names if one.lower() == name.lower()] or difflib.get_close_matches(name, names, n=1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else advice
    return NotFound(f"There is no {what} {name!r}. {hint}".strip())
