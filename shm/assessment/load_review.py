"""Which part of a load's record may count: after `since`, seen by its logger, and with no change left unexplained."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shm.assessment.inputs import RecordFacts
from shm.assessment.load_changes import LoadChange, Weekdays
from shm.assessment.load_record import LoadRecord, extremes_in, load_record
from shm.assessment.restarts import last_calibration, last_reading, valid_since
from shm.assessment.sight import Blindness, Sight, local_days, sight_of
from shm.loads import FitError, fit_gumbel
from shm.signals.summaries import Summaries
from shm.signals.trace import Mask, Values
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.variables import Variable
from shm.times import DAY, EARLIEST, YEAR

# No design assumption is so far off. A smaller load is more likely a wrong unit, sign or logger.
_LEAST_SHARE_OF_ASSUMED = 0.2
_LATEST_DAYS = 30
_FEWEST_AT_THE_END = 5


@dataclass(frozen=True)
class LoadReview:
    """One record of a variable's maxima, from its start or a restart up to the time `at`."""

    structure: Structure
    variable: Variable
    summaries: Summaries
    """Days, or windows where the monitor's block is under a day."""
    facts: RecordFacts
    at: int
    before: "LoadReview | None" = None
    """The record that ended where this one starts anew."""
    warning: str | None = None

    def until(self, time: int) -> "LoadReview":
        """The record as it stood at an earlier time."""
        return replace(self, summaries=self.summaries[self.summaries.start < time], at=time, before=None, warning=None)

    def restarted(self, time: int) -> "LoadReview":
        before = replace(self.until(time), before=self.before)
        return replace(self, summaries=self.summaries[self.summaries.start >= time], before=before)

    @cached_property
    def sight(self) -> Sight:
        assert self.variable.monitor is not None
        days = local_days(self.structure, self.summaries)
        return sight_of(self.structure, self.variable.monitor.signal, days, self.facts)

    @cached_property
    def monitor(self) -> Monitor:
        """Windows between bursts hold no readings, so blocks under a day cannot ask coverage of a triggered logger."""
        monitor = self.variable.monitor
        assert monitor is not None
        return replace(monitor, min_coverage=0.0) if self.sight.triggered and monitor.block < DAY else monitor

    @cached_property
    def rows(self) -> Summaries:
        return self.sight.days if len(self.sight.days) == len(self.summaries) else self.summaries

    @cached_property
    def whole(self) -> LoadRecord:
        """The record of all rows, whether or not they may raise beta."""
        return self.fitted()

    def fitted(self, values: Values | None = None, monitor: Monitor | None = None) -> LoadRecord:
        """The record of all rows, with other values or other settings of the monitor."""
        return load_record(self.structure, monitor or self.monitor, self.rows, self.at, values)

    @cached_property
    def sure(self) -> LoadRecord:
        """The record of the rows that may raise beta."""
        days = self.sight.days
        unsure = self.sight.blind[np.searchsorted(days.start, self.rows.start, "right") - 1]
        unsure = unsure | overlapping(self.rows, self.facts) | bool(self._of_the_load)
        return load_record(self.structure, self.monitor, self.rows[~unsure], self.at) if unsure.any() else self.whole

    @property
    def shown(self) -> LoadRecord:
        return self.sure if self.sure.trusted else self.whole

    @property
    def blindness(self) -> Blindness | None:
        """Why the latest readings can only lower beta."""
        return self.sight.blindness or self._of_the_load or self._of_coverage

    @cached_property
    def _of_the_load(self) -> Blindness | None:
        monitor = self.monitor
        if self.sight.bursts and (monitor.min_coverage > 0 or monitor.part == "traffic"):
            remedy = 'give its sensors records = "events" if the logger is triggered by the load'
            return Blindness(f"the readings of {monitor.signal} come in short bursts", remedy)
        if self.facts.saturates_at is not None:
            reason = f"{monitor.signal} reaches exactly {self.facts.saturates_at:.6g} on many days, and never more"
            return Blindness(reason, "give the logger a wider range, and set `since` to the day of that")
        return far_under_assumption(self.variable, self.sight.days)

    @cached_property
    def lately_sparse(self) -> Mask:
        """The days under `min_coverage`, if most of the latest are. Otherwise none."""
        days = self.sight.days
        read = (days.count > 0) & (days.end <= self.at)
        sparse = read & (days.covered < (self.monitor.min_coverage - 1e-12) * (days.end - days.start))
        latest = sparse[read][-_LATEST_DAYS:]
        return sparse & bool(self.monitor.block <= DAY and 2 * latest.sum() > _LATEST_DAYS)

    @property
    def _of_coverage(self) -> Blindness | None:
        if not self.lately_sparse.any():
            return None
        reason = f"on most of the latest days, readings of {self.monitor.signal} cover under"
        remedy = "mend the logger, correct the sensor's `rate` or `records`, or lower `min_coverage`"
        return Blindness(f"{reason} {100 * self.monitor.min_coverage:.0f} % of the time", remedy)

    @property
    def sparse_coverage(self) -> float:
        """A coverage that most of the sparse days reach."""
        return float(np.median(self.sight.days.covered[self.lately_sparse])) / DAY / 2

    @cached_property
    def weekdays(self) -> Weekdays:
        return self._weekdays(self.sparse_coverage if self.lately_sparse.any() else self.monitor.min_coverage)

    def _weekdays(self, min_coverage: float) -> Weekdays:
        days = self.sight.days
        return Weekdays.of(self.structure, days, *extremes_in(self.monitor, days), min_coverage, self.at)

    @cached_property
    def changes(self) -> list[LoadChange]:
        """In order of time. Sparse days miss maxima, so they can show a rise and no fall."""
        monitor, sensors = self.monitor, self.structure.sensors
        own = [sensors[name] for name in self.structure.sensors_of(monitor.signal)]
        compensated = monitor.compensated and any(one.temperature for one in own)
        thermal = monitor.seasonal and not (monitor.of_peaks or compensated)
        strong_seasons = monitor.part == "total" and (thermal or all(one.kind == "temperature" for one in own))
        found = self.weekdays.changes(strong_seasons)
        if not self.lately_sparse.any():
            return found
        falls = [one for one in self._weekdays(monitor.min_coverage).changes(strong_seasons) if not one.rise]
        return sorted([*falls, *(one for one in found if one.rise)], key=lambda one: one.onset)


def review_load(
    structure: Structure, variable: Variable, summaries: Summaries, facts: RecordFacts, at: int
) -> LoadReview:
    """The present record of a variable's maxima. It starts anew at `since`, and at a calibration after a fall."""
    monitor = variable.monitor
    assert monitor is not None
    rows = summaries[summaries.start <= at]
    last = last_reading(rows)
    since, warning = valid_since(variable.name, monitor.since, last)
    review = LoadReview(structure, variable, rows, facts, at, warning=warning)
    if since is not None:
        review = review.restarted(since)
    calibrated = last_calibration(structure, [monitor.signal], last)
    settled = any(not one.rise and one.onset <= calibrated for one in review.changes)
    return review.restarted(calibrated) if settled else review


def overlapping(rows: Summaries, facts: RecordFacts) -> Mask:
    """The rows that hold readings of a stale span."""
    found = np.zeros(len(rows), bool)
    for start, end in facts.stale:
        found |= (rows.first < end) & (rows.last >= start)
    return found


def far_under_assumption(variable: Variable, days: Summaries) -> Blindness | None:
    """Where the yearly extreme that the days point to is under a fifth of the assumed one."""
    monitor = variable.monitor
    assert monitor is not None
    assert variable.period is not None
    sign = 1.0 if monitor.direction == "above" else -1.0
    values = extremes_in(monitor, days)[0][days.count > 0]
    if len(values) < 3:
        return None
    try:
        measured = float(fit_gumbel(values).distribution.maximum_of(YEAR / DAY).from_standard(0.0))
    except FitError:
        measured = float(values.max())
    extreme_of = variable.distribution.maximum_of if sign > 0 else variable.distribution.minimum_of
    yearly = variable.distribution if variable.period == YEAR else extreme_of(YEAR / variable.period)
    assumed = sign * float(yearly.from_standard(0.0))
    if assumed <= 0 or max(measured, float(values.max())) >= _LEAST_SHARE_OF_ASSUMED * assumed:
        return None
    found = f"{sign * measured:.3g} {variable.unit}".strip()
    reason = (
        f"the yearly extreme of {variable.name} would be {found}, under a fifth of the assumed {sign * assumed:.3g}"
    )
    return Blindness(reason, "check the signal's unit and sign and what the logger keeps, or else lower the assumption")


def saturation(monitor: Monitor, measured_days: Summaries) -> float | None:
    """The value at which the signal's daily extremes pile up, as they do at the end of a logger's range."""
    since = valid_since("", monitor.since, last_reading(measured_days))[0]
    days = measured_days[(measured_days.count > 0) & (measured_days.start >= (since or EARLIEST))]
    sign = 1 if monitor.direction == "above" else -1
    values, counts = np.unique(days.maximum if sign > 0 else -days.minimum, return_counts=True)
    # Coarse digits repeat too, but then the next lower value is as frequent.
    piled = len(counts) > 1 and counts[-1] >= max(_FEWEST_AT_THE_END, 0.02 * len(days), 3 * counts[-2])
    return sign * float(values[-1]) if piled else None
