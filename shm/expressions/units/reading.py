"""Reading a unit: symbols joined by * and /, with powers. Unlike arithmetic, it holds no factors and no sums."""

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NoReturn

from shm.expressions.units.symbols import look_up
from shm.expressions.units.unit import Unit, UnitError

_MAX_LENGTH = 200
_PLAIN = ("", "1", "-", "dimensionless", "unitless")
_SYMBOL = re.compile(r"(?:[^\W\d]|[%‰°])+")
_POWER = re.compile(r"\s*\^\s*(?:\((-?\d+/[1-9]\d*|-?\d+(?:\.\d+)?)\)|(-?\d+(?:\.\d+)?))")
# As in mm2 and s-1.
_ATTACHED_POWER = re.compile(r"(-?[1-9])(?!\d)")
_LOOK_ALIKES = str.maketrans({"μ": "u", "−": "-", "·": "*", "⋅": "*", "×": "*"})


def normalise(text: str) -> str:
    """One spelling for what keyboards and loggers write in several ways."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text.replace("º", "°").replace("˚", "°"))
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES).replace("**", "^").split())
    text = re.sub(r"(?i)(?:°|\bdeg(?:rees?)?\.?) ?([CF])(?:elsius|ahrenheit)?\b", lambda m: f"deg{m[1].upper()}", text)
    return {"C": "degC", "% RH": "%", "micro strain": "microstrain"}.get(text, text)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """The unit in `text`, which it keeps for display. An empty text is a plain number."""
    if len(text) > _MAX_LENGTH:
        raise UnitError(f"{text[:30]!r}... is too long for a unit. Write it as in kN or N/mm^2.")
    spelling = normalise(text)
    if spelling in _PLAIN:
        return Unit()
    reader = _Reader(text, "1" + spelling if spelling.startswith("/") else spelling)
    unit = reader.product()
    if reader.rest:
        reader.fail()
    return replace(unit, text=text.strip())


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except UnitError:
        return False
    return True


class _Reader:
    def __init__(self, text: str, spelling: str) -> None:
        self.text = text
        self.rest = spelling

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        if match := re.match(pattern, self.rest):
            self.rest = self.rest[match.end() :]
        return match

    def fail(self, advice: str = "Write it as in kN, kN*m, N/mm^2 or 1/K, without factors or sums") -> NoReturn:
        raise UnitError(f"{self.text.strip()!r} is not a unit. {advice}.")

    def product(self) -> Unit:
        unit, divided = self.factor(), False
        while joint := self.take(r" ?[*/] ?|[ .-](?![)\d])"):
            if "/" in joint[0]:
                unit, divided = unit / self.factor(), True
            elif divided and "*" not in joint[0]:
                self.fail("Put brackets around all that stands under the /")
            else:
                unit = unit * self.factor()
        return unit

    def factor(self) -> Unit:
        if self.take(r"1(?= ?/)"):
            return Unit()
        power = None
        if self.take(r"\( ?"):
            unit = base = self.product()
            if not self.take(r" ?\)"):
                self.fail("Check its brackets")
        else:
            unit = look_up((self.take(_SYMBOL) or self.fail())[0])
            # The stiffness kNm^2 is kN*m^2, and the stress Nmm-2 is N/mm^2.
            base = look_up(unit.symbols[-1][0])
            power = self.take(_ATTACHED_POWER)
        if power := power or self.take(_POWER):
            raised = base ** Fraction(power[power.lastindex or 0])
            return raised if base == unit else unit / base * raised
        return unit
