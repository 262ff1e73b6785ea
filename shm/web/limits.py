"""How much a caller may ask: requests a second, costly computations at once, and the size and depth of a body."""

import math
import re
import threading
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from shm.web.problems import Refusal

JSON_BYTES = 2**20
DEFINITION_BYTES = 4 * 2**20
JSON_DEPTH = 32
BURST_SECONDS = 10
COMPUTATIONS = 12
COMPUTATIONS_PER_TOKEN = 4

_CALLERS_REMEMBERED = 10_000
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class RateLimit:
    """A token bucket for each caller. For the event loop only."""

    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._burst = max(1.0, per_second * BURST_SECONDS)
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def take(self, caller: Hashable) -> None:
        at = time.monotonic()
        left, then = self._buckets.pop(caller, (self._burst, at))
        left = min(self._burst, left + (at - then) * self._per_second)
        self._buckets[caller] = (left - 1 if left >= 1 else left), at
        if len(self._buckets) > _CALLERS_REMEMBERED:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            wait = math.ceil((1 - left) / self._per_second)
            detail = f"Too many requests: the limit is {self._per_second:g} a second. Try again in {wait} s."
            raise Refusal(429, detail, {"Retry-After": str(wait)})


class Computations:
    """Bounds the requests that wait for a worker, so that they cannot take every thread of the server."""

    def __init__(self) -> None:
        self._running: Counter[int] = Counter()
        self._lock = threading.Lock()

    @contextmanager
    def slot(self, token: int) -> Iterator[None]:
        with self._lock:
            if self._running[token] >= COMPUTATIONS_PER_TOKEN or self._running.total() >= COMPUTATIONS:
                detail = "Too many computations are running. Try again when one of them has ended."
                raise Refusal(429, detail, {"Retry-After": "5"})
            self._running[token] += 1
        try:
            yield
        finally:
            with self._lock:
                self._running[token] -= 1


def too_large(limit: int) -> Refusal:
    return Refusal(413, f"The body is larger than the limit of {limit:,} bytes for this route.")


def check_depth(body: bytes) -> None:
    """Refuse deep JSON before a parser recurses into it."""
    depth = 0
    for bracket in _STRING.sub(b"", body).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > JSON_DEPTH:
            raise Refusal(422, f"The JSON is nested deeper than the limit of {JSON_DEPTH} levels.")
