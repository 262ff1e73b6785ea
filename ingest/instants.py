"""Times as payloads and files write them, to the nearest microsecond."""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from ingest.batches import Times

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
END_OF_TIME = 253_402_214_400 * SECOND  # 9999-12-31: later times have no date.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BEYOND_MICROSECONDS = re.compile(r"[.,]\d{6}(\d)")
_UNIX_TEXT = re.compile(r"\d{1,20}(\.\d*)?", re.ASCII)
# 1e11 is the year 5138 in seconds and 1973 in milliseconds, and likewise for each further unit.
_UNIT_LIMITS = ((10**11, 10**9), (10**14, 10**6), (10**17, 10**3))


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def iso(t: int) -> str:
    return (_EPOCH + timedelta(microseconds=int(t))).isoformat().replace("+00:00", "Z")


def unix_unit(number: float) -> int:
    """Nanoseconds in the unit of a Unix time, told by its size."""
    return next((unit for limit, unit in _UNIT_LIMITS if number < limit), 1)


def from_unix(number: float, unit: int | None = None) -> int:
    if not 0 <= number < 2**63:
        raise ValueError(f"{str(number)[:40]} is not a Unix time.")
    unit = unit or unix_unit(number)
    whole = math.floor(number)
    t = (whole * unit + round((number - whole) * unit) + 500) // 1000
    if t >= END_OF_TIME:
        raise ValueError(f"{number} is not a Unix time.")
    return t


def may_be_packed(number: float) -> bool:
    """Of 12 or 14 digits, and as Unix milliseconds before 1993 or after 2600."""
    return 10**11 <= number < 7 * 10**11 or 2 * 10**13 <= number < 21 * 10**12


def from_number(number: float, zone: tzinfo | None = None) -> int:
    """A Unix time, or the digits of yymmddHHMMSS, yyyymmddHHMM or yyyymmddHHMMSS in `zone`."""
    if may_be_packed(number):
        digits = str(int(number))
        for full in (f"20{digits}", f"{digits}00") if len(digits) == 12 else (digits,):
            try:
                moment = datetime.fromisoformat(f"{full[:8]}T{full[8:]}")
            except ValueError:
                continue
            return from_datetime(_in_zone(moment, zone)) + round(number % 1 * SECOND)
    return from_unix(number)


def scale_to_microseconds(numbers: NDArray[np.int64] | NDArray[np.float64], unit: int) -> Times:
    """Numbers of `unit` nanoseconds. The whole part is scaled as an integer, so that no digit is lost."""
    if unit < 1000:
        return (numbers.astype(np.int64) * unit + 500) // 1000
    if numbers.dtype.kind == "i":
        return numbers.astype(np.int64) * (unit // 1000)
    whole = np.floor(numbers)
    return whole.astype(np.int64) * (unit // 1000) + np.floor((numbers - whole) * (unit // 1000) + 0.5).astype(np.int64)


def from_text(text: str, zone: tzinfo | None = None) -> int:
    """ISO 8601, or a number in quotes. A time without an offset needs `zone`."""
    text = text.strip()
    if _UNIX_TEXT.fullmatch(text):
        return from_number(float(text) if "." in text else int(text), zone)
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time. Send ISO 8601 with an offset, or a Unix time.") from None
    if moment.tzinfo is None:
        moment = _in_zone(moment, zone)
    beyond = _BEYOND_MICROSECONDS.search(text)
    t = from_datetime(moment) + bool(beyond and beyond[1] >= "5")
    if not 0 <= t < END_OF_TIME:
        raise ValueError(f"The time {text} is out of range. Check the sender's clock.")
    return t


def _in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    if zone is None:
        raise ValueError(
            f"The time {moment.isoformat()} has no offset. Send one, such as Z, or give its gateway a 'timezone'."
        )
    first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if first.utcoffset() != second.utcoffset():
        raise ValueError(
            f"The time {moment.isoformat()} is skipped or repeated when the clocks change in {zone}. "
            'If the logger stays on standard time, give its offset as the zone, such as "+01:00".'
        )
    return first
