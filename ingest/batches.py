"""What comes in, and what becomes of it. Times are microseconds since 1970, in UTC."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
Values = NDArray[np.float64]

# NAN from a Campbell logger's integer variable, as a two-byte float, an integer and a four-byte float hold it
# (CR3000 manual, "Data Types, NAN, and ±INF").
CAMPBELL_NO_VALUE = (-7999.0, -2147483648.0, -2.147484e9)


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    received_at: int
    retained: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Batch:
    """Readings of one sensor, in the order found. NaN is a missing value; no value is infinite."""

    structure: str
    name: str
    times: Times
    values: Values
    unit: str | None = None
    stamped: bool = False  # The time is that of arrival, not of measurement.
    missing_codes: tuple[float, ...] = ()  # The format's own words for "no value", left in `values`.


@dataclass(frozen=True, slots=True)
class Rejection:
    """Readings that could not be read. One whose number is unknown counts as 1."""

    structure: str | None
    origin: str  # A topic, or a file and line.
    reason: str
    payload: bytes = b""
    count: int = 1
    is_message: bool = True  # Origin and payload can be run again as a message.
    retained: bool = False
    received_at: int | None = None  # Run again, values without a time get the stamp that they would have had.
