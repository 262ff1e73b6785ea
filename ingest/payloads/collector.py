"""Gathers the readings of one message, so that a bad one is rejected alone."""

import math
import re
from datetime import tzinfo
from typing import Any

import numpy as np

from ingest import instants
from ingest.batches import Batch, Message, Rejection, Times, Values
from ingest.payloads.json_text import shown

MAX_NAMES = 10_000

_NUMBER = re.compile(r"[+-]?(\d++(\.\d*+)?|\.\d++)([eE][+-]?\d++)?|[+-]?(nan|inf|infinity)", re.ASCII | re.IGNORECASE)


def looks_like_a_number(item: Any) -> bool:
    return type(item) in (int, float) or (isinstance(item, str) and bool(_NUMBER.fullmatch(item.strip())))


def read_value(item: Any) -> float:
    """A finite number, also in quotes, or NaN for null."""
    if item is None:
        return math.nan
    if not looks_like_a_number(item):
        raise ValueError(f"{shown(item)} is not a number.")
    try:
        value = float(item)
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise ValueError(f"{shown(item)} is not a finite number. Send null for a missing value.")
    return value


def read_time(item: Any, zone: tzinfo | None = None) -> int:
    if type(item) in (int, float):
        return instants.from_number(item, zone)
    if isinstance(item, str):
        return instants.from_text(item, zone)
    raise ValueError(f"{shown(item)} is not a time. Send ISO 8601 with an offset, or a Unix time.")


def rejected(message: Message, structure: str | None, reason: str, count: int = 1) -> Rejection:
    return Rejection(
        structure, message.topic, reason, message.payload, count, True, message.retained, message.received_at
    )


class Collector:
    def __init__(self, message: Message, structure: str, missing_codes: tuple[float, ...] = ()) -> None:
        self._message = message
        self._structure = structure
        self._missing_codes = missing_codes
        self._batches: list[Batch] = []
        self._singles: dict[tuple[str, str | None, bool], tuple[list[int], list[float]]] = {}
        self._first_reason = ""
        self._rejected = 0

    def add(self, name: str, time: int | None, item: Any, unit: str | None = None) -> None:
        """Add one reading. Without a time it is stamped on arrival."""
        if time is None and self._message.retained:
            # The broker repeats it at every connect, and its age is unknown.
            return
        try:
            value = read_value(item)
        except ValueError as error:
            self.reject(f"{name[:80]}: {error}")
            return
        times, values = self._singles.setdefault((name, unit, time is None), ([], []))
        if len(self._singles) > MAX_NAMES:
            raise ValueError(f"The message names more than {MAX_NAMES:,} sensors.")
        if time is None and times:
            self.reject(f"{name[:80]}: several values in one message each need a time.")
            return
        times.append(self._message.received_at if time is None else time)
        values.append(value)

    def add_series(self, name: str, times: Times, values: Values, unit: str | None) -> None:
        if len(times):
            self._batches.append(Batch(self._structure, name, times, values, unit, False, self._missing_codes))

    def reject(self, reason: str, count: int = 1) -> None:
        self._first_reason = self._first_reason or reason
        self._rejected += count

    def result(self) -> tuple[list[Batch], list[Rejection]]:
        """The batches, and one rejection for all that was wrong: it holds a copy of the payload."""
        batches = self._batches + [
            Batch(
                self._structure, name, np.array(times, np.int64), np.array(values), unit, stamped, self._missing_codes
            )
            for (name, unit, stamped), (times, values) in self._singles.items()
        ]
        if not self._rejected:
            return batches, []
        message = self._message
        return batches, [rejected(message, self._structure, self._first_reason, self._rejected)]
