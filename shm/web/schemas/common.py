"""Times, text, paging and problem documents."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from shm.monitor import Applied
from shm.signals.spans import Span
from shm.times import EARLIEST, LATEST, parse_time

T = TypeVar("T")

Time = Annotated[str, Field(json_schema_extra={"format": "date-time"}, examples=["2026-05-06T08:30:00Z"])]
Number = Annotated[int, Path(ge=1, lt=2**31, examples=[1])]
OptionalNumber = Annotated[int | None, Query(ge=1, lt=2**31)]

# With those that reverse a text, and halves of a character. Joiners and thin spaces are part of ordinary writing.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _typed_by_a_person(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError("It holds control characters. Write plain text.")
    return text.strip()


def _not_blank(text: str) -> str:
    if not text:
        raise ValueError("Write a few words; they go on record.")
    return text


Note = Annotated[str, Field(max_length=2000), AfterValidator(_typed_by_a_person)]
Reason = Annotated[Note, Field(min_length=1), AfterValidator(_not_blank)]

_A_TIME = "ISO 8601. Without an offset it is in the structure's time zone."
TimeText = Annotated[str, Field(max_length=40, description=_A_TIME, examples=["2026-05-06T08:30:00Z"])]
From = Annotated[str | None, Query(alias="from", max_length=40, description=_A_TIME)]
To = Annotated[str | None, Query(max_length=40, description=f"{_A_TIME} The end itself is not included.")]

_EARLIEST, _LATEST = parse_time("1700-01-01"), parse_time("9000-01-01")


def time_in(applied: Applied, text: str) -> int:
    return time_from(text, applied.structure.timezone)


def time_from(text: str, zone: tzinfo) -> int:
    # In a query, the + of an offset that was not escaped arrives as a space.
    head, space, offset = text.strip().rpartition(" ")
    if space and "T" in head:
        text = f"{head}+{offset}"
    at = parse_time(text, zone)
    if not _EARLIEST <= at <= _LATEST:
        raise ValueError(f"{text!r} is not between the years 1700 and 9000.")
    return at


def span_in(applied: Applied, start: str | None, end: str | None) -> Span:
    first, last = time_in(applied, start) if start else EARLIEST, time_in(applied, end) if end else LATEST
    if first >= last:
        raise ValueError("'from' must be before 'to'.")
    return first, last


class Answer(BaseModel):
    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def example(**members: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [members]})


class Because(Body):
    model_config = example(reason="Entered for the wrong span.")
    reason: Reason


class Withdrawal(Answer):
    """What is withdrawn no longer counts, and stays on record."""

    at: Time
    by: str
    reason: str


class Page(Answer, Generic[T]):
    # Before Python 3.13, pydantic searches the stack for the source of each Page[...], which slows every start.
    # So here, and in subclasses, a description needs Field.
    model_config = ConfigDict(use_attribute_docstrings=False)
    items: list[T]
    total: int = Field(description="Of all pages together.")
    limit: int
    offset: int
    next_offset: int | None = Field(description="The `offset` of the next page; null on the last.")


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    offset: int = 0

    def page(self, items: Sequence[T], total: int) -> Page[T]:
        following = self.offset + self.limit
        return Page(
            items=list(items),
            total=total,
            limit=self.limit,
            offset=self.offset,
            next_offset=following if following < total else None,
        )

    def cut(self, kind: type[T], everything: Sequence[Any]) -> Page[T]:
        assert issubclass(kind, BaseModel)
        part = everything[self.offset : self.offset + self.limit]
        return self.page([kind.model_validate(item) for item in part], len(everything))


Offset = Annotated[int, Query(ge=0, lt=2**31, description="How many items to skip.")]


async def _paging(limit: Annotated[int, Query(ge=1, le=1000)] = 100, offset: Offset = 0) -> Paging:
    return Paging(limit, offset)


Paged = Annotated[Paging, Depends(_paging)]


class Fault(Answer):
    line: int
    message: str


class Problem(Answer):
    """RFC 9457."""

    model_config = example(type="about:blank", title="Not Found", status=404, detail="There is no structure 'mill'.")
    type: str
    title: str
    status: int
    detail: str
    """What is wrong, and what to do."""
    errors: list[Fault] = []
    """Of a structure file: each fault with its line."""
