"""Time zones as people write them."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from shm.structure.problems import suggestion


def named_zone(name: Any, advice: str = 'Write an IANA name such as "Europe/Berlin".') -> ZoneInfo:
    # "localtime" would move the calendar blocks with the machine.
    if isinstance(name, str) and name != "localtime":
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    hint = suggestion(str(name), sorted(available_timezones() - {"localtime"}))
    raise ValueError(f"{name!r:.60} is not a time zone. {hint if hint.startswith('Did') else advice}")


def parse_zone(text: Any) -> tzinfo:
    """The zone of a logger's clock, which may also be an offset that holds all year."""
    written = str(text).strip()
    if found := re.fullmatch(r"(?i:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", written):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    advice = 'Write "UTC", an offset such as "+01:00", or an IANA name such as "Europe/Berlin".'
    return named_zone("UTC" if written.upper() in ("UTC", "Z") else text, advice)
