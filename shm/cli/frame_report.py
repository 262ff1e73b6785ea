"""The frames of an assessment as tables for a terminal."""

from collections.abc import Mapping
from typing import Any

from shm.cli.output import print_table, say
from shm.wording import beta_text

Json = Mapping[str, Any]


def print_frames(states: Json) -> None:
    for name, state in states.items():
        for key, frame in (state.get("frames") or {}).items():
            factors = ", ".join(f"{kind} {_factor(limit)}" for kind, limit in frame["at_medians"].items())
            say(f"Load factors of {key} in {name}, at the medians: {factors}\n")
            if rows := [[beta_text(one["beta"]), one["mode"], _hinges(one)] for one in frame["mechanisms"]]:
                print_table(["First-order beta", "Mode", "Hinges"], rows)
                say()


def _factor(limit: Json) -> str:
    return "unlimited" if limit["mode"] == "unlimited" else f"{limit['factor']:.3f}"


def _hinges(limit: Json) -> str:
    return ", ".join(f"{hinge['member']} at {hinge['at']}" for hinge in limit["hinges"])
