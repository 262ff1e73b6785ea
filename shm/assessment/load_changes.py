"""Changes in a load's daily extremes: when they began, which reading showed them, and how they are told."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.assessment.restarts import HOW_TO_SETTLE, date_in
from shm.assessment.results import Change
from shm.assessment.sight import on_weekends
from shm.loads.shifts import LogScale, find_shifts
from shm.signals.summaries import Summaries
from shm.signals.trace import Times, Values
from shm.structure import Structure
from shm.times import DAY

_MOST_NAMED = 3


@dataclass(frozen=True)
class LoadChange:
    onset: int
    raised_at: int
    rise: bool
    ratio: float | None
    """Of their size to what it was. None where they lie around zero."""
    lasting: bool

    def in_words(self, structure: Structure, minima: bool) -> str:
        verb = (
            ("grew more extreme" if self.rise else "grew less extreme") if minima else "rose" if self.rise else "fell"
        )
        size = "" if self.ratio is None else f" by {100 * abs(self.ratio - 1):.0f} %"
        back = "" if self.lasting else " (they seem to have come back since)"
        return f"{verb}{size} from about {date_in(structure, self.onset)}{back}"


def told(structure: Structure, changes: Sequence[LoadChange], what: str, minima: bool = False) -> Change | None:
    """The changes of one record as one alert. `what` names the values, such as "The daily maxima of P"."""
    if not changes:
        return None
    latest, named = changes[-1], changes if len(changes) <= _MOST_NAMED else [changes[0], *changes[1 - _MOST_NAMED :]]
    sentences = [
        f"{what} {', and '.join(one.in_words(structure, minima) for one in named)}.",
        "Three causes look alike: another load, another stiffness of the structure, and a gauge that is failing.",
    ]
    if not all(one.rise for one in changes):
        sentences.append("Beta keeps the earlier, worse side.")
    if any(one.rise for one in changes):
        sentences.append("Beta takes a rise as load, and is too high if capacity was lost with the stiffness.")
    return Change(" ".join([*sentences, HOW_TO_SETTLE]), latest.onset, latest.raised_at, latest.ratio)


@dataclass(frozen=True)
class Weekdays:
    """The extremes of weekdays, in order of time. Weekends are another population, and would blur every test."""

    starts: Times
    values: Values
    times: Times
    """Of the extremes themselves."""

    @classmethod
    def of(
        cls, structure: Structure, days: Summaries, values: Values, times: Times, min_coverage: float, at: int
    ) -> "Weekdays":
        """From the closed days that readings cover well enough."""
        rows = (
            np.isfinite(values) & (days.end <= at) & (days.covered >= (min_coverage - 1e-12) * (days.end - days.start))
        )
        rows &= ~on_weekends(structure, days.start)
        return cls(days.start[rows], values[rows], times[rows])

    def changes(self, strong_seasons: bool = False) -> list[LoadChange]:
        """Those that are recent or have lasted, in order of time."""
        if not (shifts := find_shifts(self.starts, self.values, strong_seasons=strong_seasons)):
            return []
        scale = LogScale.of(self.values)
        return [
            LoadChange(
                int(self.starts[one.onset]),
                int(self.times[one.found]),
                one.rise,
                None if scale.offset else one.ratio**scale.sign,
                one.lasting,
            )
            for one in shifts
        ]

    def at_their_worst(self, onsets: Sequence[int], starts: Times, values: Values) -> Values:
        """Scale all values to what they would be today, if each rise was the load's and each fall the gauge's."""
        scale, stretch = LogScale.of(self.values), np.searchsorted(onsets, self.starts, "right")
        counts = np.bincount(stretch, minlength=len(onsets) + 1)
        means = np.bincount(stretch, scale.logs(self.values))[counts[: stretch[-1] + 1] > 0] / counts[counts > 0]
        levels = np.interp(np.arange(len(counts)), np.flatnonzero(counts), means)
        today = levels[0] + np.maximum(np.diff(levels), 0).sum()
        return scale.raised(values, (today - levels)[np.searchsorted(onsets, starts, "right")])

    def raised_along_trend(self, starts: Times, values: Values) -> Values:
        """Scale the values up to the end of their straight trend, if that rises."""
        scale, age = LogScale.of(self.values), (self.starts[-1] - self.starts) / DAY
        growth = max(-float(np.polyfit(age, scale.logs(self.values), 1)[0]), 0.0)
        return scale.raised(values, growth * np.maximum(self.starts[-1] - starts, 0) / DAY)
