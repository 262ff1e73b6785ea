"""One maximum for each calendar block, and which blocks are fit to use."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm.loads.calendar import Calendar
from shm.times import LATEST


@dataclass(frozen=True, eq=False)
class BlockMaxima:
    """The blocks that feed a fit, in the order of time."""

    starts: NDArray[np.int64]
    values: NDArray[np.float64]
    full: NDArray[np.bool_]
    """False for a block that is kept only because its maximum is so high."""
    left_out: dict[str, int] = field(default_factory=dict)
    """The number of blocks that have readings but are not used, by reason."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def full_blocks(self) -> int:
        return int(self.full.sum())


def block_maxima(
    times: ArrayLike,
    values: ArrayLike,
    covered: ArrayLike,
    calendar: Calendar,
    *,
    min_coverage: float = 0.8,
    at: int = LATEST,
) -> BlockMaxima:
    """The block maxima of readings, or of the maxima of shorter spans that begin at `times`.

    `covered` is the time in microseconds that each value stands for; NaN values cover nothing. A block under
    `min_coverage`, still open at the time `at`, or on a weekend that does not count is left out, unless its
    maximum exceeds that of every full block: the record load is never dropped. Nor is a weekend that is heavier than
    19 in 20 full blocks, since abnormal transports often travel then.
    """
    present = np.isfinite(values)
    times, values = np.asarray(times, np.int64)[present], np.asarray(values, float)[present]
    covered = np.broadcast_to(np.asarray(covered, float), present.shape)[present]
    if not len(values):
        return BlockMaxima(times, values, np.zeros(0, bool))

    slots = calendar.cut(int(times.min()), int(times.max()))
    slot = np.searchsorted(slots.edges, times, "right") - 1
    block, counts = slots.blocks[slot], slots.counted[slot]
    edges = slots.edges[np.searchsorted(slots.blocks, np.arange(slots.blocks[-1] + 2))]
    size = len(edges) - 1

    of_any_day, of_counted_days = np.full(size, -np.inf), np.full(size, -np.inf)
    np.maximum.at(of_any_day, block, values)
    np.maximum.at(of_counted_days, block[counts], values[counts])

    expected = np.bincount(slots.blocks, np.diff(slots.edges) * slots.counted, size)
    # The allowance keeps a block at exactly the least coverage from failing by a rounding error.
    enough = np.bincount(block, covered * counts, size) >= (min_coverage - 1e-12) * expected
    weekend, still_open = expected == 0, edges[1:] > at
    full = enough & ~still_open & np.isfinite(of_counted_days)

    record = of_any_day > of_counted_days[full].max() if full.any() else np.arange(size) == of_any_day.argmax()
    if calendar.weekdays and full.any():
        record |= (of_any_day > of_counted_days) & (of_any_day > np.quantile(of_counted_days[full], 0.95))
    kept = full | record
    dropped = np.isfinite(of_any_day) & ~kept
    reasons = {"weekend": weekend, "open": ~weekend & still_open, "coverage": ~weekend & ~still_open}
    return BlockMaxima(
        starts=edges[:-1][kept],
        values=np.where(record, of_any_day, of_counted_days)[kept],
        full=full[kept],
        left_out={reason: count for reason, applies in reasons.items() if (count := int((dropped & applies).sum()))},
    )
