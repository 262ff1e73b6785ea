"""What one process of the service does, where there are several."""

import re
import zlib
from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    INGEST = "ingest"
    SCHEDULER = "scheduler"
    DELIVERY = "delivery"
    WEB = "web"


@dataclass(frozen=True)
class Share:
    """One of `count` parts of the structures. A structure's id alone decides its part, on every machine alike."""

    number: int = 1
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> "Share":
        found = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", text.strip())
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise ValueError(f"{text!r} is not a share. For two processes, give 1/2 to one and 2/2 to the other.")
        return cls(int(found[1]), int(found[2]))

    def __contains__(self, structure_id: object) -> bool:
        return zlib.crc32(str(structure_id).encode(errors="replace")) % self.count == self.number - 1

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"


@dataclass(frozen=True)
class Duties:
    roles: frozenset[Role] = frozenset(Role)
    share: Share = Share()

    @property
    def whole(self) -> bool:
        return self == Duties()

    def __str__(self) -> str:
        if self.whole:
            return "the service"
        roles = "+".join(role for role in Role if role in self.roles)
        return roles if self.share.count == 1 else f"{roles} {self.share}"
