"""What is wrong with the service itself: kept for the health check, logged once, and raised as `system` alerts."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from shm.errors import describe, explain
from shm.monitor.alerting import report_trouble
from shm.monitor.installation import Installation
from shm.store import StoreError
from shm.store.errors import StoreAway

log = logging.getLogger(__name__)

STORE = "store"
# Concerns the whole installation, whichever process finds it.
UNATTENDED = "unattended"
_LEFT = "The process that saw this has stopped. If it is not to start again, end this alert with `shm alerts close`."

# The name of what fails, and the structure if it fails for one alone.
_Key = tuple[str, str | None]


class Troubles:
    """Safe to share between threads. Noting a trouble needs no store, since the store may be the trouble.

    `process` tells this process's alerts from those of others, so that one that works clears no other's.
    """

    def __init__(self, installation: Installation, process: str = "") -> None:
        self._installation = installation
        self._process = process
        self._lock = threading.RLock()
        self._present: dict[_Key, str | None] = {}
        self._unreported: dict[_Key, list[str | None]] = {}
        # What waits for a store. However many parts these are, they make one alert.
        self._held_up: dict[_Key, str] = {}
        self._unheard: set[str] = set()

    def expect_word_on_the_stores(self, source: str) -> None:
        """Until `source` has tried them, an alert that an earlier run left about the stores is not cleared."""
        self._unheard.add(source)

    def note(self, source: str, problem: str | None, structure_id: str | None = None) -> bool:
        """None says that it works. Return whether this is news."""
        with self._lock:
            self._held_up.pop((source, structure_id), None)
            self._unheard.discard(source)
            if not self._held_up and not self._unheard:
                self._note((STORE, None), None)
            return self._note((source, structure_id), problem)

    def note_error(self, source: str, error: Exception, structure_id: str | None = None) -> None:
        if isinstance(error, StoreAway):
            with self._lock:
                if not self._held_up:
                    self._note((STORE, None), str(error))
                self._held_up[source, structure_id] = str(error)
        elif self.note(source, describe(error), structure_id):
            explain(error)

    def happened(self, source: str, event: str) -> None:
        """Something that is over already. Its alert stays in view until it is acknowledged."""
        with self._lock:
            self.note(source, event)
            self.note(source, None)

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
        return self._held_up.get((source, structure_id)) or self._present.get((source, structure_id))

    def unreported(self, source: str) -> str | None:
        """A trouble that goes on, and whose alert has not been stored."""
        return self._unreported.get((source, None), [None])[-1]

    def report(self) -> None:
        """Raise and clear the alerts for what has changed. What cannot be stored now is tried again."""
        with self._lock:
            waiting = dict(self._unreported)
        for key, problems in waiting.items():
            source = f"{key[0]} ({self._process})" if self._is_own(key) else key[0]
            for problem in problems:
                report_trouble(self._installation, source, problem, key[1])
            with self._lock:
                if self._unreported[key] is problems:
                    del self._unreported[key]

    def leave(self) -> None:
        """One of several processes may never start again, and no other clears its alerts."""
        with self._lock:
            for key, problem in list(self._present.items()):
                if problem and self._is_own(key):
                    self._unreported[key] = [f"{problem} {_LEFT}"]
        with suppress(StoreError):
            self.report()

    def _is_own(self, key: _Key) -> bool:
        return bool(self._process) and not key[1] and key[0] != UNATTENDED

    def _note(self, key: _Key, problem: str | None) -> bool:
        # The first word of health counts too: an earlier run of the service may have left an alert.
        if key in self._present and self._present[key] == problem:
            return False
        recovered = problem is None and self._present.get(key)
        self._present[key] = problem
        # A trouble that is over before it can be stored is still reported.
        earlier = [one for one in self._unreported.get(key, []) if one and problem is None]
        self._unreported[key] = [*earlier[-1:], problem]
        title, fields = f"{key[0]} of {key[1]}" if key[1] else key[0], {"source": key[0], "structure": key[1]}
        if problem:
            log.error("%s: %s", title, problem, extra=fields)
        elif recovered:
            log.info("%s works again", title, extra=fields)
        return True
