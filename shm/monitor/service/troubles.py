"""What is wrong with the service itself: kept for the health check, logged once, and raised as `system` alerts."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from shm.monitor.alerting import report_trouble
from shm.monitor.errors import ServiceError
from shm.monitor.installation import Installation
from shm.store import StoreError

log = logging.getLogger(__name__)

# The name of what fails, and the structure if it fails for one alone.
_Key = tuple[str, str | None]


class Troubles:
    """Safe to share between threads. Noting a trouble needs no store, since the store may be the trouble."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._lock = threading.Lock()
        self._present: dict[_Key, str | None] = {}
        self._unreported: dict[_Key, list[str | None]] = {}

    def note(self, source: str, problem: str | None, structure_id: str | None = None) -> bool:
        """None says that it works. Return whether this is news."""
        key = source, structure_id
        with self._lock:
            # The first word of health counts too: an earlier run of the service may have left an alert.
            if key in self._present and self._present[key] == problem:
                return False
            recovered = problem is None and self._present.get(key)
            self._present[key] = problem
            # A trouble that is over before it can be stored is still reported.
            earlier = [one for one in self._unreported.get(key, []) if one and problem is None]
            self._unreported[key] = [*earlier[-1:], problem]
        if problem:
            log.error("%s: %s", _title(key), problem)
        elif recovered:
            log.info("%s works again", _title(key))
        return True

    def note_error(self, source: str, error: Exception, structure_id: str | None = None) -> bool:
        news = self.note(source, describe(error), structure_id)
        if news and not _foreseen(error):
            log.error("This is a fault in bridge-shm. Please report it.", exc_info=error)
        return news

    @contextmanager
    def watching(self, source: str, structure_id: str | None = None) -> Iterator[None]:
        """Note how the work inside ends, and let no error out."""
        try:
            yield
        except Exception as error:
            self.note_error(source, error, structure_id)
        else:
            self.note(source, None, structure_id)

    def of(self, source: str, structure_id: str | None = None) -> str | None:
        return self._present.get((source, structure_id))

    def report(self) -> None:
        """Raise and clear the alerts for what has changed. What cannot be stored now is tried again."""
        with self._lock:
            waiting = dict(self._unreported)
        for key, problems in waiting.items():
            for problem in problems:
                report_trouble(self._installation, key[0], problem, key[1])
            with self._lock:
                if self._unreported[key] is problems:
                    del self._unreported[key]


def describe(error: Exception) -> str:
    return str(error) if _foreseen(error) else f"An internal error occurred ({type(error).__name__}); see the log."


def _foreseen(error: Exception) -> bool:
    return isinstance(error, StoreError | ServiceError | OSError | ValueError)


def _title(key: _Key) -> str:
    return f"{key[0]} of {key[1]}" if key[1] else key[0]
