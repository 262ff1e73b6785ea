"""A variable whose monitored maxima, or minima, take over from its design assumption.

Readings raise beta only through a fit that has passed its tests. Whatever else they may mean becomes an alternative,
and each limit state takes the worst.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from shm.assessment.load_changes import told
from shm.assessment.load_record import BlockFit, LoadRecord, extremes_in
from shm.assessment.load_review import LoadReview
from shm.assessment.restarts import date_in
from shm.assessment.results import Estimate, Standing
from shm.loads.open_tail import open_tail
from shm.reliability import Distribution
from shm.signals.trace import Values
from shm.structure.variables import Variable
from shm.times import WEEK, iso

# A record that the design assumption makes less likely than this is plainly beyond it.
IMPLAUSIBLE = 0.01
_BLOCKS_TO_LOWER_BETA = 12
_BLOCKS_FOR_A_POINT_FIT = 30
# A logger that cannot see the load raises an alert once it has run for so many days.
DAYS_BEFORE_ASKING = 30
# Values outside the valid range may be loads if they lie within this factor of the record, on so many days.
_NEAR_THE_RECORD, _DAYS_CUT_OFF = 1.5, 3


def estimate_maxima(review: LoadReview, design: Estimate) -> Estimate:
    """The predictive distribution of the extremes where their fit can be trusted, else the design assumption."""
    variable, name = review.variable, review.variable.name
    design = replace(design, minima=review.monitor.direction == "below")
    estimate, record, blindness = _weighed(review, design), review.shown, review.blindness
    chance = _chance_of_record(review.whole, design)
    surprise = _surprise(variable, review.whole) if chance is not None and chance < IMPLAUSIBLE else None
    data = record.data() | {"chance_of_record": chance, "records": review.sight.records}
    details = _fits(record) | {"data": data, "above_assumption": surprise}

    warnings = [surprise, review.warning, *review.sight.notes, blindness.about(name) if blindness else None]
    if estimate.basis == "monitoring":
        warnings += record.doubts(name)
        if record.misses_seasons:
            reason = "its total follows the temperature, and has not been seen all round a year"
            warnings.append(f"{name} cannot raise beta yet: {reason}.")
    else:
        details = {**design.details, **details}
        objection = review.whole.objection or (None if blindness else review.sure.objection)
        unless = ", unless its readings give a lower beta" if estimate.alternatives else ""
        warnings = [
            *design.warnings,
            *warnings,
            objection and f"{name} keeps its design assumption{unless}. {objection}",
        ]
    kind = "minima" if design.minima else "maxima"
    change = told(review.structure, review.changes, f"The daily {kind} of {name}", design.minima)
    asks = blindness and not blindness.known and len(review.sight.days) >= DAYS_BEFORE_ASKING
    return replace(
        estimate,
        warnings=tuple(filter(None, warnings)),
        details=details,
        changes=(change,) if change else (),
        unseen=blindness.about(name) if blindness and asks else None,
        remedy=f"they count if you {blindness.remedy}" if blindness else _remedy(review),
    )


def _weighed(review: LoadReview, design: Estimate) -> Estimate:
    """One record's estimate, with all its alternatives."""
    estimate = _judged(review.sure, design)
    if review.sure is not review.whole:
        unsure = _judged(review.whole, design)
        estimate = replace(estimate, unsettled=estimate.unsettled or unsure.unsettled)
        estimate = estimate.or_else(*relabelled(unsure, "with the readings that can only lower beta", design))
    if review.before and review.sure.missing:
        label = f"as it was before {date_in(review.structure, review.before.at)}, until its new record is long enough"
        earlier = _weighed(review.before, design)
        estimate = replace(estimate, unsettled=estimate.unsettled or earlier.unsettled)
        estimate = estimate.or_else(*relabelled(earlier, label, design))
    return estimate.or_else(*_around_changes(review, design), *_with_what_was_left_out(review))


def _judged(record: LoadRecord, design: Estimate) -> Estimate:
    """What one fit and the design assumption make of each other."""
    chance, fit, count = _chance_of_record(record, design), record.fit, len(record.blocks)
    beyond = chance is not None and chance < IMPLAUSIBLE
    if record.trusted:
        estimate = _from_fit(record, record.trusted)
        only_lower = beyond or record.misses_seasons
        return estimate.or_else(design.as_alternative("at its design assumption")) if only_lower else estimate
    estimate = design
    if fit and beyond and count >= _BLOCKS_TO_LOWER_BETA:
        label = f"from its {count} monitored blocks, which lie beyond its design assumption"
        estimate = estimate.or_else(_gumbel(record, fit).as_alternative(label))
    elif fit and record.missing and record.monitor.min_blocks - record.missing >= _BLOCKS_FOR_A_POINT_FIT:
        estimate = estimate.or_else(_point_fit(record, fit, f"from the best fit of its first {count} blocks"))
    if fit and record.rejected:
        tail = _open(record, fit).as_alternative("with an open tail, since its fit is rejected", "doubtful")
        return replace(estimate.or_else(tail), standing="doubtful", unsettled="the fit of its maxima is rejected")
    return estimate


def _around_changes(review: LoadReview, design: Estimate) -> Iterator[Estimate]:
    """The worse side of each change: what came before a fall, and what has come since a rise."""
    changes, rows, monitor = review.changes, review.rows, review.monitor
    for earlier, change in zip([None, *changes], changes, strict=False):
        if not change.rise and (earlier is None or earlier.rise):
            label = f"as it was before it fell around {date_in(review.structure, change.onset)}"
            yield from relabelled(_weighed(review.until(change.onset), design), label)
    values, fit = extremes_in(monitor, rows)[0], review.whole.fit
    rises = [one.onset for one in changes if one.rise]
    # A few blocks tell a level far better than a scatter, so the other blocks lend theirs.
    if rises or (changes and review.until(changes[0].onset).whole.missing):
        raised = review.weekdays.at_their_worst([one.onset for one in changes], rows.start, values)
        yield from _fit_of(review.fitted(raised), "with all its maxima raised to the worse side of their change")
    if rises:
        day = date_in(review.structure, rises[-1])
        recent = review.fitted(np.where(rows.start >= rises[-1], values, np.nan))
        yield from _fit_of(recent, f"from its blocks since {day}", _BLOCKS_FOR_A_POINT_FIT)
    elif fit and not review.whole.missing and _grows(fit) and len(review.weekdays.values) >= _BLOCKS_TO_LOWER_BETA:
        raised = review.weekdays.raised_along_trend(rows.start, values)
        yield from _fit_of(review.fitted(raised), "with all its maxima raised to the end of their trend")
    elif not changes and (aged := len(rows) - len(review.whole.rows)) and _were_heavier(values, aged):
        # A fade takes half a year to show, and must earn nothing in that time.
        whole = review.fitted(monitor=replace(monitor, window=None))
        yield from _fit_of(whole, "from its whole record, which was heavier than its window")


def _with_what_was_left_out(review: LoadReview) -> Iterator[Estimate]:
    """Sparse days, and values just outside the valid range, may hold the very loads that matter."""
    rows, monitor = review.rows, review.monitor
    if review.lately_sparse.any():
        sparse = review.fitted(monitor=replace(monitor, min_coverage=review.sparse_coverage))
        if sparse.fit and len(sparse.blocks) >= _BLOCKS_FOR_A_POINT_FIT:
            yield _point_fit(sparse, sparse.fit, "from the best fit of all days, however sparse")
    if "out_of_range" in rows.left_out and (record := review.whole.record) is not None:
        values, highest = extremes_in(monitor, rows)[0], review.whole.sign * record
        flagged = extremes_in(monitor, replace(rows, maximum=rows.flagged_maximum, minimum=rows.flagged_minimum))[0]
        cut_off = (rows.left_out["out_of_range"] > 0) & (rows.left_out.get("excluded", 0) == 0) & (flagged > values)
        cut_off &= flagged <= highest + (_NEAR_THE_RECORD - 1) * abs(highest)
        if cut_off.sum() >= _DAYS_CUT_OFF:
            label = "with its maxima just outside the valid range, which is too narrow if they are true"
            yield from _fit_of(review.fitted(np.where(cut_off, flagged, values)), label, standing="doubtful")


def _grows(fit: BlockFit) -> bool:
    """Tested with the yearly wave left in, since that can hide growth."""
    return any(test.name == "trend" and test.verdict == "rejected" for test in fit.gumbel.tests)


def _were_heavier(values: Values, aged: int) -> bool:
    earlier, later = (part[np.isfinite(part)] for part in np.split(values, [aged]))
    return bool(len(earlier) and len(later) and earlier.mean() > later.mean())


def relabelled(estimate: Estimate, label: str, known: Estimate | None = None) -> Iterator[Estimate]:
    """An estimate and its alternatives, as alternatives of another. `known` is the assumption, if that one has it."""
    return (one.as_alternative(label) for one in estimate.candidates if not known or one.basis == "monitoring")


def _fit_of(
    record: LoadRecord, label: str, fewest: int = _BLOCKS_TO_LOWER_BETA, standing: Standing = "firm"
) -> Iterator[Estimate]:
    if record.fit and len(record.blocks) >= fewest:
        yield _from_fit(record, record.fit).as_alternative(label, standing)


def _from_fit(record: LoadRecord, fit: BlockFit) -> Estimate:
    return _gumbel(record, fit) if record.monitor.tail == "gumbel" else _open(record, fit)


def _gumbel(record: LoadRecord, fit: BlockFit) -> Estimate:
    estimate = _estimate(record, fit, fit.gumbel.predictive(), "a Gumbel tail")
    return replace(estimate, with_open_tail=cache(lambda: _open(record, fit)))


def _open(record: LoadRecord, fit: BlockFit) -> Estimate:
    return _estimate(record, fit, open_tail(fit.gumbel), "an open tail")


def _point_fit(record: LoadRecord, fit: BlockFit, label: str) -> Estimate:
    """So few blocks would fail every sound bridge by their predictive distribution, let alone by an open tail."""
    estimate = _estimate(record, fit, fit.gumbel.distribution, "a Gumbel tail")
    return replace(estimate, point_fit=None, label=label, standing="early")


def _estimate(record: LoadRecord, fit: BlockFit, distribution: Distribution, tail: str) -> Estimate:
    minima = fit.sign < 0
    blocks = f"{len(fit.blocks)} {'minima' if minima else 'maxima'} of {record.monitor.signal}"
    return Estimate(
        distribution.scaled(-1.0) if minima else distribution,
        "monitoring",
        period=round(fit.calendar.period),
        minima=minima,
        model_cov=record.monitor.model_cov,
        point_fit=fit.gumbel.distribution.scaled(-1.0) if minima else fit.gumbel.distribution,
        source=f"{blocks} with {tail}",
    )


def _remedy(review: LoadReview) -> str:
    record = review.sure
    if record.missing:
        return f"they count after {record.missing} more full block{'s' * (record.missing > 1)}"
    if review.changes:
        return "they count in full once their change is settled"
    if record.objection:
        return "they count once a fit is accepted; `since` or a `window` can leave out what no longer holds"
    return "they count in full once they have seen a whole year" if record.misses_seasons else ""


def _fits(record: LoadRecord) -> dict[str, Any]:
    shown = record.shown
    other = (record.fit if shown is record.weekly_fit else record.weekly_fit) or record.rejected_fit
    return {"fit": shown.to_dict() if shown else None} | ({"rejected_fit": other.to_dict()} if other else {})


def _surprise(variable: Variable, record: LoadRecord) -> str:
    assert record.record is not None
    assert record.record_time is not None
    part = f" (the traffic part of {record.monitor.signal})" if record.monitor.part == "traffic" else ""
    return beyond_assumption(variable, record.monitor.direction, record.record, f"at {iso(record.record_time)}{part}")


def _chance_of_record(record: LoadRecord, design: Estimate) -> float | None:
    if record.record is None or design.period is None:
        return None
    return chance_of_reaching(record.record, design, int(record.rows.covered.sum()))


def chance_of_reaching(value: float, design: Estimate, observed: int) -> float:
    """1 - F(value)^(observed time / period): how likely the design assumption makes so extreme a reading."""
    # Taken down from a year to a few hours, a design assumption would call nearly any load a surprise.
    assumed = design.over(max(observed, min(WEEK, design.period or WEEK)))
    return math.exp(assumed.log_cdf(value) if design.minima else assumed.log_sf(value))


def beyond_assumption(variable: Variable, direction: str, reached: float, when: str) -> str:
    value = f"{reached:.4g} {variable.unit}".strip()
    return (
        f"{variable.name} is plainly {direction} its design assumption: it reached {value} {when}, "
        "to which the assumption gives a chance of under 1 % in the time observed."
    )
