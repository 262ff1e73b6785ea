"""Topic filters (MQTT 3.1.1, section 4.7)."""

from collections.abc import Iterable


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


def without_covered(topics: Iterable[str]) -> list[str]:
    """Leave out filters that another covers: a broker may deliver a message once for each that matches."""
    unique = sorted(set(topics))
    wild = [topic for topic in unique if "+" in topic or "#" in topic]
    return [topic for topic in unique if not any(other != topic and covers(other, topic) for other in wild)]
