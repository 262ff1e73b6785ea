"""How far apart readings are meant to be, which tells a gap from the pause between two readings."""

import numpy as np

from shm.signals.trace import Times
from shm.times import DAY, HOUR

# Readings further apart than this many intervals have a gap between them.
GAP = 1.5
# Without a declared rate, the slowest one that is recognised: daily, also over a change of the clocks.
LONGEST_INTERVAL = DAY + HOUR
# Without a declared rate, a reading's interval rests on this many readings on either side.
NEIGHBOURS = 3


def intervals(times: Times, declared: int | None, *, causal: bool = False) -> Times:
    """Each reading's interval: the declared one, or else the lower median of the spacings around it, or else 0.

    A causal estimate uses only the spacings that lead up to the reading.
    """
    if declared is not None:
        return np.broadcast_to(np.int64(declared), times.shape)
    if not len(times):
        return times
    unknown = LONGEST_INTERVAL + 1
    width = NEIGHBOURS if causal else 2 * NEIGHBOURS
    spacings = np.pad(np.minimum(np.diff(times), unknown), (NEIGHBOURS, width - NEIGHBOURS), constant_values=unknown)
    around = np.lib.stride_tricks.sliding_window_view(spacings, width)

    result = around[:, 0].copy()
    # Sorting is slow, and needless wherever the rate is steady.
    unsteady = np.zeros(len(times), dtype=bool)
    for column in range(1, width):
        unsteady |= around[:, column] != result
    ordered = np.sort(around[unsteady], axis=1)
    known = (ordered < unknown).sum(axis=1)
    result[unsteady] = ordered[np.arange(len(ordered)), np.maximum(known - 1, 0) // 2]
    result[result == unknown] = 0
    return result
