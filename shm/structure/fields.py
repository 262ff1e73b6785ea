"""The base of every section's schema, and the kinds of value that sections share."""

import math
from datetime import date, datetime, time, tzinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, PlainValidator

from shm.expressions.units import conversion, parse_duration, parse_quantity, parse_unit
from shm.times import YEAR, from_datetime

LONGEST_DURATION = 10_000 * YEAR


class Table(BaseModel):
    """A TOML table. Types are strict, so that `true` never becomes 1."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that the file sets."""
        return [key for key in keys if key in self.model_fields_set]


def _quantity(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError('Write a number, or a number with its unit such as "7.4 kN".')
    if not (abs(value) < 1e300 if not isinstance(value, str) else math.isfinite(parse_quantity(value)[0])):
        raise ValueError("Write a finite number.")
    return value if isinstance(value, str) else float(value)


def _delay(value: Any) -> int:
    if type(value) is int and value == 0:
        return 0
    if not isinstance(value, str):
        raise ValueError('Write a duration with its unit, such as "10 min" or "1 year".')
    duration = parse_duration(value)
    if not 0 <= duration <= LONGEST_DURATION:
        raise ValueError("A duration must lie between 0 and 10,000 years.")
    return duration


def _duration(value: Any) -> int:
    if duration := _delay(value):
        return duration
    raise ValueError("This duration must be longer than zero.")


def _moment(value: Any) -> datetime:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            value = None
    if not isinstance(value, date) or not 1000 <= value.year <= 9000:
        raise ValueError("Write a date such as 2025-01-01, or a time such as 2025-01-01T08:00:00Z.")
    return value if isinstance(value, datetime) else datetime.combine(value, time())


def _unit(text: str) -> str:
    parse_unit(text)
    return text.strip()


def _formula(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError('Write a formula in quotes, such as "R - P".')
    return value if isinstance(value, str) else repr(_quantity(value))


Quantity = Annotated[float | str, PlainValidator(_quantity, json_schema_input_type=float | str)]
"""A number in the unit of its sensor or variable, or text with a unit of its own. Read it with `in_unit`."""
Duration = Annotated[int, PlainValidator(_duration, json_schema_input_type=str)]
Delay = Annotated[int, PlainValidator(_delay, json_schema_input_type=str | Literal[0])]
"""A duration that may be zero."""
Moment = Annotated[datetime, PlainValidator(_moment)]
"""Read it with `time_of`."""
UnitText = Annotated[str, AfterValidator(_unit)]
Formula = Annotated[str, PlainValidator(_formula, json_schema_input_type=str | float)]


def in_unit(quantity: float | str, unit: str, *, difference: bool = False) -> float:
    """A quantity as a number in `unit`. A `difference`, such as a std in K, ignores the zero of its scale."""
    if not isinstance(quantity, str):
        return float(quantity)
    value, own = parse_quantity(quantity)
    if not own.text:
        return value
    scale, offset = conversion(own.text, unit)
    return value * scale + (0.0 if difference else offset)


def time_of(moment: datetime, zone: tzinfo) -> int:
    """A moment without an offset is local to the structure."""
    return from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))
