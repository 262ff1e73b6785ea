"""Readings come before readers. Both share one interpreter, so while messages queue up, reading requests take turns."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

SHARE_OF_TIME = 0.1
LONGEST_WAIT = 8.0  # seconds

_A_BACKLOG = 2**16  # bytes
# A broker sends in bursts, and what is taken must still be compared and stored.
_STILL_BEHIND_FOR = 1.5
_LONGEST_PAUSE = 4.0
_LOOK_EVERY = 0.02


class Precedence:
    """For the event loop only."""

    def __init__(self, backlog: Callable[[], int]) -> None:
        self._backlog = backlog
        self._behind_until = 0.0
        self._queue = asyncio.Lock()
        self._next_turn = 0.0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if not self._ingest_is_behind():
            yield
            return
        # However long the backlog lasts, people must see how their bridges stand.
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_WAIT), self._queue:
                while self._ingest_is_behind() and time.monotonic() < self._next_turn:
                    await asyncio.sleep(_LOOK_EVERY)
        started = time.monotonic()
        # Until it ends, or for no longer than this: it may only be waiting for a worker.
        self._next_turn = started + _LONGEST_PAUSE
        try:
            yield
        finally:
            self._next_turn = started + min((time.monotonic() - started) / SHARE_OF_TIME, _LONGEST_PAUSE)

    def _ingest_is_behind(self) -> bool:
        if self._backlog() >= _A_BACKLOG:
            self._behind_until = time.monotonic() + _STILL_BEHIND_FOR
        return time.monotonic() < self._behind_until
