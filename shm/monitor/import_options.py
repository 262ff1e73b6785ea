"""What a logger file may leave open, as the command line, the API and the settings give it."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from shm.expressions.units import parse_quantity, parse_unit
from shm.structure.fields import Duration, in_unit
from shm.structure.zones import parse_zone
from shm.times import MINUTE

_NumberForm = Literal["unix", "excel", "matlab", "labview", "elapsed", "year"]
_PartsForm = Literal["day-hhmm", "day-hour-minute", "month-day-hhmm", "month-day-hour-minute"]


def _zone(text: str) -> str:
    parse_zone(text)
    return text


def _unit(text: str) -> str:
    parse_unit(text)
    return text.strip()


def _start(value: Any) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value).strip())
    except ValueError:
        moment = None
    if moment is None or not 1700 <= moment.year <= 2200:
        raise ValueError(f"{str(value)[:40]!r} is not a time. Write it as 2025-05-06T08:30:00Z.")
    return moment


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    number, unit = parse_quantity(value)
    if not unit.text:
        return number
    if unit.dimension == parse_unit("Hz").dimension and number > 0:
        return 1 / in_unit(value, "Hz")
    return in_unit(value, "s")


class ImportOptions(BaseModel):
    """Each field is the option of `shm import` with the same name. docs/files.md explains them."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    date_order: Literal["dmy", "mdy", "ymd", "ydm"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    time_format: Literal[_NumberForm, _PartsForm] | None = None
    time_column: Annotated[tuple[str, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] = ()
    name_column: str | None = None
    start: Annotated[datetime, BeforeValidator(_start)] | None = None
    interval: Annotated[float, BeforeValidator(_seconds), Field(ge=1e-6, lt=1e9)] | None = None
    """In seconds."""
    decimal: Literal["point", "comma", "space"] | None = None
    separator: Literal["comma", "semicolon", "tab", "space", "bar"] | None = None
    encoding: str | None = None
    ragged: bool = False
    skip_lines: int = Field(0, ge=0, le=10_000)
    accept_loss: bool = False
    sheet: str | None = None
    map: dict[str, str] = {}
    """From a column to its sensor, or to "" for none."""
    unit: dict[str, Annotated[str, AfterValidator(_unit)]] = {}
    """From a column to its true unit."""


class WatchSettings(ImportOptions):
    """`[[watch]]` in the settings. A relative folder lies in the data directory."""

    folder: Path
    structure: str
    pattern: str = "*"
    at_rest: Duration = 10 * MINUTE
    """A file that has not changed for this long is taken to be whole."""


def import_options(**given: Any) -> ImportOptions:
    """The options that are not None, or a ValueError in one line."""
    try:
        return ImportOptions(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise ValueError(f"--{option}: {first['msg'].removeprefix('Value error, ').rstrip('.')}.") from None
