"""The traffic part of a signal: the total less a slow baseline that temperature moves and a queue does not.

The signal is cut into cells of five minutes, each with its median. The baseline of a cell is fitted to the cells
within 45 minutes, by medians, so a load that stands for up to 40 minutes leaves it where it was.
"""

import numpy as np

from shm.signals.summaries import Rows, run_heads
from shm.signals.trace import Flag, Mask, Times, Trace, Values
from shm.times import MINUTE

_CELL = 5 * MINUTE
_CELLS_EACH_SIDE = 9
_FEWEST_READINGS = 7
_FEWEST_FOR_A_SLOPE = 5


def baseline_reach(interval: int | None) -> int:
    return (_CELLS_EACH_SIDE + 1) * _cell(interval)


def longest_load(interval: int | None) -> int:
    """A load that stands any longer becomes the baseline."""
    return _CELLS_EACH_SIDE * _cell(interval)


def traffic_part(trace: Trace, interval: int | None = None) -> Trace:
    """`trace` holds no recalibration. `interval` is the declared one, if any."""
    good, length = trace.without_faults(), _cell(interval)
    if not len(good):
        return Trace(trace.times, np.full(len(trace), np.nan), trace.flags)
    heads = run_heads(good.times // length)
    cells, counts = good.times[heads] // length, np.diff(heads, append=len(good))
    # In cell lengths from the cell's start: the middle of the readings that it has.
    centres = (good.times[heads] + good.times[heads + counts - 1] - 2 * cells * length) / (2 * length)
    level, slope, enough = _local_fits(cells, centres, _medians(good.values, heads, counts), counts)

    own_heads = run_heads(trace.times // length)
    own_cells, own_counts = trace.times[own_heads] // length, np.diff(own_heads, append=len(trace))
    rows = np.minimum(np.searchsorted(cells, own_cells), len(cells) - 1)
    at_start = np.where((cells[rows] == own_cells) & enough[rows], (level - slope * centres)[rows], np.nan)
    elapsed = trace.times - np.repeat(own_cells * length, own_counts)
    values = trace.values - np.repeat(at_start, own_counts) - np.repeat(slope[rows] / length, own_counts) * elapsed
    return Trace(trace.times, values, trace.flags).flagged(np.isnan(values) & trace.good, Flag.NO_BASELINE)


def _cell(interval: int | None) -> int:
    return max(_CELL, interval or 0)


def _medians(values: Values, heads: Rows, counts: Rows) -> Values:
    if len(values) > 100 * len(heads):
        return np.array([np.median(cell) for cell in np.split(values, heads[1:])])
    ordered = values[np.lexsort((values, np.repeat(heads, counts)))]
    return (ordered[heads + (counts - 1) // 2] + ordered[heads + counts // 2]) / 2


def _local_fits(cells: Times, centres: Values, levels: Values, counts: Rows) -> tuple[Values, Values, Mask]:
    """For each cell: the baseline at its centre, its slope, and whether enough readings lie around it."""
    parts = np.array_split(np.arange(len(cells)), len(cells) // 20_000 + 1)
    fits = []
    for part in parts:
        wanted = cells[part, np.newaxis] + np.arange(-_CELLS_EACH_SIDE, _CELLS_EACH_SIDE + 1)
        rows = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
        present = cells[rows] == wanted
        x = np.where(present, (wanted - cells[part, np.newaxis]) + centres[rows] - centres[part, np.newaxis], np.nan)
        y = np.where(present, levels[rows], np.nan)
        fits.append((*_fit(x, y), (counts[rows] * present).sum(axis=1) >= _FEWEST_READINGS))
    level, slope, enough = (np.concatenate(column) for column in zip(*fits, strict=True))
    return level, slope, enough


def _fit(x: Values, y: Values) -> tuple[Values, Values]:
    """A line by medians (after Theil and Sen), then a parabola through the cells near it, if they lie on both sides."""
    rises = np.hstack([(y[:, lag:] - y[:, :-lag]) / (x[:, lag:] - x[:, :-lag]) for lag in (1, 2)])
    slope = np.where(np.isfinite(rises).sum(axis=1) >= _FEWEST_FOR_A_SLOPE, _row_medians(rises), 0.0)
    level = _row_medians(y - slope[:, np.newaxis] * x)
    off = y - level[:, np.newaxis] - slope[:, np.newaxis] * x
    near = np.abs(off) <= 4 * _row_medians(np.abs(off))[:, np.newaxis]
    curved = ((near & (x < 0)).sum(axis=1) >= 4) & ((near & (x > 0)).sum(axis=1) >= 4)

    powers = np.where(near, x, 0.0)[curved, :, np.newaxis] ** np.arange(3) * near[curved, :, np.newaxis]
    normal = np.einsum("nci,ncj->nij", powers, powers)
    right = np.einsum("nci,nc->ni", powers, np.where(near, off, 0.0)[curved])
    correction = np.linalg.solve(normal, right[:, :, np.newaxis])[:, :, 0]
    level[curved] += correction[:, 0]
    slope[curved] += correction[:, 1]
    return level, slope


def _row_medians(table: Values) -> Values:
    """NaN is left out, and is the median of a row that holds nothing else."""
    ordered, counts, rows = np.sort(table, axis=1), np.isfinite(table).sum(axis=1), np.arange(len(table))
    return (ordered[rows, np.maximum(counts - 1, 0) // 2] + ordered[rows, counts // 2]) / 2
