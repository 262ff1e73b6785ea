"""A reading that loses a conflict counts for nothing. If it is an overload, someone must still hear of it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from alerts.limits import Rule
from alerts.model import WARNING, Condition, Finding
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.wording import amount
from shm.signals.trace import Trace
from shm.store import Store, StoreError
from shm.store.merging import Readings, Values
from shm.times import iso


def lost_overloads(
    store: Store, feed: Feed, name: str, rules: Sequence[Rule], arrived: Readings, fresh: Trace
) -> list[tuple[Condition, Finding]]:
    """Of a sensor's readings, those that pass a level which the reading that counts at their time does not.

    `fresh` are those of them that the checks are about to judge.
    """
    order = np.argsort(arrived[0], kind="stable")
    trace = feed.calibrated(name, (arrived[0][order], arrived[1][order]))
    trace = trace[trace.good & np.logical_or.reduce([rule.beyond(trace.values) for rule in rules])]
    if not len(trace):
        return []
    series, counting = feed.applied.series[name], trace.values
    # A store that is away must hold up no other alert.
    with suppress(StoreError):
        for chunk in store.chunks(series, int(trace.times[0]), int(trace.times[-1]) + 1):
            counting = _at_same_times(feed.calibrated(name, chunk), trace, counting)
    counting = _at_same_times(fresh, trace, counting)
    passes = [rule.beyond(trace.values, one) & ~rule.beyond(counting, one) for rule in rules for one in rule.levels]
    if not len(lost := trace[np.logical_or.reduce(passes)]):
        return []

    structure, at, value = feed.applied.structure, int(lost.times[0]), float(lost.values[0])
    sensor = structure.sensors[name]
    condition = condition_of(
        structure, f"conflict:{series.id}", "sensor", name, unit=sensor.unit, instruction=sensor.instruction
    )
    message = (
        f"{name} sent {amount(value, sensor.unit)} for {iso(at)}, which is beyond a level of its threshold, but another"
        f" value stands at that time. Check the logger's clock, and see `shm imports conflicts {structure.id}`."
    )
    return [(condition, Finding(at, WARNING, message, value, last_beyond_at=int(lost.times[-1])))]


def _at_same_times(known: Trace, wanted: Trace, otherwise: Values) -> Values:
    if not len(known):
        return otherwise
    rows = known.times.searchsorted(wanted.times).clip(max=len(known) - 1)
    return np.where(known.times[rows] == wanted.times, known.values[rows], otherwise)
