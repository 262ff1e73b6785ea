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
# A fall in the first weeks has too few days before it for that, so the first days are compared with those after.
_FIRST = (5, 10, 20)
# Once the seasons are known, longer means find smaller steps.
_LONG = (80, 130)
# A fade is too slow for that, so the last quarter is also compared with the same days of the first year.
_QUARTER, _FADE_SHARE = 65, 0.03
# Hits within this time are one shift, and it is told for at least so long.
HOLD = 90 * DAY
# Later, it is told for as long as the latest year still differs by this share.
_LASTING_SHARE = 0.04
# A sudden fall that was still this large at the end of its hold stays told, whatever follows.
_BEYOND_SEASONS = 0.15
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


@dataclass(frozen=True)
class LogScale:
    """Turns maxima into logarithms that rise with them, so that a change by some share is a step."""

    sign: float
    """-1 for maxima that are all under zero, such as the negated minima of a force."""
    offset: float
    """Added to maxima that lie around zero, whose ratios would mean nothing."""
    floor: float
    """A dead gauge reads zero, whose logarithm would swamp every sum."""

    @classmethod
    def of(cls, maxima: Array) -> "LogScale":
        low, high = np.quantile(maxima[:_FEWEST_BEFORE], [0.1, 0.9])
        first, sign = maxima[:_MOST_BEFORE], -1.0 if high < 0 else 1.0
        offset = float(8 * first.std() - first.mean()) if low <= 0 <= high else 0.0
        return cls(sign, offset, max(0.02 * float(np.quantile(sign * (first + offset), 0.75)), 1e-300))

    def logs(self, maxima: Array) -> Array:
        return self.sign * np.log(np.maximum(self.sign * (maxima + self.offset), self.floor))

    def raised(self, maxima: Array, steps: Array) -> Array:
        """The maxima whose logarithms are higher by these steps."""
        return (maxima + self.offset) * np.exp(self.sign * steps) - self.offset


def find_shifts(times: Times, maxima: Array, *, strong_seasons: bool = False) -> list[Shift]:
    """Find the shifts that are recent or have lasted, in order of time.

    `maxima` are those of weekdays, at rising `times`. With `strong_seasons`, nothing is found in the first year.
    """
    if len(maxima) < _FEWEST_BEFORE + _FIRST[0]:
        return []
    logs = LogScale.of(maxima).logs(maxima)
    shifts: list[Shift] = []
    start, found = 0, -1
    hits = _hits(times, logs, strong_seasons)
    while (later := np.flatnonzero(hits[found + 1 :])).size:
        found += 1 + int(later[0])
        sign = int(hits[found])
        onset = start + _onset(sign * logs[start:], found - start)
        before = slice(max(start, onset - _MOST_BEFORE), onset)
        lasting = _remaining(times, sign * logs, before, found, strong_seasons) > _LASTING_SHARE
        end = len(times)
        if not lasting and sign < 0 and _drop_at(logs, start, onset) > _BEYOND_SEASONS:
            # Later growth can make up for a gauge's loss, and must not hide it.
            end = int(np.searchsorted(times, times[found] + HOLD))
            lasting = _remaining(times[:end], -logs[:end], before, found, strong_seasons) > _BEYOND_SEASONS
        if lasting or times[-1] - times[found] <= HOLD:
            after = logs[onset:end][-_QUARTER:] if lasting else logs[onset : found + 1]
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

    for early in _FIRST if not strong_seasons else ():
        later = np.maximum(ends - early, 1)
        difference = (plain[ends] - plain[early]) / later - plain[early] / early if count > early else excess
        limit = _STEP_SHARE + 3 * scatter(np.zeros_like(ends)) * np.sqrt(1 / early + 1 / later)
        note(difference, limit, (later >= _FEWEST_BEFORE) & (later <= _QUARTER) & (difference < 0))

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
    allowed = slice(_FIRST[0], found - first + 1)
    fits = [
        step[allowed] / np.sqrt((after * (count - after) / count)[allowed]),
        ramp[allowed] / np.sqrt(ramp_squares[allowed]),
    ]
    # A ramp from the very first days would leave too few before it to compare with.
    fits[1][: min(_FEWEST_BEFORE - _FIRST[0], len(fits[1]) // 2)] = -np.inf
    return first + _FIRST[0] + int(max(fits, key=np.max).argmax())


def _drop_at(logs: Array, start: int, onset: int) -> float:
    """The fall from the two weeks before an onset to the two weeks after it. Seasons hardly show in that."""
    return float(logs[max(onset - _RECENT[0], start) : onset].mean() - logs[onset : onset + _RECENT[0]].mean())


def _remaining(times: Times, rising: Array, before: slice, found: int, strong_seasons: bool) -> float:
    """By how much the latest days still differ from those before the onset. Infinite while it is too soon to say.

    Only the later half of the days after the hit count: those that raised it were picked for being far out, and a
    closure may go on for some weeks. A yearly wave is fitted beside the step, so that one summer is no lasting shift.
    """
    latest = np.arange((found + 1 + len(times)) // 2, len(times))[-_MOST_BEFORE:]
    if len(latest) < _RECENT[1]:
        return np.inf
    rows = np.r_[before, latest]
    design = np.column_stack([np.ones(len(rows)), rows > found, yearly_terms(times[rows])])
    variance = float(np.mean(np.diff(rising[rows]) ** 2)) / 2
    prior = np.diag([0.0, 0.0, 1.0, 1.0]) * (1e-9 + variance / (1.0 if strong_seasons else _USUAL_WAVE) ** 2)
    return float(np.linalg.solve(design.T @ design + prior, design.T @ rising[rows])[1])
