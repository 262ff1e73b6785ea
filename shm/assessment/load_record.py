"""The extremes that a variable's signal has shown, and the choice of a fit that can be trusted unattended.

Minima are negated on the way in, so that all that follows deals with maxima.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from shm.loads import FitError, GumbelFit, Interval, fit_gumbel
from shm.loads.blocks import BlockMaxima, block_maxima
from shm.loads.calendar import Calendar
from shm.loads.gumbel_plot import gumbel_plot
from shm.signals.summaries import Summaries
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.times import DAY, WEEK, YEAR, iso

WEEKS_FOR_A_SECOND_TRY = 26
RETURN_PERIODS = (2, 10, 50, 100)  # years

_LONGEST_UNSEEN_SEASON = 61 * DAY


@dataclass(frozen=True)
class BlockFit:
    """The Gumbel fit of one calendar's blocks."""

    calendar: Calendar
    blocks: BlockMaxima
    gumbel: GumbelFit
    sign: float
    """-1 for minima."""

    @property
    def blocks_per_year(self) -> float:
        return YEAR / self.calendar.period

    def findings(self, verdict: str) -> str:
        return ", and ".join(test.finding for test in self.gumbel.tests if test.verdict == verdict)

    def signed(self, interval: Interval) -> Interval:
        return interval if self.sign > 0 else interval.mirrored()

    def to_dict(self) -> dict[str, Any]:
        fit = self.gumbel
        location, scale = self.signed(fit.interval(lambda location, _: location)), fit.interval(lambda _, scale: scale)
        return {
            "blocks": len(self.blocks),
            "block": str(self.calendar),
            "location": location.value,
            "scale": scale.value,
            "accepted": fit.accepted,
            "assumes": f"a Gumbel tail of {'maxima' if self.sign > 0 else 'minima'}",
            "intervals": {"location": [location.lower, location.upper], "scale": [scale.lower, scale.upper]},
            "return_levels": [
                {"years": years} | asdict(self.signed(fit.return_level(years, blocks=self.blocks_per_year)))
                for years in RETURN_PERIODS
            ],
            "tests": {
                test.name: {"statistic": test.statistic, "p_value": test.p_value, "verdict": test.verdict}
                for test in fit.tests
            },
        }

    def plot(self) -> dict[str, Any]:
        """A Gumbel plot that reaches the longest of the return periods."""
        plot = gumbel_plot(self.gumbel, RETURN_PERIODS[-1] * self.blocks_per_year)
        line = [self.signed(interval) for interval in plot.line]
        return {
            "points": {
                "variate": plot.variates.tolist(),
                "value": (self.sign * self.blocks.values[plot.blocks]).tolist(),
                "block_start": [iso(start) for start in self.blocks.starts[plot.blocks]],
            },
            "line": {"variate": plot.line_variates.tolist()}
            | {key: [getattr(interval, key) for interval in line] for key in ("value", "lower", "upper")},
        }


@dataclass(frozen=True)
class LoadRecord:
    monitor: Monitor
    rows: Summaries
    """Those within the monitor's window."""
    sign: float
    record: float | None
    """The most extreme good reading, in the variable's unit and with its true sign."""
    record_time: int | None
    blocks: BlockMaxima
    fit: BlockFit | None
    """Of the monitor's own blocks, whatever the tests say and however few they are."""
    weekly_fit: BlockFit | None
    """Tried only after a rejection."""
    objection: str | None
    """Why no fit may replace the design assumption, as a sentence."""

    @property
    def trusted(self) -> BlockFit | None:
        return None if self.objection else self.weekly_fit or self.fit

    @property
    def shown(self) -> BlockFit | None:
        """The fit in use or, where none is, that of the monitor's own blocks."""
        return self.trusted or self.fit

    @property
    def misses_seasons(self) -> bool:
        """Whether the signal follows the temperature and has not yet been seen all round the year."""
        if not (self.monitor.seasonal and self.monitor.part == "total"):
            return False
        rows = self.rows[self.rows.count > 0]
        if not len(rows) or rows.end[-1] - rows.start[0] < 365 * DAY:
            return True
        in_year = np.sort(rows.start % YEAR)
        return bool(np.diff(in_year, append=in_year[0] + YEAR).max() > _LONGEST_UNSEEN_SEASON)

    def doubts(self, name: str) -> list[str]:
        """What the tests have to say of the trusted fit, as sentences about the variable."""
        doubts = []
        if self.trusted and self.fit and self.weekly_fit:
            rejection = f"those of {self.fit.calendar} are rejected: {self.fit.findings('rejected')}"
            doubts.append(f"{name} rests on weekly blocks, because {rejection}.")
        if self.trusted and (findings := self.trusted.findings("warning")):
            doubts.append(f"The fit of the blocks of {name} is used, but at the 5 % level {findings}.")
        return doubts

    def data(self) -> dict[str, Any]:
        """How much was used, how much was left out, and why."""
        good = self.rows[self.rows.count > 0]
        blocks = (self.trusted or self).blocks
        return {
            "signal": self.monitor.signal,
            "part": self.monitor.part,
            "from": iso(good.first[0]) if len(good) else None,
            "to": iso(good.last[-1]) if len(good) else None,
            "covered_days": int(good.covered.sum()) / DAY,
            "readings": int(good.count.sum()),
            "left_out": self.rows.total_left_out(),
            "full_blocks": blocks.full_blocks,
            "blocks_kept_as_records": len(blocks) - blocks.full_blocks,
            "blocks_left_out": blocks.left_out,
            "record": self.record,
            "record_time": None if self.record_time is None else iso(self.record_time),
        }


def load_record(structure: Structure, monitor: Monitor, summaries: Summaries, at: int) -> LoadRecord:
    rows = _within_window(summaries[summaries.start <= at], monitor.window)
    sign = 1.0 if monitor.direction == "above" else -1.0
    extremes, times = (rows.maximum, rows.time_of_maximum) if sign > 0 else (rows.minimum, rows.time_of_minimum)
    scale, offset = monitor.conversion
    values = sign * (scale * extremes + offset)
    highest = int(np.nanargmax(values)) if np.isfinite(values).any() else None

    def blocks_of(calendar: Calendar) -> BlockMaxima:
        return block_maxima(rows.start, values, rows.covered, calendar, min_coverage=monitor.min_coverage, at=at)

    calendar = Calendar(monitor.block, structure.timezone, monitor.days == "weekdays")
    blocks = blocks_of(calendar)
    fit, objection = _fit(calendar, blocks, sign, monitor.min_blocks)
    weekly_fit = None
    if fit and not objection and not fit.gumbel.accepted:
        objection = f"The fit of {len(blocks)} blocks of {calendar} is rejected: {fit.findings('rejected')}."
        if monitor.block < WEEK:
            weeks = Calendar(WEEK, calendar.zone, calendar.weekdays)
            weekly_fit, objection = _second_try(weeks, blocks_of(weeks), sign, objection)
    return LoadRecord(
        monitor=monitor,
        rows=rows,
        sign=sign,
        record=None if highest is None else sign * float(values[highest]),
        record_time=None if highest is None else int(times[highest]),
        blocks=blocks,
        fit=fit,
        weekly_fit=weekly_fit,
        objection=objection,
    )


def _within_window(rows: Summaries, window: int | None) -> Summaries:
    """The window ends at the last good reading, not now: a dead sensor must not make a heavy load age out."""
    ends = rows.end[rows.count > 0]
    return rows if window is None or not len(ends) else rows[rows.end > ends[-1] - window]


def _fit(calendar: Calendar, blocks: BlockMaxima, sign: float, needed: int) -> tuple[BlockFit | None, str | None]:
    """The fit where there can be one, and what speaks against using it before any test."""
    try:
        fit, objection = BlockFit(calendar, blocks, fit_gumbel(blocks.values), sign), None
    except FitError as error:
        fit, objection = None, str(error)
    if blocks.full_blocks < needed:
        sparse = blocks.left_out.get("coverage", 0)
        remark = f" ({sparse} more had too many readings missing)" if sparse else ""
        objection = f"Too few blocks: {blocks.full_blocks} of the {needed} that a fit needs{remark}."
        if sparse > max(blocks.full_blocks, 2):
            objection += " If the logger records only when a vehicle triggers it, set min_coverage = 0."
    return fit, objection


def _second_try(
    weeks: Calendar, blocks: BlockMaxima, sign: float, rejection: str
) -> tuple[BlockFit | None, str | None]:
    """A week holds weekdays and a weekend alike, and depends less on its neighbours than a day does."""
    if blocks.full_blocks < WEEKS_FOR_A_SECOND_TRY:
        return None, f"{rejection} Weekly blocks will be tried once there are {WEEKS_FOR_A_SECOND_TRY}."
    fit, objection = _fit(weeks, blocks, sign, WEEKS_FOR_A_SECOND_TRY)
    if fit is None:
        return None, f"{rejection} Weekly blocks fail too. {objection}"
    if not fit.gumbel.accepted:
        return fit, f"{rejection} So is that of {len(blocks)} weeks: {fit.findings('rejected')}."
    return fit, None
