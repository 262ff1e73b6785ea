"""The vectorised latch against a loop over single readings."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from alerts.latches import HOLD, Delays
from alerts.limits import Memory, Rule, compare
from alerts.model import ALARM, MINUTE


def one_by_one(times, values, level, deadband, on, off):
    active = held = False
    zone = since = calm_since = None
    changes = []
    for time, value in zip(times, values, strict=True):
        if np.isnan(value):
            continue
        present = "beyond" if value > level else "inside" if value <= level - deadband else "band"
        if present != zone:
            zone, since = present, time
        needed = off if off is not None else HOLD if held else 0
        if not active and zone == "beyond" and time - since >= on:
            active, held = True, calm_since is not None and since - calm_since < HOLD
            changes.append((time, ALARM))
        elif active and zone == "inside" and time - since >= needed:
            active, calm_since = False, since
            changes.append((time, None))
    return changes


@settings(max_examples=200)
@given(
    readings=st.lists(
        st.tuples(st.integers(1, 9), st.sampled_from([0, 9.5, 10, 11, np.nan]), st.booleans()), min_size=10
    ),
    deadband=st.sampled_from([0, 1]),
    on=st.sampled_from([0, 5 * MINUTE]),
    off=st.sampled_from([None, 0, 7 * MINUTE]),
    sign=st.sampled_from([1, -1]),
)
def test_any_batching_gives_the_changes_of_the_plain_loop(readings, deadband, on, off, sign):
    steps, values, cuts = map(np.array, zip(*readings, strict=True))
    times = np.cumsum(steps) * MINUTE
    rule, memory, changes = Rule({ALARM: sign * 10}, sign, deadband, Delays(on, off)), Memory(), []
    for rows in np.split(np.arange(len(times)), np.flatnonzero(cuts)):
        none = np.zeros(len(rows), bool)
        memory, stretches, _ = compare(rule, memory, times[rows], sign * values[rows].astype(float), none, none)
        changes += [(stretch.at, stretch.severity) for stretch in stretches if stretch.changed]
    assert changes == one_by_one(times, values, 10, deadband, on, off)
