"""Lasting rises and falls in a record of daily maxima.

The tests work on logarithms, with s the rms of successive differences over sqrt 2, which a step hardly inflates. Each
limit is a fixed share plus three standard errors: the share keeps seasons and a long record from raising false alerts.
"""

from dataclasses import dataclass

import numpy as np

from shm.loads.posterior import Array
from shm.loads.seasons import NEARLY_A_YEAR, Times, fit_wave, yearly_terms
from shm.times import DAY, WEEK, YEAR

# The mean of the last m days is compared with that of the days before.
_RECENT, _FEWEST_BEFORE, _MOST_BEFORE, _STEP_SHARE = (10, 20, 40), 40, 260, 0.06
# Once the seasons are known, longer means find smaller steps.
_LONG = (80, 130)
# A fade is too slow for that, so the last quarter is also compared with the same days of the first year.
_QUARTER, _FADE_SHARE = 65, 0.03
# Hits within this time are one shift, and it is told for at least so long.
HOLD = 90 * DAY
# Later, it is told for as long as the latest year still differs by this share.
_LASTING_SHARE = 0.04
_USUAL_WAVE = 0.04


@dataclass(frozen=True)
class Shift:
    """A rise or fall of the maxima. `onset` and `found` are positions in the record."""

    onset: int
    found: int
    rise: bool
    ratio: float
    """Of the latest maxima, or of those that raised it if they have come back, to those before the onset."""
    lasting: bool
    """False where the maxima have come back, and the shift is still told only because it is recent."""


def positive_offset(maxima: Array) -> float:
    """What to add to maxima that lie around or under zero, so that their ratios mean something. Usually nothing."""
    first = maxima[:_MOST_BEFORE]
    if not len(first) or np.quantile(maxima[:_FEWEST_BEFORE], 0.1) > 0:
        return 0.0
    return float(8 * first.std() - first.mean())


def find_shifts(times: Times, maxima: Array, *, strong_seasons: bool = False) -> list[Shift]:
    """Find the shifts that are recent or have lasted, in order of time.

    `maxima` are those of weekdays, at rising `times`. With `strong_seasons`, nothing is found in the first year.
    """
    values = maxima + positive_offset(maxima)
    if len(values) < _FEWEST_BEFORE + _RECENT[0] or not (usual := float(np.quantile(values, 0.75))) > 0:
        return []
    # A dead gauge reads zero, whose logarithm would swamp every sum.
    logs = np.log(np.maximum(values, 0.02 * usual))
    shifts: list[Shift] = []
    start, found = 0, -1
    hits = _hits(times, logs, strong_seasons)
    while (later := np.flatnonzero(hits[found + 1 :])).size:
        found += 1 + int(later[0])
        sign = int(hits[found])
        onset = start + _onset(sign * logs[start:], found - start)
        before = slice(max(start, onset - _MOST_BEFORE), onset)
        lasting = _lasts(times, sign * logs, before, found, strong_seasons)
        if lasting or times[-1] - times[found] <= HOLD:
            after = logs[onset:][-_QUARTER:] if lasting else logs[onset : found + 1]
            ratio = float(np.exp(after.mean() - logs[before].mean()))
            shifts.append(Shift(onset, found, sign > 0, ratio, lasting))
        if lasting:
            start = onset
            hits[start:] = _hits(times[start:], logs[start:], strong_seasons)
        else:
            hits[(hits == sign) & (times <= times[found] + HOLD)] = 0
    return shifts


def _hits(times: Times, logs: Array, strong_seasons: bool) -> np.typing.NDArray[np.int64]:
    """For each day: 1 or -1 where the days up to it show a rise or a fall, and else 0."""
    count = len(logs)
    ends, excess = np.arange(1, count + 1), np.zeros(count)
    squares = np.concatenate([[0.0], np.cumsum(np.diff(logs) ** 2)])
    after_a_year = times >= times[0] + YEAR

    def scatter(first: Times) -> Array:
        return np.sqrt((squares - squares[first]) / np.maximum(ends - 1 - first, 1) / 2)

    def note(difference: Array, limit: Array, applies: np.typing.NDArray[np.bool_]) -> None:
        np.copyto(excess, difference / limit, where=applies & (np.abs(difference / limit) > np.abs(excess)))

    plain, adjusted = (np.concatenate([[0.0], np.cumsum(one)]) for one in (logs, logs - _first_year_wave(times, logs)))
    tests = ((plain, _RECENT, ~after_a_year & (not strong_seasons)), (adjusted, _RECENT + _LONG, after_a_year))
    for sums, lengths, applies in tests:
        for recent in lengths:
            split = np.maximum(ends - recent, 0)
            first = np.maximum(split - _MOST_BEFORE, 0)
            earlier = np.maximum(split - first, 1)
            difference = (sums[ends] - sums[split]) / recent - (sums[split] - sums[first]) / earlier
            limit = _STEP_SHARE + 3 * scatter(first) * np.sqrt(1 / recent + 1 / earlier)
            note(difference, limit, applies & (earlier >= _FEWEST_BEFORE))

    # Each later day is paired with the first year's day at its time of year. Gaps leave some without a partner.
    first_year = times[~after_a_year]
    wanted = times[0] + (times - times[0]) % YEAR
    partner = np.rint(np.interp(wanted, first_year, np.arange(len(first_year)))).astype(int)
    paired = np.flatnonzero(after_a_year & (np.abs(first_year[partner] - wanted) <= WEEK))
    if len(paired) >= _QUARTER:
        difference, applies = np.zeros(count), np.zeros(count, bool)
        means = np.convolve(logs[paired] - _smoothed(logs[~after_a_year])[partner[paired]], np.ones(_QUARTER), "valid")
        difference[paired[_QUARTER - 1 :]], applies[paired[_QUARTER - 1 :]] = means / _QUARTER, True
        note(difference, _FADE_SHARE + 3 * scatter(np.zeros_like(ends)) * np.sqrt(2 / _QUARTER), applies)
    return np.where(np.abs(excess) > 1, np.sign(excess), 0).astype(np.int64)


def _smoothed(values: Array) -> Array:
    """Means of five neighbours. Weekends make some partners count twice and others not at all, which this evens out."""
    return np.convolve(np.pad(values, 2, mode="symmetric"), np.full(5, 0.2), "valid")


def _first_year_wave(times: Times, logs: Array) -> Array:
    """The seasons as the first year showed them, shrunk by their own uncertainty. Zero if it has long gaps."""
    own = times < times[0] + YEAR
    if own.all() or times[own][-1] - times[0] < NEARLY_A_YEAR or np.diff(times[own]).max() > HOLD:
        return np.zeros(len(times))
    wave = fit_wave(times[own], logs[own])
    noise = 2 * float(np.mean(np.diff(logs[own]) ** 2)) / own.sum()
    return yearly_terms(times) @ wave * max(1 - noise / (float(wave @ wave) or 1.0), 0.0)


def _onset(rising: Array, found: int) -> int:
    """Where a step or a ramp best fits the days up to a little after the hit."""
    first = max(found - 3 * _MOST_BEFORE, 0)
    values = rising[first : found + 1 + _RECENT[-1]]
    values, count = values - values.mean(), len(values)
    after = np.arange(count, 0, -1.0)
    step = np.cumsum(values[::-1])[::-1]
    ramp = np.cumsum(step[::-1])[::-1]
    ramp_squares = after * (after + 1) * (2 * after + 1) / 6 - (after * (after + 1) / 2) ** 2 / count
    allowed = slice(_RECENT[0], found - first + 1)
    fits = [
        step[allowed] / np.sqrt((after * (count - after) / count)[allowed]),
        ramp[allowed] / np.sqrt(ramp_squares[allowed]),
    ]
    return first + _RECENT[0] + int(max(fits, key=np.max).argmax())


def _lasts(times: Times, rising: Array, before: slice, found: int, strong_seasons: bool) -> bool:
    """Whether the latest days still differ from those before the onset.

    Only the later half of the days after the hit count: those that raised it were picked for being far out, and a
    closure may go on for some weeks. A yearly wave is fitted beside the step, so that one summer is no lasting shift.
    """
    latest = np.arange((found + 1 + len(times)) // 2, len(times))[-_MOST_BEFORE:]
    if len(latest) < _RECENT[1]:
        return True
    rows = np.r_[before, latest]
    design = np.column_stack([np.ones(len(rows)), rows > found, yearly_terms(times[rows])])
    variance = float(np.mean(np.diff(rising[rows]) ** 2)) / 2
    prior = np.diag([0.0, 0.0, 1.0, 1.0]) * (1e-9 + variance / (1.0 if strong_seasons else _USUAL_WAVE) ** 2)
    return bool(np.linalg.solve(design.T @ design + prior, design.T @ rising[rows])[1] > _LASTING_SHARE)
