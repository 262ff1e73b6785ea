"""A property that varies along members: a variable for each place of a frame (Müller and Broßmann, eq. 24)."""

import math
from collections.abc import Mapping
from itertools import combinations

from shm.assessment.expansion.terms import Terms, with_frames
from shm.expressions import Expression, parse
from shm.mechanics.frames.model import Entry
from shm.mechanics.frames.parts import Point
from shm.structure.along import Along
from shm.structure.models.frame_calls import FrameCall

MOST_PLACES = 150
# Every frame has its own coordinates, so only places of one frame, and if need be of one member, are correlated.
Region = tuple[str, str | None]


def spread_over_places(terms: Terms, along: Mapping[str, Along]) -> None:
    """The variable itself is the value at its first place, which is also what a formula outside the frame sees."""
    places: dict[str, dict[tuple[Region, Point], str]] = {name: {} for name in along}

    def local(name: str, frame: str, entry: Entry) -> Expression:
        region = (frame, None if along[name].across_members else entry.member or str(entry.point))
        own, key = places[name], (region, (round(entry.point[0], 3), round(entry.point[1], 3)))
        if key not in own:
            own[key] = terms.add(name, terms.variables[name]) if own else name
        return parse(own[key])

    def change(call: FrameCall, formulas: list[Expression]) -> Expression:
        return call.taking(
            [
                formula.substitute({name: local(name, call.frame, entry) for name in sorted(formula.names & {*along})})
                for formula, entry in zip(formulas, call.model.entries, strict=True)
            ]
        )

    terms.g = with_frames(terms.g, change)
    for name, own in places.items():
        if len(own) > MOST_PLACES:
            raise ValueError(f"{name} varies over {len(own)} places, and at most {MOST_PLACES} can be computed.")
        for ((region, point), first), ((other_region, other), second) in combinations(own.items(), 2):
            if region == other_region and (rho := along[name].correlation(math.dist(point, other))):
                terms.correlations[first, second] = rho
