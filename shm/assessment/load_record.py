"""The extremes that a variable's signal has shown, and the choice of a fit that can be trusted unattended.

Minima are negated on the way in, so that all that follows deals with maxima.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shm.assessment.sight import on_weekends
from shm.loads import FitError, GumbelFit, Interval, fit_gumbel
from shm.loads.blocks import BlockMaxima, block_maxima
from shm.loads.calendar import Calendar
from shm.loads.diagnostics import Diagnostic
from shm.loads.gumbel_plot import gumbel_plot
from shm.loads.seasons import chance_of_quiet_weekends, without_seasons
from shm.signals.summaries import Summaries
from shm.signals.trace import Times, Values
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.times import DAY, WEEK, YEAR, iso

WEEKS_FOR_A_SECOND_TRY = 26
RETURN_PERIODS = (2, 10, 50, 100)  # years

_LONGEST_UNSEEN_SEASON = 61 * DAY
# Weekends are left out where chance makes them so quiet this seldom; after a rejection a weaker sign will do.
_PLAINLY_QUIET, _QUIET = 0.001, 0.05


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

    @cached_property
    def tests(self) -> tuple[Diagnostic, ...]:
        """Of the maxima without their yearly wave. The fit keeps the wave, since a year's maximum sees all of it."""
        with suppress(FitError):
            return fit_gumbel(without_seasons(self.blocks.starts, self.blocks.values)).tests
        return self.gumbel.tests

    @property
    def rejected_by(self) -> set[str]:
        return {test.name for test in self.tests if test.verdict == "rejected"}

    def findings(self, verdict: str) -> str:
        return ", and ".join(test.finding for test in self.tests if test.verdict == verdict)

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
            "accepted": not self.rejected_by,
            "days": "weekdays" if self.calendar.weekdays else "all",
            "assumes": f"a Gumbel tail of {'maxima' if self.sign > 0 else 'minima'}",
            "intervals": {"location": [location.lower, location.upper], "scale": [scale.lower, scale.upper]},
            "return_levels": [
                {"years": years} | asdict(self.signed(fit.return_level(years, blocks=self.blocks_per_year)))
                for years in RETURN_PERIODS
            ],
            "tests": {
                test.name: {"statistic": test.statistic, "p_value": test.p_value, "verdict": test.verdict}
                for test in self.tests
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
    """Of the monitor's own blocks, less quiet weekends, whatever the tests say and however few they are."""
    weekly_fit: BlockFit | None
    """Tried only after a rejection."""
    objection: str | None
    """Why no fit may replace the design assumption, as a sentence."""
    missing: int = 0
    """How many more full blocks a fit needs."""
    rejected_fit: BlockFit | None = None
    """Of all days, where that was rejected and the weekends were then left out."""

    @property
    def rejected(self) -> bool:
        return bool(self.objection and self.fit and not self.missing)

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
        if not (self.monitor.seasonal and self.monitor.part == "total") or self.monitor.of_peaks:
            return False
        rows = self.rows[self.rows.count > 0]
        if not len(rows) or rows.end[-1] - rows.start[0] < 365 * DAY:
            return True
        in_year = np.sort(rows.start % YEAR)
        return bool(np.diff(in_year, append=in_year[0] + YEAR).max() > _LONGEST_UNSEEN_SEASON)

    def doubts(self, name: str) -> list[str]:
        """What the tests have to say of the trusted fit, as sentences about the variable."""
        doubts = []
        if self.fit and self.fit.calendar.weekdays and self.monitor.days == "all":
            doubts.append(f"The fit of {name} takes weekdays alone, because weekends are quieter.")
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


def extremes_in(monitor: Monitor, rows: Summaries) -> tuple[Values, Times]:
    """The extreme of each row in the variable's unit, negated for minima, and its time."""
    scale, offset = monitor.conversion
    above = monitor.direction == "above"
    highest, lowest = (rows.maximum, rows.minimum) if above else (-rows.minimum, -rows.maximum)
    if monitor.of_peaks:
        # Peaks give no baseline. But even the least of them lies over the zero, so one under 0 shows a drifted zero.
        highest = highest - np.minimum(lowest, 0.0)
    return scale * highest + (offset if above else -offset), rows.time_of_maximum if above else rows.time_of_minimum


def load_record(
    structure: Structure, monitor: Monitor, rows: Summaries, at: int, values: Values | None = None
) -> LoadRecord:
    """Fit the block extremes of the rows within the monitor's window. `values` take the place of the rows' extremes."""
    own, times = extremes_in(monitor, rows)
    every = own if values is None else values
    sign = 1.0 if monitor.direction == "above" else -1.0
    first = 0

    def blocks_of(calendar: Calendar) -> BlockMaxima:
        start, covered = rows.start[first:], rows.covered[first:]
        return block_maxima(start, every[first:], covered, calendar, min_coverage=monitor.min_coverage, at=at)

    calendar = Calendar(monitor.block, structure.timezone, monitor.days == "weekdays")
    blocks, needed = blocks_of(calendar), monitor.min_blocks
    if first := _start_of_window(rows, blocks, monitor):
        blocks = blocks_of(calendar)
    missing = max(needed - blocks.full_blocks, 0)
    fit, objection = _fit(calendar, blocks, sign, needed)

    rejected_fit = weekly_fit = None
    if fit and _has_quiet_weekends(structure, fit):
        weekdays = Calendar(monitor.block, calendar.zone, weekdays=True)
        if (second := _fit(weekdays, blocks_of(weekdays), sign, 0)[0]) is not None:
            rejected_fit = fit if fit.rejected_by else None
            fit, calendar, blocks = second, weekdays, second.blocks
    if fit and not objection and fit.rejected_by:
        objection = f"The fit of {len(blocks)} blocks of {calendar} is rejected: {fit.findings('rejected')}."
        # Fewer blocks would pass these two tests for want of power, not because the tail or the trend had gone.
        if monitor.block < WEEK and not fit.rejected_by & {"heavier_tail", "trend"}:
            weeks = Calendar(WEEK, calendar.zone, monitor.days == "weekdays")
            weekly_fit, objection = _second_try(weeks, blocks_of(weeks), sign, objection)
    highest = first + int(np.nanargmax(every[first:])) if np.isfinite(every[first:]).any() else None
    return LoadRecord(
        monitor=monitor,
        rows=rows[first:],
        sign=sign,
        record=None if highest is None else sign * float(every[highest]),
        record_time=None if highest is None else int(times[highest]),
        blocks=blocks,
        fit=fit,
        weekly_fit=weekly_fit,
        objection=objection,
        missing=missing,
        rejected_fit=rejected_fit,
    )


def _start_of_window(rows: Summaries, blocks: BlockMaxima, monitor: Monitor) -> int:
    """The first row that counts. Neither a dead sensor nor an outage may make a heavy load age out.

    So the window ends at the last good reading, not now, and reaches back as far as a fit needs.
    """
    if monitor.window is None or blocks.full_blocks <= monitor.min_blocks:
        return 0
    start = min(rows.end[rows.count > 0][-1] - monitor.window, blocks.starts[blocks.full][-monitor.min_blocks])
    return int(np.searchsorted(rows.end, start, "right"))


def _has_quiet_weekends(structure: Structure, fit: BlockFit) -> bool:
    if fit.calendar.weekdays or fit.calendar.length > DAY:
        return False
    chance = chance_of_quiet_weekends(fit.blocks.values, on_weekends(structure, fit.blocks.starts))
    return chance < _PLAINLY_QUIET or (chance < _QUIET and bool(fit.rejected_by))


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
            objection += ' If the logger records only when a vehicle triggers it, give its sensors records = "events".'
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
    if fit.rejected_by:
        return fit, f"{rejection} So is that of {len(blocks)} weeks: {fit.findings('rejected')}."
    return fit, None
