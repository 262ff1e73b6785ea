"""Puts new windows and tallies among the stored ones. All that is costly happens before the transaction."""

from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta, tzinfo
from functools import lru_cache, partial
from itertools import groupby

import numpy as np
import sqlalchemy as sa

from shm.signals.spans import Span, rounded_out
from shm.signals.summaries import Summaries, run_heads
from shm.signals.tally import Tally
from shm.store.summary_codec import RECORD, Records, from_records, pack_records, to_records
from shm.store.tables import summaries, tallies
from shm.times import DAY, from_datetime, to_datetime

Write = Callable[[sa.Connection], None]


def windows_write(connection: sa.Connection, stream: int, span: Span, new: Summaries, zone: tzinfo) -> Write:
    """The new windows take the place of those in the span."""
    edge_days = {span[0] // DAY, (span[1] - 1) // DAY}
    stored = [
        day
        for number in edge_days
        for day in summaries.window_records(connection, stream, (number * DAY, number * DAY + 1))
    ]
    kept = [day[(day["start"] < span[0]) | (day["start"] >= span[1])] for day in stored]
    records = np.concatenate([*kept, to_records(new)], dtype=RECORD)
    records = records[np.argsort(records["start"])]
    days = np.split(records, run_heads(records["start"] // DAY)[1:]) if len(records) else []
    parts = _local_parts(records, zone)
    rows = [
        (int(day["start"][0] // DAY), own.tobytes(), pack_records(day)) for day, own in zip(days, parts, strict=True)
    ]
    return partial(summaries.replace_days, stream=stream, span=span, rows=rows)


def _local_parts(windows: Records, zone: tzinfo) -> list[Records]:
    """For each UTC day, its windows merged by local day. A window belongs to the day in which it starts."""
    if not len(windows):
        return []
    starts = windows["start"]
    midnights = np.unique([midnight for day in np.unique(starts // DAY).tolist() for midnight in _midnights(day, zone)])
    local = np.searchsorted(midnights, starts, side="right") - 1
    # Merged by a key that changes at either midnight, and then given their local day.
    keys = np.maximum(midnights[local], starts // DAY * DAY)
    heads = run_heads(keys)
    parts = to_records(from_records(windows).merged(keys, midnights[local + 1]))
    parts["start"] = midnights[local[heads]]
    return np.split(parts, run_heads(starts[heads] // DAY)[1:])


@lru_cache(maxsize=64)
def _midnights(utc_day: int, zone: tzinfo) -> list[int]:
    first = to_datetime(utc_day * DAY, zone).date()
    return [from_datetime(datetime.combine(first + timedelta(days), time(), zone)) for days in range(4)]


def tallies_writes(connection: sa.Connection, stream: int, span: Span, hours: Mapping[int, Tally]) -> list[Write]:
    """The new hours take the place of those in the span, and each level above is merged anew where it holds them."""
    writes: list[Write] = []
    new = dict(hours)
    for level, above in enumerate((*tallies.LENGTHS[1:], None)):
        writes.append(partial(tallies.replace, stream=stream, level=level, span=span, by_start=tallies.packed(new)))
        if above is not None:
            wide = rounded_out(span, above)
            before, after = (
                tallies.read(connection, stream, level, side) for side in ((wide[0], span[0]), (span[1], wide[1]))
            )
            span, new = wide, _merged_by(before | new | after, above)
    return writes


def _merged_by(by_start: Mapping[int, Tally], length: int) -> dict[int, Tally]:
    groups = groupby(by_start, key=lambda start: start // length * length)
    return {start: Tally.merged([by_start[one] for one in members]) for start, members in groups}
