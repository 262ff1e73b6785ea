"""Numbers, times and states as people read them."""

import math
import re
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from shm.monitor.portfolio import in_words
from shm.times import SECOND, now, parse_time, to_datetime
from shm.wording import LOWEST_PF, beta_text, change_text, is_off_scale, odds_text, target_text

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
    return NOTHING if value is None else beta_text(value, target).replace("-", "−")


def target(value: float | None) -> str:
    return NOTHING if value is None else target_text(value)


def beta_change(change: float | None, *betas: float | None) -> str:
    return NOTHING if change is None else change_text(change, *betas).replace("-", "−")


def beta_error(error: float | None, value: float | None) -> str:
    """The 95 % interval of a beta, unless it is negligible or the beta is not shown as a number."""
    if value is None or is_off_scale(value) or error is None or error < 0.001:
        return ""
    return f"± {number(error, digits=2)} (95 %)"


def probability(pf: float | None) -> str:
    return f"under {number(LOWEST_PF).removeprefix('1 × ')}" if pf is not None and pf < LOWEST_PF else number(pf, "", 3)


def signed(value: float | None) -> str:
    if value is None:
        return NOTHING
    return f"{value:+.2f}".replace("-", "−") if round(value, 2) else "0.00"


def odds(pf: float | None) -> str:
    return NOTHING if pf is None else odds_text(pf)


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


FILTERS = (
    *(number, unit_text, signed, years, counted, words, when, prose, day, ago, elapsed),
    *(beta, target, beta_change, beta_error, probability, odds),
)
