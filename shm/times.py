"""Time as it is stored and passed everywhere: integer microseconds since 1970, in UTC."""

import re
import time
from datetime import UTC, datetime, timedelta, tzinfo

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 36525 * DAY // 100

# Open ends of a span, with room left to add a reach without overflowing int64.
EARLIEST = -(2**62)
LATEST = 2**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Python takes any character between date and time, and so would read the Unix time 1701011200000 as the year 1701.
_DATE_THEN_TIME = re.compile(r"(\d{4}-\d\d-\d\d|\d{8})([Tt _].+)?")


def now() -> int:
    return time.time_ns() // 1000


def from_datetime(moment: datetime) -> int:
    """The time of a datetime that has a zone; exact, unlike `timestamp()`."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def to_datetime(t: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=int(t))).astimezone(zone)


def iso(t: int) -> str:
    """ISO 8601 in UTC, with a fraction only where there is one."""
    return to_datetime(t).isoformat().replace("+00:00", "Z")


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """Read an ISO 8601 date or time. One without an offset is taken to be in `zone`."""
    try:
        if not _DATE_THEN_TIME.fullmatch(text.strip()):
            raise ValueError
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{text!r} is not a time. Write it as 2025-05-06 or 2025-05-06T08:30:00Z.") from None
    return from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def duration(length: int) -> str:
    for size, unit in ((DAY, "days"), (HOUR, "h"), (MINUTE, "min")):
        if length >= 2 * size or (length == size != DAY):
            return f"{length / size:.3g} {unit}"
    return f"{length / SECOND:.3g} s"
