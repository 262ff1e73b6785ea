"""Changes in a load's daily extremes: when they began, which reading showed them, and how they are told."""

from dataclasses import dataclass

import numpy as np

from shm.assessment.restarts import HOW_TO_SETTLE, date_in
from shm.assessment.results import Change
from shm.assessment.sight import on_weekends
from shm.loads.shifts import find_shifts, positive_offset
from shm.signals.summaries import Summaries
from shm.signals.trace import Times, Values
from shm.structure import Structure
from shm.times import DAY

# The onset of a change is known to within a few days, so a calibration may be dated that much earlier.
ONSET_ERROR = 3 * DAY


@dataclass(frozen=True)
class LoadChange:
    onset: int
    raised_at: int
    rise: bool
    ratio: float
    lasting: bool

    def told(self, structure: Structure, what: str) -> Change:
        """`what` names the values that changed, such as "The daily maxima of P"."""
        size, day = f"{100 * abs(self.ratio - 1):.0f} %", date_in(structure, self.onset)
        if self.rise:
            verb, causes = "rose", "a heavier load, a loss of stiffness, and a gauge that has gained"
            effect = "Beta takes it as load, and is too high if capacity was lost with the stiffness."
        else:
            verb, causes = "fell", "a lighter load, a gain of stiffness, and a gauge that is failing"
            effect = "Beta keeps the earlier, worse side."
        back = "" if self.lasting else ", and seem to have come back since"
        message = f"{what} {verb} by {size} from about {day}{back}. Three causes look alike: {causes}. {effect}"
        return Change(f"{message} {HOW_TO_SETTLE}", self.onset, self.raised_at, self.ratio)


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
        return [
            LoadChange(int(self.starts[one.onset]), int(self.times[one.found]), one.rise, one.ratio, one.lasting)
            for one in find_shifts(self.starts, self.values, strong_seasons=strong_seasons)
        ]

    def raised_to_latest(self, onsets: list[int], starts: Times, values: Values) -> Values:
        """Scale the values of each stretch between onsets up to the level of the last stretch. None is scaled down."""
        offset, own = self._logs()
        stretch = np.searchsorted(onsets, self.starts, "right")
        levels = np.bincount(stretch, own, len(onsets) + 1) / np.maximum(np.bincount(stretch, None, len(onsets) + 1), 1)
        return (values + offset) * np.exp(np.maximum(levels[-1] - levels, 0))[
            np.searchsorted(onsets, starts, "right")
        ] - offset

    def raised_along_trend(self, starts: Times, values: Values) -> Values:
        """Scale the values up to the end of their straight trend, if that rises."""
        offset, own = self._logs()
        age = (self.starts[-1] - self.starts) / DAY
        growth = max(-float(np.polyfit(age, own, 1)[0]), 0.0)
        return (values + offset) * np.exp(growth * np.maximum(self.starts[-1] - starts, 0) / DAY) - offset

    def _logs(self) -> tuple[float, Values]:
        offset = positive_offset(self.values)
        shifted = self.values + offset
        return offset, np.log(np.maximum(shifted, 0.02 * max(float(shifted.max()), 1e-300)))
