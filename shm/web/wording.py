"""Numbers, times and states as people read them."""

import math
import re
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from shm.monitor.portfolio import in_words
from shm.times import SECOND, now, parse_time, to_datetime

NOTHING = "–"

# Each state's words, and the look that it takes.
STATES = {
    "alarm": ("Alarm", "alarm"),
    "below_target": ("Below target", "below"),
    "warning": ("Warning", "warning"),
    "unknown": ("Unknown", "unknown"),
    "ok": ("In order", "ok"),
    "retired": ("Retired", "unknown"),
    "met": ("Meets target", "ok"),
    "was_met": ("Met target when last known", "unknown"),
    "met_unmonitored": ("Meets target, not yet monitored", "unknown"),
    "unmonitored": ("Not yet monitored", "unknown"),
    "undetermined": ("Undetermined", "unknown"),
    "working": ("Working", "ok"),
    "no_readings": ("No readings", "unknown"),
    "silent": ("Silent", "unknown"),
    "alert": ("Has an alert", "warning"),
    "flagged": ("Suspect", "warning"),
    "gaps": ("Gaps", "warning"),
}
BASES = {"prior": "Design assumption", "evidence": "Updated by evidence", "monitoring": "From monitoring"}
METHODS = {
    "ais": "Importance sampling",
    "mc": "Monte Carlo",
    "subset": "Subset simulation",
    "cornell": "Cornell",
    "response-surface": "Response surface",
}

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, unit: str = "", digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    if value and not 1e-3 <= abs(value) < 1e9:
        mantissa, _, exponent = f"{value:.{min(digits, 8) - 1}e}".partition("e")
        text = f"{float(mantissa):.8g} × 10{str(int(exponent)).translate(_RAISED)}"
    elif abs(value) >= 10 ** (digits - 1):
        text = f"{value:,.0f}"
    else:
        text = f"{value:,.{digits}g}"
    return f"{text.replace('-', '−')}\xa0{unit_text(unit)}".rstrip()


def unit_text(unit: str) -> str:
    signs = unit.replace("**", "^").replace("*", "·")
    return signs.replace("degC", "°C").replace("degF", "°F").replace("um/m", "µm/m")


def beta(value: float | None, target: float | None = None) -> str:
    """Never rounded up to a target that it misses."""
    if value is None:
        return NOTHING
    if target is not None and value < target and round(value, 2) >= round(target, 2):
        value = round(target, 2) - 0.01
    return f"{value:.2f}".replace("-", "−")


def signed(value: float | None) -> str:
    if value is None:
        return NOTHING
    return f"{value:+.2f}".replace("-", "−") if round(value, 2) else "0.00"


def odds(pf: float | None) -> str:
    """Such as "1 in 770,000"."""
    if pf is None:
        return NOTHING
    if pf > 0.5:
        return "over 99\xa0%" if pf > 0.99 else f"{100 * pf:.0f}\xa0%"
    if pf < 1e-12:
        return "less than 1 in a trillion"
    count = float(f"{1 / pf:.2g}")
    for word, size in (("billion", 1e9), ("million", 1e6)):
        if count >= size:
            return f"1 in {count / size:,g} {word}"
    return f"1 in {count:,g}"


def years(count: float | None) -> str:
    if count is None:
        return NOTHING
    return "1 year" if count == 1 else "over 1,000 years" if count > 1000 else number(count, "years", 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def words(name: str | None) -> str:
    return (name or "").replace("_", " ")


def when(time: str | None, zone: tzinfo | str = UTC, seconds: bool = False) -> str:
    if time is None:
        return NOTHING
    local = to_datetime(parse_time(time), ZoneInfo(zone) if isinstance(zone, str) else zone)
    name = local.tzname() or ""
    return f"{local.day} {local:%b %Y, %H:%M{':%S' if seconds else ''}}\xa0{name if name.isalpha() else f'UTC{name}'}"


def prose(text: str, zone: tzinfo | str = UTC) -> str:
    """A message, with its ISO times as the rest of the page has them."""

    def local(found: re.Match[str]) -> str:
        try:
            return when(found[0], zone, seconds=True)
        except (ValueError, OverflowError):
            return found[0]

    return re.sub(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z", local, text)


def day(time: str | None, zone: tzinfo = UTC) -> str:
    if time is None:
        return NOTHING
    local = to_datetime(parse_time(time, zone), zone)
    return f"{local.day} {local:%b %Y}"


def ago(time: str | None) -> str:
    if time is None:
        return "never"
    age = now() - parse_time(time)
    if age < -60 * SECOND:
        return f"{in_words(-age)} ahead"
    return "just now" if age < 15 * SECOND else f"{in_words(age)} ago"


def elapsed(time: str) -> str:
    return in_words(now() - parse_time(time))


FILTERS = (number, unit_text, beta, signed, odds, years, counted, words, when, prose, day, ago, elapsed)
