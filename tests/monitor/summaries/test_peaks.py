"""How long peaks last. All readings are simulated."""

import numpy as np
import pytest

from shm.monitor.drafts import _copy_state
from shm.monitor.retention import expire
from shm.monitor.summaries.peaks import peak_duration
from shm.monitor.summaries.streams import Stream
from shm.signals.peaks import duration_of_peak
from shm.store.state import SqliteState
from shm.store.tables import facts
from shm.times import DAY, HOUR, SECOND
from tests.support.readings import START, Bridge

STEP = SECOND // 5
FILE = """
[sensors.s]
kind = "strain"
unit = "MPa"
spike = false
[variables.Q]
distribution = "gumbel"
mean = 80
cov = 0.2
unit = "MPa"
period = "1 year"
monitor = { signal = "s", model = "maxima" }
[variables.R]
distribution = "normal"
mean = 300
std = 9
unit = "MPa"
[limit_states.g]
g = "R - Q"
[spectra.weld]
signal = "s"
detail = { curve = "EN 1993-1-9", category = 71 }
"""
TRAFFIC = Stream("s", "traffic")


def triangle(readings, half_width):
    """Of height 1 in the middle. It is above a tenth within 0.9 half-widths of that."""
    return np.maximum(1 - np.abs(np.arange(readings) - readings // 2) / half_width, 0)


@pytest.mark.parametrize(("half_width", "readings"), [(1, 1), (2, 3), (4, 7), (15, 27), (300, 64)])
def test_a_peak_lasts_while_it_is_above_a_tenth_of_its_height(half_width, readings):
    values = 500 + 40 * triangle(1001, half_width) + np.random.default_rng(0).normal(0, 0.1, 1001)
    assert duration_of_peak(np.arange(1001) * STEP, values, 500, 0) == readings * STEP


def test_noise_neither_stretches_a_lone_reading_nor_is_a_peak_and_a_plateau_is_long():
    times, noise = np.arange(301) * STEP, np.random.default_rng(1).normal(size=(100, 301))
    lone = [duration_of_peak(times, one + 12 * triangle(301, 1), 150, 0) for one in noise]
    assert lone.count(STEP) >= 90
    assert {duration_of_peak(times, one, one.argmax(), 0.5) for one in noise} == {None}
    assert {duration_of_peak(times, one, one.argmax(), 40) for one in noise} == {64 * STEP}


def test_a_burst_that_is_loaded_throughout_is_measured_from_its_ends_and_not_into_the_next():
    times = np.r_[np.arange(11), np.arange(11) + 500] * STEP
    assert duration_of_peak(times, np.r_[triangle(11, 4), np.ones(11)], 5, 0) == 7 * STEP
    assert duration_of_peak(times[:5], triangle(5, 1), 2, 0) == STEP


def feed_days(bridge, days, half_width, height=40, step=STEP, rows=slice(None)):
    for day in days:
        values = 100 + height * triangle(3001, half_width) + np.random.default_rng(day).normal(0, 0.1, 3001)
        bridge.feed("s", (START + day * DAY + HOUR + np.arange(3001) * step)[rows], values[rows])
    bridge.summarise()


def duration(bridge, stream=TRAFFIC, state=None):
    with (state or bridge.installation.store.state).read() as connection:
        return peak_duration(connection, bridge.installation.structure("b"), stream)


def test_the_latest_days_decide_and_outlive_their_readings_also_in_a_preview(installation, tmp_path):
    bridge = Bridge(installation, FILE)
    assert duration(bridge) is None
    feed_days(bridge, range(6), 1)
    assert duration(bridge) == duration(bridge, Stream("s")) == STEP
    feed_days(bridge, range(6, 11), 4)
    assert duration(bridge) == 7 * STEP
    assert expire(installation, "b", START + 20 * DAY).days == 11
    bridge.summarise()
    assert duration(bridge) == 7 * STEP
    copy = SqliteState(tmp_path / "copy.db")
    _copy_state(installation.store.state, copy, "b")
    assert duration(bridge, state=copy) == 7 * STEP
    copy.close()


def test_a_peak_is_measured_again_when_its_second_half_arrives_and_not_otherwise(installation, monkeypatch):
    bridge = Bridge(installation, FILE)
    feed_days(bridge, [0], 4, rows=slice(1501))
    assert duration(bridge) == 4 * STEP
    feed_days(bridge, [0], 4, rows=slice(1501, None))
    assert duration(bridge) == 7 * STEP
    monkeypatch.setattr(installation.store, "read", None)
    bridge.summarise()


def test_summaries_from_before_peaks_were_measured_need_no_new_readings(installation):
    bridge = Bridge(installation, FILE)
    feed_days(bridge, range(2), 2)
    with installation.store.state.write() as connection:
        connection.execute(facts.facts.delete().where(facts.facts.c.name.like("peaks%")))
    assert duration(bridge) is None
    bridge.summarise()
    assert duration(bridge) == 3 * STEP


def test_a_spectrum_takes_the_side_of_the_load_and_a_monitor_its_direction(installation):
    bridge = Bridge(installation, FILE)
    feed_days(bridge, range(3), 2, height=-40)
    assert (duration(bridge), duration(bridge, Stream("s"))) == (None, 3 * STEP)
    bridge.apply(FILE.replace('"maxima"', '"maxima", direction = "below"'))
    bridge.summarise()
    assert duration(bridge) == 3 * STEP


def test_slow_readings_are_not_measured(installation):
    bridge = Bridge(installation, FILE)
    feed_days(bridge, range(2), 4, step=2 * SECOND)
    assert duration(bridge) is None
