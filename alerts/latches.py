"""From readings that are beyond or inside a limit to the stretches of an alert: delays and the hold against chatter.

Pure, and the same in any batching. Deadband, on-delay and off-delay have the meanings of ANSI/ISA-18.2.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerts.model import MINUTE, RANK

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

HOLD = 15 * MINUTE

_INSIDE, _BAND, _BEYOND = -1, 0, 1


@dataclass(frozen=True)
class Delays:
    """Without `off`, a latch clears at once; but one that returns within HOLD then needs HOLD inside to clear."""

    on: int = 0
    off: int | None = None

    @property
    def reach(self) -> int:
        """How far back readings can bear on a change."""
        return self.on + (HOLD if self.off is None else self.off)


NO_DELAYS = Delays()


class Latch(NamedTuple):
    """What one level remembers."""

    active: bool = False
    held: bool = False
    zone: int = _BAND  # of the last reading, with the time at which it was entered
    since: int = 0
    calm_since: int | None = None  # when the last activation came back inside

    @property
    def at_rest(self) -> bool:
        """Whether only a reading beyond the level can change it."""
        return not self.active and self.zone != _BEYOND


class Zones(NamedTuple):
    """Which readings speak for a level and which against it. One that does neither is in the deadband."""

    beyond: Mask
    inside: Mask


@dataclass(frozen=True)
class Stretch:
    """Readings at one severity. Unless `changed`, it continues the last stretch of the batch before."""

    at: int
    severity: str | None
    value: float
    changed: bool = True
    peak: float | None = None
    last_beyond_at: int | None = None


def severity_of(latches: Mapping[str, Latch]) -> str | None:
    return max((severity for severity, latch in latches.items() if latch.active), key=RANK.__getitem__, default=None)


def follow(
    latches: Mapping[str, Latch],
    times: Times,
    values: Values,
    zones: Mapping[str, Zones],
    delays: Delays = NO_DELAYS,
    sign: int = 1,
) -> tuple[dict[str, Latch], list[Stretch]]:
    """Advance the latch of each severity in `zones` over readings in order of time. Leave unknown readings out."""
    after = dict(latches)
    if not len(times):
        return after, []
    flips: dict[int, list[str]] = {}
    for severity, zone in zones.items():
        after[severity], indices = _flips(latches.get(severity, Latch()), times, zone, delays)
        for index in indices:
            flips.setdefault(index, []).append(severity)

    active = {severity for severity, latch in latches.items() if latch.active}
    starts = [(0, severity_of(latches))]
    for index in sorted(flips):
        active.symmetric_difference_update(flips[index])
        highest = max(active, key=RANK.__getitem__, default=None)
        if highest != starts[-1][1]:
            starts.append((index, highest))
    if starts == [(0, None)] or not zones:
        return after, []

    outside = ~np.logical_and.reduce([zone.inside for zone in zones.values()])
    ends = [index for index, _ in starts[1:]] + [len(times)]
    stretches = []
    for number, ((start, highest), end) in enumerate(zip(starts, ends, strict=True)):
        stretch = Stretch(int(times[start]), highest, float(values[start]), changed=number > 0)
        if highest is not None and len(chosen := start + np.flatnonzero(outside[start:end])):
            peak = sign * float(np.max(sign * values[chosen]))
            stretch = replace(stretch, peak=peak, last_beyond_at=int(times[chosen[-1]]))
        if stretch.changed or stretch.peak is not None:
            stretches.append(stretch)
    return after, stretches


def _flips(latch: Latch, times: Times, zones: Zones, delays: Delays) -> tuple[Latch, list[int]]:
    """The indices of the readings at which the latch turns. The loop runs once a turn, not once a reading."""
    if not latch.active and not zones.beyond.any():
        return Latch(calm_since=latch.calm_since), []
    zone = zones.beyond.astype(np.int8) - zones.inside
    entered = np.concatenate(([zone[0] != latch.zone], zone[1:] != zone[:-1]))
    since = np.concatenate(([latch.since], times[entered]))[np.cumsum(entered)]
    dwell = times - since
    raising = np.flatnonzero(zones.beyond & (dwell >= delays.on))
    clearing = np.flatnonzero(zones.inside & (dwell >= (delays.off or 0)))
    releasing = np.flatnonzero(zones.inside & (dwell >= HOLD)) if delays.off is None else clearing

    active, held, calm_since = latch.active, latch.held, latch.calm_since
    indices: list[int] = []
    while True:
        ripe = (releasing if held else clearing) if active else raising
        position = ripe.searchsorted(indices[-1] + 1 if indices else 0)
        if position == len(ripe):
            break
        index = int(ripe[position])
        indices.append(index)
        active = not active
        held = active and calm_since is not None and int(since[index]) - calm_since < HOLD
        if not active:
            calm_since = int(since[index])
    if not active and zone[-1] != _BEYOND:
        return Latch(calm_since=calm_since), indices
    return Latch(active, held, int(zone[-1]), int(since[-1]), calm_since), indices
