"""Topic filters (MQTT 3.1.1, section 4.7)."""

from collections.abc import Iterable
from typing import Any


def covers(wide: str, narrow: str) -> bool:
    """Whether the filter `wide` matches the topic `narrow`, or every topic that the filter `narrow` matches."""
    outer, inner = wide.split("/"), narrow.split("/")
    if narrow.startswith("$") and outer[0] in ("+", "#"):
        return False
    for position, level in enumerate(outer):
        if level == "#":
            return True
        if position == len(inner) or inner[position] == "#" or level not in ("+", inner[position]):
            return False
    return len(outer) == len(inner)


class Filters:
    """Many filters as a tree of their levels, so that a look costs the same however many there are.

    paho's own tree recurses once for each level, which a long topic would not survive.
    """

    def __init__(self, filters: Iterable[str]) -> None:
        self._root: dict[str | None, Any] = {}
        for one in filters:
            node = self._root
            for level in one.split("/"):
                node = node.setdefault(level, {})
            node[None] = one

    def covering(self, narrow: str) -> list[str]:
        nodes, ends = [self._root], []
        for level in narrow.split("/"):
            ends += [node["#"] for node in nodes if "#" in node]
            if not (nodes := [node[key] for node in nodes for key in {level, "+"} if key in node]):
                break
        ends += [*nodes, *(node["#"] for node in nodes if "#" in node)]
        return sorted({end[None] for end in ends if None in end and covers(end[None], narrow)})


def without_covered(topics: Iterable[str]) -> list[str]:
    """Leave out filters that another covers: a broker may deliver a message once for each that matches."""
    unique = sorted(set(topics))
    filters = Filters(unique)
    return [topic for topic in unique if filters.covering(topic) == [topic]]
