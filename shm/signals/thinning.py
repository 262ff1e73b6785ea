"""Fewer points of a signal for a chart, with no peak lost."""

import numpy as np

from shm.signals.summaries import Summaries, extremes_of_runs, run_heads
from shm.signals.trace import Flag, Trace, flags_where


def thinned(trace: Trace, start: int, end: int, points: int) -> Trace:
    """At most `points` readings: the lowest and highest of each stretch, among the good and among the flagged.

    Thinning what has been thinned over the same span gives the same, so a long span can be read in pieces.
    """
    if len(trace) <= points:
        return trace
    trace = trace[~np.isnan(trace.values)]
    kinds = [part for part in (trace[trace.good], trace[~trace.good]) if len(part)]
    if points < 2 * len(kinds):
        kinds = [trace]
    # The number of stretches halves where there are flagged readings, so their edges stay edges.
    stretches = max(points // 4, 1) * (2 if len(kinds) == 1 and points >= 4 else 1)
    length = -(-(end - start) // (2 * max(points // 4, 1))) * (2 * max(points // 4, 1) // stretches)
    kept = []
    for part in kinds:
        heads = run_heads((part.times - start) // length)
        rows = [extremes_of_runs(pick, part.values, heads)[1] for pick in (np.fmin, np.fmax)]
        kept.append(part[np.unique(rows)])
    return in_order(Trace.concatenate(kept))


def peaks_of(rows: Summaries) -> Trace:
    """The extreme readings that summaries hold. A flagged one gets the commonest flag of its row."""
    flags = np.zeros(len(rows), dtype=np.uint16)
    if rows.left_out:
        reasons = [reason for reason in rows.left_out if reason != Flag.MISSING.reason] or list(rows.left_out)
        commonest = np.argmax([rows.left_out[reason] for reason in reasons], axis=0)
        flags = np.array([Flag[reason.upper()] for reason in reasons], dtype=np.uint16)[commonest]
    none = flags_where(np.zeros(len(rows), dtype=bool), Flag.MISSING)
    peaks = Trace.concatenate(
        [
            Trace(rows.time_of_minimum, rows.minimum, none),
            Trace(rows.time_of_maximum, rows.maximum, none),
            Trace(rows.time_of_flagged_minimum, rows.flagged_minimum, flags),
            Trace(rows.time_of_flagged_maximum, rows.flagged_maximum, flags),
        ]
    )
    return in_order(peaks[~np.isnan(peaks.values)])


def in_order(trace: Trace) -> Trace:
    return trace[np.unique(trace.times, return_index=True)[1]]
