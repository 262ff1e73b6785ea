"""A signal against its warning and alarm levels, with a second as witness. Pure, and the same in any batching."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alerts.latches import NO_DELAYS, Delays, Latch, Mask, Stretch, Times, Values, Zones, follow
from alerts.model import ALARM, WARNING


@dataclass(frozen=True)
class Rule:
    levels: Mapping[str, float]  # by severity
    sign: int = 1  # -1 for "below"
    deadband: float = 0.0
    delays: Delays = NO_DELAYS

    def beyond(self, values: Values, severity: str | None = None) -> Mask:
        """Which values have passed the level of `severity`, or any level. One exactly at a level has not."""
        levels = [self.sign * level for name, level in self.levels.items() if severity in (None, name)]
        return self.sign * values > min(levels, default=np.inf)


@dataclass(frozen=True)
class Memory:
    """The latches of a threshold, and those of the doubt in its sensor."""

    limit: Mapping[str, Latch] = field(default_factory=dict)
    doubt: Mapping[str, Latch] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)  # as last used


def compare(
    rule: Rule, memory: Memory, times: Times, values: Values, flagged: Mask, contradicted: Mask
) -> tuple[Memory, list[Stretch], list[Stretch]]:
    """Follow readings in order of time; give the new memory and the stretches of the limit and of the doubt.

    A reading that is missing, flagged or contradicted neither raises nor clears the limit. One of the last two that
    lies beyond a level raises the doubt: as an alarm if it is beyond the alarm level and nothing speaks against it.
    """
    present = ~np.isnan(values)
    trusted = present & ~flagged & ~contradicted
    # A level that is gone still judges the alert that it raised, until a reading clears it.
    gone = {name: level for name, level in memory.levels.items() if memory.limit.get(name, Latch()).active}
    levels = gone | dict(rule.levels)
    good_times, good = (times, values) if trusted.all() else (times[trusted], values[trusted])
    signed = rule.sign * good
    zones = {
        name: Zones(rule.beyond(good, name), signed <= rule.sign * level - rule.deadband)
        for name, level in levels.items()
    }
    limit, limit_stretches = follow(memory.limit, good_times, good, zones, rule.delays, rule.sign)

    doubted = rule.beyond(values) & ~trusted
    telling = doubted | trusted
    grave = rule.beyond(values, ALARM) & flagged & ~contradicted
    zones = {name: Zones(mask[telling], ~mask[telling]) for name, mask in ((WARNING, doubted), (ALARM, grave))}
    doubt, doubt_stretches = follow(memory.doubt, times[telling], values[telling], zones, sign=rule.sign)
    return Memory(limit, doubt, levels), limit_stretches, doubt_stretches


class Testimony(NamedTuple):
    """For each reading, whether the witness agrees, contradicts it, or has not spoken yet."""

    agrees: Mask
    contradicts: Mask
    unheard: Mask


def testimony(times: Times, witness_times: Times, agrees: Mask, within: int) -> Testimony:
    """The witness's good readings on both sides of a time count, each if `within`; one at that very time counts alone.

    To contradict it must have a reading at or after the time: a witness that fell silent at the event proves nothing.
    """
    if not len(witness_times):
        return Testimony(np.zeros(len(times), bool), np.zeros(len(times), bool), np.ones(len(times), bool))
    following = witness_times.searchsorted(times, "left")
    preceding = witness_times.searchsorted(times, "right") - 1
    unheard = following == len(witness_times)
    following[unheard] = 0
    answers = ~unheard & (witness_times[following] - times <= within)
    agreed = (preceding >= 0) & (times - witness_times[preceding] <= within) & agrees[preceding]
    agreed |= answers & agrees[following]
    return Testimony(agreed, answers & ~agreed, unheard)


def farthest_back(over: int) -> int:
    """Twice `over`, and a little: readings about `over` apart must have a partner however they jitter."""
    return 2 * over + over // 5


def change(times: Times, values: Values, past_times: Times, past_values: Values, over: int) -> Values:
    """Each value less the last good one at least `over` before it; NaN where that is older than `farthest_back`."""
    if not len(past_times):
        return np.full(len(times), np.nan)
    before = past_times.searchsorted(times - over, "right") - 1
    usable = (before >= 0) & (times - past_times[before] <= farthest_back(over))
    return np.where(usable, values - past_values[before], np.nan)
