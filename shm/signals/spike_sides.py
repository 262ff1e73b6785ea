"""Whether a sensor's spikes are loads: they are if they are frequent, and all on the side of the load.

A passage that lasts about as long as the time between two readings looks like a spike. Only the whole record tells
them apart: interference is rare or goes both ways, and a dropout goes against the load.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from shm.signals.spans import Span
from shm.signals.summaries import Rows, Summaries
from shm.signals.trace import Flag, Mask

LoadSide = Literal["above", "below", "both"]

_FEWEST_SPIKES = 20
_SPIKES_OF_A_BUSY_DAY = 5
_DAYS_SAMPLED = 21
# How many times more often spikes must lie on one side than on the other: alone, and where clear loads lie there too.
_ONE_SIDED, _ONE_SIDED_WITH_LOADS = 9, 3
# A window shows a load if it reaches this many times farther from its mean on one side than on the other.
_LOPSIDED = 2
# Loads are clearly on one side if this many times more windows show them there.
_CLEARLY = 3


def side_of_loads(days: Summaries, windows_in: Callable[[Span], Summaries]) -> LoadSide | None:
    """The side on which spikes are loads, or None where they are faults. The summaries have every spike flagged."""
    for rows in _days_of_frequent_spikes(days):
        sample = days[rows[np.linspace(0, len(rows) - 1, min(len(rows), _DAYS_SAMPLED)).round().astype(int)]]
        spans = zip(sample.start.tolist(), sample.end.tolist(), strict=True)
        if side := _side([windows_in(span) for span in spans]):
            return side
    return None


def counts_of(rows: Summaries, flag: Flag) -> np.typing.NDArray[np.int64]:
    """How many readings of each row were left out for this reason."""
    return rows.left_out.get(flag.reason, np.zeros_like(rows.count))


def _days_of_frequent_spikes(days: Summaries) -> Iterator[Rows]:
    """The days with many spikes, and then all days with any, if these are most of the days."""
    spikes = np.where(days.count > 0, counts_of(days, Flag.SPIKE), 0)
    busy, some = np.flatnonzero(spikes >= _SPIKES_OF_A_BUSY_DAY), np.flatnonzero(spikes)
    if spikes[busy].sum() >= _FEWEST_SPIKES:
        yield busy
    if len(some) > len(busy) and 2 * len(some) >= np.count_nonzero(days.count) and spikes.sum() >= _FEWEST_SPIKES:
        yield some


def _side(days: Sequence[Summaries]) -> LoadSide | None:
    """From the windows of each day. Days weigh alike, so that one thunderstorm does not outvote a month of lorries."""
    spikes, loads = np.zeros(2), np.zeros(2)
    for windows in days:
        above, below = _spikes_by_side(windows)
        spikes += np.array([above.sum(), below.sum()]) / max(np.count_nonzero(above | below), 1)
        up, down = windows.maximum - windows.mean, windows.mean - windows.minimum
        loads += np.count_nonzero(up > _LOPSIDED * down), np.count_nonzero(down > _LOPSIDED * up)
    own = int(spikes.argmax())
    clear = (loads >= _CLEARLY * loads[::-1]) & (loads >= max(len(days) / 2, _CLEARLY))
    needed = _ONE_SIDED_WITH_LOADS if clear[own] else _ONE_SIDED
    if not spikes[own] or spikes[own] < needed * spikes[1 - own] or clear[1 - own]:
        return None
    return "below" if own else "above"


def _spikes_by_side(windows: Summaries) -> tuple[Mask, Mask]:
    """Which windows hold a spike above their level, and which one below it."""
    filled = np.flatnonzero(windows.count)
    # A slow sensor's spike can be alone in its window. The next good one then gives the level.
    good = windows[filled[np.minimum(np.searchsorted(filled, np.arange(len(windows))), len(filled) - 1)]]
    # Drift and noise reach as far as the side without loads does.
    drift = np.minimum(good.maximum - good.mean, good.mean - good.minimum)
    # Readings that are left out for other reasons share the flagged extremes.
    others = sum(counts_of(windows, flag) for flag in (Flag.EXCLUDED, Flag.OUT_OF_RANGE, Flag.STUCK))
    telling = (counts_of(windows, Flag.SPIKE) > 0) & (others == 0)
    return (
        telling & (windows.flagged_maximum > good.mean + drift),
        telling & (windows.flagged_minimum < good.mean - drift),
    )
