"""Loggers that keep only bursts around a trigger. The Ponca records are real, and the rest is simulated."""

import csv
import gzip
import json

import numpy as np
import pytest

from shm.monitor.retention import expire
from shm.monitor.summaries import gather_monitoring
from shm.signals.baseline import traffic_part
from shm.signals.bursts import traffic_of_bursts
from shm.signals.trace import Flag, Trace
from shm.store.summary_codec import to_records
from shm.store.tables import summaries
from shm.times import DAY, HOUR, MINUTE, SECOND, now, parse_time
from tests.monitor.summaries.test_spikes import FILE, states, summarised
from tests.support.public_data import shared_file
from tests.support.readings import START

EVENTS = 'records = "events"'
STEP = SECOND // 100
PASSAGE = 40 * np.sin(np.linspace(0, np.pi, 201))
SHAPES = {
    "with a pre-trigger": np.r_[np.zeros(10), PASSAGE, np.zeros(10)],
    "from the trigger": np.r_[PASSAGE[30:], np.zeros(10)],
    "from a high trigger, with a long tail": np.r_[PASSAGE[60:], np.zeros(1000)],
    "from the peak": 40 * np.exp(-np.arange(400) / 30),
    "cut short in a queue": np.r_[np.zeros(10), PASSAGE[:100], np.full(300, 40)],
    "a step down": np.r_[np.full(100, 40), np.zeros(10)],
    "of four readings": np.array([15, 40, 20, 0]),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_burst_is_zeroed_by_its_unloaded_end(shape, sign):
    load, rng = sign * SHAPES[shape], np.random.default_rng(0)
    times = np.add.outer(np.arange(20) * 30 * SECOND, np.arange(len(load)) * STEP)
    values = rng.uniform(-500, 500, (20, 1)) + load + rng.normal(0, 0.01, times.shape)
    traffic = traffic_of_bursts(Trace.of(times.ravel(), values.ravel()))
    assert traffic.good.all()
    np.testing.assert_allclose(traffic.values, np.tile(load, 20), atol=0.06)


def test_a_long_burst_gets_the_usual_baseline():
    times = np.arange(7200) * SECOND
    trace = Trace.of(times, np.linspace(0, 20, 7200) + 40 * (np.arange(7200) % 500 == 250))
    np.testing.assert_array_equal(traffic_of_bursts(trace).values, traffic_part(trace).values)


@pytest.mark.parametrize(("before", "after"), [(MINUTE, MINUTE), (SECOND // 2, SECOND // 2), (-SECOND // 4, SECOND)])
def test_the_peaks_of_real_passages_are_those_of_the_reference(before, after):
    """Whole records, and cut to a short pre-trigger or to none.

    The reference zeroes by a line between both ends, so it may differ by as much as a gauge's zero moves in a record.
    """
    errors = []
    reference = json.loads(shared_file("reference/passages.json").read_text())["ponca"]
    for name, run in reference["runs"].items():
        with gzip.open(shared_file(f"data/ponca/{name}"), "rt") as file:
            header, *rows = csv.reader(file)
        times = parse_time(f"{rows[0][0]}Z") + np.arange(len(rows)) * STEP
        for gauge, peak in zip(reference["gauges"], run["peaks"], strict=True):
            trace = Trace.of(times, [300 + float(row[header.index(gauge)]) for row in rows])
            burst = trace.between(parse_time(f"{run['start']}Z") - before, parse_time(f"{run['end']}Z") + after)
            moved = abs(trace.values[-50:].mean() - trace.values[:50].mean())
            errors.append(abs(traffic_of_bursts(burst).values.max() / peak - 1))
            assert errors[-1] < 0.02 + moved / peak, (name, gauge)
    assert np.median(errors) < 0.014


def bursts(starts, load=SHAPES["from the trigger"]):
    times = np.add.outer(START + np.asarray(starts), np.arange(len(load)) * STEP)
    return times.ravel(), np.tile(100 + load, len(starts))


def traffic_days(bridge):
    return gather_monitoring(bridge.installation, bridge.installation.structure(bridge.id), now()).maxima["Q"]


def test_bursts_that_arrive_in_pieces_give_the_maxima_of_one_import(installation):
    times, values = bursts([10 * MINUTE - SECOND, 11 * MINUTE, 5 * HOUR, DAY - SECOND])
    whole = summarised(installation, (times, values), sensor=EVENTS, name="whole")
    pieces = [(times[rows], values[rows]) for rows in np.array_split(np.arange(len(times)), 7)]
    found = traffic_days(summarised(installation, *pieces[::2], *pieces[1::2], sensor=EVENTS))
    assert to_records(found).tobytes() == to_records(traffic_days(whole)).tobytes()
    assert found.maximum[0] == pytest.approx(40)
    assert (found.count.sum(), found.total_left_out()) == (len(times), {})


def quiet_night():
    """Two passages, and between them a reading every ten minutes that shows the same last digit."""
    times, values = bursts([0, 9 * HOUR], SHAPES["with a pre-trigger"])
    lone = START + np.arange(10 * MINUTE, 9 * HOUR, 10 * MINUTE)
    order = np.argsort(times := np.r_[times, lone])
    return times[order], np.r_[values, np.full(len(lone), 100)][order]


def test_a_quiet_pause_is_not_stuck_and_flat_bursts_are(installation):
    bridge = summarised(installation, quiet_night(), sensor=EVENTS)
    assert traffic_days(bridge).total_left_out() == {}
    bridge.feed("s", *bursts(DAY + np.arange(15) * 30 * MINUTE, np.zeros(50)))
    assert Trace.concatenate(bridge.reader("s").chunks()).has(Flag.STUCK).sum() == 15 * 50


def test_declaring_events_mends_stuck_flags_and_leaves_other_expired_days_of_a_spectrum_sound(installation):
    times, values = quiet_night()
    bridge = summarised(installation, bursts([0]), (times + 9 * DAY, values), sensor="")
    expire(installation, "b", START + 2 * DAY)
    bridge.apply(FILE.format(EVENTS))
    bridge.summarise()
    for key, state in states(bridge).items():
        assert bool(state.stale) == key.startswith("traffic")
        with installation.store.state.read() as connection:
            assert "stuck" not in summaries.local_days(connection, state.id).left_out
