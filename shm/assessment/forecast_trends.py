"""The trend of a monitored level, from its daily means."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from shm.assessment.restarts import last_reading
from shm.assessment.results import Json
from shm.materials.level import Windows, find_level
from shm.signals.summaries import Summaries
from shm.structure.variables import Variable
from shm.times import YEAR, iso

FEWEST_DAYS = 14
# One-sided: a level without a trend is given one in either direction one time in a hundred.
_CONFIDENCE = 0.995


@dataclass(frozen=True)
class Trend:
    """In the variable's unit a year. `note` says why it is not used, or what makes it doubtful."""

    rate: float | None = None
    error: float | None = None
    used: bool = False
    first: int | None = None
    last: int | None = None
    note: str | None = None

    def to_dict(self) -> Json:
        span = {"from": self.first and iso(self.first), "to": self.last and iso(self.last)}
        return {"per_year": self.rate, "error": self.error, "used": self.used, **span, "note": self.note}


def trend_of(variable: Variable, days: Summaries | None, smallest_step: float) -> Trend:
    """A straight line through the days since the last step, and with a year of them a yearly wave beside it."""
    monitor, name = variable.monitor, variable.name
    assert monitor is not None
    rows = Summaries.empty() if days is None else days[days.count > 0]
    latest = last_reading(rows)
    if monitor.since is not None and (rows.start >= monitor.since).sum() >= FEWEST_DAYS:
        rows = rows[rows.start >= monitor.since]
    if len(rows) >= FEWEST_DAYS:
        after = rows.start >= _last_step(rows, smallest_step)
        # A step does not end a trend. Until the days after it can tell, the days before it do.
        rows = rows[after] if after.sum() >= FEWEST_DAYS else rows[~after][:-1]
    if len(rows) < FEWEST_DAYS:
        return Trend(note=f"{name} has no trend yet: that needs {FEWEST_DAYS} days of readings without a step.")
    first, last = int(rows.first[0]), int(rows.last[-1])
    years = (rows.first / 2 + rows.last / 2 - last) / YEAR
    whole_year = last - first >= YEAR and len(np.unique(np.floor(years % 1 * 12))) >= 10

    waves = [np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)] if whole_year else []
    design = np.column_stack([years, np.ones(len(years)), *waves])
    inverse = np.linalg.pinv(design)
    fitted = inverse @ rows.mean
    residuals = rows.mean - design @ fitted
    # One day resembles the next, so they count as fewer: n (1 - r) / (1 + r), for a serial correlation r.
    squares = float(residuals @ residuals)
    serial = min(max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0), 0.99) if squares else 0.0
    freedom = max(len(years) * (1 - serial) / (1 + serial) - design.shape[1], 1.0)
    scale = monitor.conversion[0]
    rate, error = scale * float(fitted[0]), abs(scale) * math.sqrt(squares / freedom * float(inverse[0] @ inverse[0]))
    if abs(rate) <= max(stdtrit(freedom, _CONFIDENCE) * error, 1e-9 * abs(scale * fitted[1])):
        return Trend(rate, error, False, first, latest)
    doubt = f"The trend of {name} rests on {len(years)} days, not on all four seasons, and may be one of the season."
    return Trend(rate, error, True, first, latest, None if whole_year else doubt)


def _last_step(rows: Summaries, smallest_step: float) -> int:
    """Sought with the typical daily change taken off, since a steady fall is no step."""
    drift = np.median(np.diff(rows.mean) / np.diff(rows.start)) * (rows.start - rows.start[0])
    level = rows.mean - drift
    return find_level(Windows(rows.start, np.ones(len(rows)), level, level, level), smallest_step).since
