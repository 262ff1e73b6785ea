"""`[structure]`: which structure this is."""

import re
from contextlib import suppress
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PlainValidator

from shm.structure.context import Context, Reported
from shm.structure.fields import Duration, Moment, Table
from shm.structure.problems import suggestion


def check_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", text):
        raise ValueError("An id has 1 to 64 letters (A to Z), digits, - and _. Put the full name under 'name'.")
    return text


def _zone(name: Any) -> ZoneInfo:
    # "localtime" would move the calendar blocks with the machine.
    if isinstance(name, str) and name != "localtime":
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    hint = suggestion(str(name), sorted(available_timezones() - {"localtime"}))
    hint = hint if hint.startswith("Did") else 'Write an IANA name such as "Europe/Berlin".'
    raise ValueError(f"{name!r:.60} is not a time zone. {hint}")


class Header(Table):
    id: Annotated[str, AfterValidator(check_id)]
    name: str = Field("", max_length=200)
    description: str = Field("", max_length=2000)
    timezone: Annotated[ZoneInfo, PlainValidator(_zone)] = ZoneInfo("UTC")
    built: Moment | None = None
    service_life: Duration | None = None
    safety_class: int = Field(2, ge=1, le=3)
    simulated: bool = False


def load_header(context: Context) -> Header:
    """The header or, where it is faulty, a stand-in with which the other sections can still be checked."""
    header = Header(id="unknown")
    if "structure" not in context.document:
        context.report('The file needs a [structure] table with an id, such as id = "mill-road".')
    else:
        with suppress(Reported), context.at("structure"):
            header = context.validate(Header, context.document["structure"])
    context.loaded["structure"] = header
    return header
