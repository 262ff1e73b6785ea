"""`[structure]`: which structure this is."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator

from shm.structure.context import Context, Reported
from shm.structure.fields import Duration, Moment, Table
from shm.structure.zones import named_zone, parse_zone


def check_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", text):
        raise ValueError("An id has 1 to 64 letters (A to Z), digits, - and _. Put the full name under 'name'.")
    return text


class Header(Table):
    id: Annotated[str, AfterValidator(check_id)]
    name: str = Field("", max_length=200)
    description: str = Field("", max_length=2000)
    timezone: Annotated[ZoneInfo, PlainValidator(lambda name: named_zone(name))] = ZoneInfo("UTC")
    logger_timezone: Annotated[tzinfo, PlainValidator(parse_zone)] | None = None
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
