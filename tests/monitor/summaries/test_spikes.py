"""Spikes that are frequent and all on the side of the load are loads. All readings are simulated."""

import numpy as np
import pytest

from shm.monitor.exclusions import exclude
from shm.monitor.loads import spectrum_of
from shm.monitor.retention import expire
from shm.monitor.summaries import gather_monitoring, spikes
from shm.monitor.summaries.streams import Stream
from shm.signals.trace import Flag, Trace
from shm.store.summary_codec import to_records
from shm.store.tables import facts, summaries
from shm.times import DAY, HOUR, MINUTE, SECOND, now
from tests.support.commands import run_shm
from tests.support.readings import START, Bridge

FILE = """
[sensors.s]
kind = "strain"
unit = "MPa"
{}
[signals.twice]
expression = "2 * s"
unit = "MPa"
[variables.R]
distribution = "normal"
mean = 300
std = 9
unit = "MPa"
[variables.Q]
distribution = "gumbel"
mean = 80
cov = 0.2
unit = "MPa"
period = "1 year"
monitor = {{ signal = "s", model = "maxima" }}
[limit_states.g]
g = "R - Q"
[spectra.weld]
signal = "twice"
"""
RATE = 'rate = "5 Hz"'


def record(days, lone, wide=(), seed=0):
    """Stretches of 200 readings, half an hour apart. Each day has these lone readings, and these wide peaks."""
    rng, heights = np.random.default_rng(seed), [*lone, *wide]
    values = rng.normal(0, 0.05, (len(days), len(heights), 200))
    values[:, : len(lone), 100] += lone
    values[:, len(lone) :, 90:111] += np.outer(wide, np.hanning(21))
    starts = START + np.add.outer(np.array(days) * DAY, HOUR + np.arange(len(heights)) * 30 * MINUTE)
    return np.add.outer(starts, np.arange(200) * (SECOND // 5)).ravel(), 100 + values.ravel()


def summarised(installation, *records, sensor=RATE, name="b"):
    bridge = Bridge(installation, FILE.format(sensor), name)
    for one in records:
        bridge.feed("s", *one)
        bridge.summarise()
    return bridge


def flagged(bridge):
    """The heights of the readings that an export flags as spikes. The summaries must count as many."""
    trace = Trace.concatenate(bridge.reader("s").chunks())
    heights = (trace.values[trace.has(Flag.SPIKE) & ~trace.has(Flag.EXCLUDED)] - 100).round().tolist()
    assert spectrum_of(bridge.installation, bridge.id, "weld")["left_out"].get("spike", 0) == len(heights)
    return heights


def states(bridge):
    with bridge.installation.store.state.read() as connection:
        return summaries.states(connection, bridge.id)


@pytest.mark.parametrize(("rate", "lasts", "sign"), [(5, 0.3, 1), (10, 0.1, -1)])
def test_every_sampled_passage_counts(installation, rate, lasts, sign):
    rng, seconds = np.random.default_rng(0), np.arange(3 * 3600 * rate) / rate
    arrivals = np.arange(30, seconds[-1] - 30, 60) + rng.uniform(0, 20, 179)
    latest = np.maximum(np.searchsorted(arrivals, seconds) - 1, 0)
    phase = np.clip((seconds - arrivals[latest]) / lasts, 0, 1)
    load = rng.uniform(30, 60, 179)[latest] * np.sin(np.pi * phase)
    values = 100 + seconds / 1000 + sign * load + rng.normal(0, 0.05, len(load))
    times = START + np.arange(len(load)) * (SECOND // rate)
    bridge = summarised(installation, (times, values), sensor=f'rate = "{rate} Hz"')
    assert flagged(bridge) == []
    peaks = np.maximum.reduceat(load, np.searchsorted(seconds, arrivals))
    bins = spectrum_of(installation, "b", "weld")["bins"]
    assert sum(row["count"] * row["range"] ** 3 for row in bins) == pytest.approx(((2 * peaks) ** 3).sum(), rel=0.03)
    days = gather_monitoring(installation, installation.structure("b"), now()).maxima["Q"]
    assert (days.maximum if sign > 0 else -days.minimum)[0] == pytest.approx(peaks.max(), abs=0.3)
    assert bridge.reader("s").overview((START, START + DAY), 20).flagged == []


@pytest.mark.parametrize(
    ("days", "lone", "wide", "left"),
    [
        pytest.param(7, [40] * 3, [], [], id="a farm road"),
        pytest.param(6, [40] * 3, [], [40] * 18, id="too few yet"),
        pytest.param(2, [40, -40] * 10, [30] * 5, [40, -40] * 20, id="interference"),
        pytest.param(2, [-100] * 15, [30] * 5, [-100] * 30, id="dropouts against clear loads"),
        pytest.param(2, [40] * 20 + [-100], [], [-100] * 2, id="lorries and a dropout"),
        pytest.param(2, [40] * 20 + [-100] * 5, [30] * 5, [-100] * 10, id="lorries, clear loads and many dropouts"),
    ],
)
def test_only_frequent_spikes_on_the_side_of_the_load_are_loads(installation, days, lone, wide, left):
    assert flagged(summarised(installation, record(range(days), lone, wide))) == left


def test_rare_spikes_stay_flagged_however_many_they_become_and_leave_the_settings_alone(installation):
    bridge = summarised(installation, record([day for day in range(63) if day % 3], [], [30]))
    before = states(bridge)
    bridge.feed("s", *record(range(0, 63, 3), [500], [30]))
    bridge.summarise()
    assert flagged(bridge) == [500] * 21
    assert states(bridge) == before
    assert all(one.settings.keys() == {"values", "calibrations", "lags", "zone", "cycles"} for one in before.values())


def test_a_day_of_interference_does_not_outvote_a_quiet_road(installation):
    bridge = summarised(installation, record(range(12), [40] * 3), record([12], [70, -70] * 20))
    assert flagged(bridge) == [-70] * 20


@pytest.mark.parametrize("interference", [False, True])
def test_the_decision_follows_the_readings_in_any_order(installation, interference):
    parts = [record([0], [40] * 12), record([1], [40] * 12, seed=1), record([2], [40, -40 if interference else 40] * 9)]
    whole = summarised(installation, tuple(map(np.concatenate, zip(*parts, strict=True))), name="whole")
    for name, order in {"forward": parts, "backward": parts[::-1]}.items():
        bridge = summarised(installation, *order, name=name)
        assert len(flagged(bridge)) == (42 if interference else 0)
        for stream in (Stream("s"), Stream("s", "traffic"), Stream("twice")):
            with installation.store.state.read() as connection:
                own, other = (
                    summaries.windows(connection, states(one)[stream.key(installation.structure(one.id))].id)
                    for one in (bridge, whole)
                )
            assert to_records(own).tobytes() == to_records(other).tobytes()


def test_spikes_are_flagged_again_once_the_day_that_made_them_frequent_is_excluded(installation):
    bridge = summarised(installation, record([0], [40] * 30), record([1], [500]))
    assert flagged(bridge) == []
    exclude(installation, "b", START, START + DAY, "Welding", by="t")
    bridge.summarise()
    assert flagged(bridge) == [500]


def test_summaries_that_flagged_loads_are_made_again_once_and_expired_ones_are_stale(installation, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(spikes, "decide_sides", lambda *_: {})
        bridge = summarised(installation, record([0], [], [30]), record([3, 9], [40] * 12), record([12], [], [30]))
        assert expire(installation, "b", START + 5 * DAY).days == 2
    with installation.store.state.write() as connection:
        connection.execute(facts.facts.delete().where(facts.facts.c.name == facts.spikes_of("b")))
    read, spans = installation.store.read, []
    monkeypatch.setattr(installation.store, "read", lambda series, *span: spans.append(span) or read(series, *span))
    bridge.summarise()
    assert {(start - START) // DAY for start, _ in spans} <= {2, 3, 8, 9}
    days = gather_monitoring(installation, installation.structure("b"), now()).maxima["Q"]
    assert days.maximum.round().tolist() == [30, 0, 40, 30]
    for key, state in states(bridge).items():
        stale = {(edge - START) // DAY for span in state.stale for edge in span}
        assert stale == (set() if key.startswith("screened") else {3})
    spans.clear()
    bridge.summarise()
    assert spans == []


@pytest.mark.parametrize(("lone", "expected"), [([40] * 12, True), ([40, -40] * 6, False), ([], False)])
def test_a_stated_jump_flags_loads_too_and_that_can_be_told(installation, lone, expected):
    bridge = summarised(installation, record(range(2), lone, [5]), sensor="spike = 20")
    assert len(flagged(bridge)) == 2 * len(lone)
    with installation.store.state.read() as connection:
        assert spikes.loads_flagged_as_spikes(connection, installation.structure("b"), "s") == expected


def test_a_stated_jump_that_flags_the_peaks_of_a_slow_logger_can_be_told(installation):
    rows = np.arange(288)
    values = np.random.default_rng(0).normal(0, 0.5, 288) + 40 * (rows % 10 == 5)
    summarised(installation, (START + rows * 10 * MINUTE, values), sensor="spike = 20")
    with installation.store.state.read() as connection:
        assert spikes.loads_flagged_as_spikes(connection, installation.structure("b"), "s")


@pytest.mark.parametrize("records", ["means", "peaks"])
def test_means_and_peaks_have_no_spikes(installation, records):
    bridge = summarised(installation, record([0], [40, -40]), sensor=f'records = "{records}"')
    assert flagged(bridge) == []
    bridge.apply(FILE.format(""))
    bridge.summarise()
    assert flagged(bridge) == [40, -40]


def test_an_export_right_after_an_import_flags_no_load(installation):
    Bridge(installation, FILE.format(RATE)).feed("s", *record([0], [40] * 20 + [-100]))
    assert run_shm("export", "b", "s", "--flags", data=installation.directory).stdout.count("spike") == 1
