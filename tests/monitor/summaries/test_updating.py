"""Summaries that follow change equal those made from everything at once. All readings are simulated."""

import numpy as np
import pytest
import rainflow as independent

from shm.monitor.exclusions import exclude, withdraw_exclusion
from shm.monitor.loads import spectrum_of
from shm.monitor.summaries import gather_monitoring, traces, updating
from shm.signals.trace import Trace
from shm.store.summary_codec import to_records
from shm.store.tables import summaries
from shm.times import DAY, HOUR, MINUTE, SECOND, iso, now, parse_time
from tests.support.readings import START, Bridge

FILE = """
timezone = "Europe/Berlin"
[sensors.e]
kind = "strain"
unit = "um/m"
{rate}
missing = [-9999]
spike = 400
calibration = [{{ from = 2024-01-02T07:03:00Z, offset = -50 }}]
temperature = {{ sensor = "t", baseline = [2024-01-01, 2024-01-03] }}
[sensors.t]
kind = "temperature"
unit = "degC"
{interval}
[sensors.fast]
{fast}
[signals.sum]
expression = "2 * e"
unit = "um/m"
[signals.mixed]
expression = "fast * t"
[variables.R]
distribution = "normal"
mean = 900
std = 50
unit = "um/m"
[variables.Q]
distribution = "gumbel"
mean = 400
cov = 0.2
unit = "um/m"
period = "1 year"
monitor = {{ signal = "sum", model = "maxima", block = "2 h", min_blocks = 12 }}
[limit_states.g]
g = "R - Q"
[spectra.s]
signal = "sum"
[spectra.f]
signal = "fast"
"""
DECLARED = FILE.format(rate='interval = "20 s"', interval='interval = "10 min"', fast='rate = "10 Hz"')
UNDECLARED = FILE.format(rate="", interval="", fast="")


def field_readings(rng):
    times = START + np.arange(0, 4 * DAY, 20 * SECOND)
    temperature = 8 + 5 * np.sin(2 * np.pi * times / DAY) + 2 * np.sin(times / DAY)
    strain = (
        9 * temperature
        + rng.exponential(12, len(times)) * (rng.random(len(times)) < 0.2)
        + rng.normal(0, 0.2, len(times))
    )
    strain[times >= parse_time("2024-01-02T07:03:00Z")] += 50
    strain[rng.integers(0, len(times), 10)] = 5000
    strain[rng.integers(0, len(times), 10)] = -9999
    strain[9000:10200] = strain[9000]
    kept = np.r_[0:3000, 3700 : len(times)]
    fast = rng.normal(0, 1, 9000).round(1)
    fast[rng.integers(0, 9000, 30)] = 300
    fast[[2999, 3000]] = 0, 300
    return {
        "e": (times[kept], strain[kept]),
        "t": (times[::30] + 7 * SECOND, temperature[::30]),
        "fast": (START + 55 * MINUTE + np.arange(9000) * (SECOND // 10), fast),
    }


def stored(bridge):
    """Every window and day of every stream, in the order in which the streams were made."""
    with bridge.installation.store.state.read() as connection:
        states = sorted(summaries.states(connection, bridge.id).values(), key=lambda state: state.id)
        assert not any(state.outdated for state in states)
        return [
            to_records(read(connection, state.id))
            for state in states
            for read in (summaries.windows, summaries.local_days)
        ]


def assert_same(found, expected):
    for own, other in zip(stored(found), stored(expected), strict=True):
        for name in own.dtype.names:
            np.testing.assert_allclose(
                own[name], other[name], rtol=1e-9 * (own[name].dtype.kind == "f"), atol=1e-9, err_msg=name
            )
    for name in found.installation.structure(found.id).structure.spectra:
        own, other = (spectrum_of(one.installation, one.id, name) for one in (found, expected))
        assert own | {"structure": ""} == other | {"structure": ""}


@pytest.mark.parametrize(("text", "seed"), [(DECLARED, 0), (UNDECLARED, 1)], ids=["declared rates", "no rates"])
def test_shuffled_split_repeated_and_late_batches_give_the_results_of_one_clean_import(installation, text, seed):
    rng = np.random.default_rng(seed)
    readings = field_readings(rng)
    clean, messy = Bridge(installation, text, "clean"), Bridge(installation, text, "messy")
    batches = []
    for name, (times, values) in readings.items():
        clean.feed(name, times, values)
        cuts = {"e": [8400, 8900, 9480], "fast": [3000, 3001]}.get(name, [])
        pieces = np.split(np.arange(len(times)), sorted({*rng.integers(1, len(times), 4), *cuts}))
        pieces += [pieces[1][::2], pieces[1][1::2]]
        batches += [(name, times[rows], values[rows]) for rows in pieces if len(rows)]
    for number in rng.permutation(len(batches)):
        messy.feed(*batches[number])
        messy.summarise()
    expected, found = clean.assess("form"), messy.assess("form")
    assert_same(messy, clean)
    assert expected["variables"]["Q"]["fit"]["blocks"] > 30
    assert found["variables"]["Q"]["fit"]["location"] == pytest.approx(
        expected["variables"]["Q"]["fit"]["location"], rel=1e-9
    )
    assert found["limit_states"]["g"]["beta"] == pytest.approx(expected["limit_states"]["g"]["beta"], abs=1e-7)


def test_an_update_that_is_stopped_half_way_goes_on_from_there(installation, monkeypatch):
    clean, stopped = Bridge(installation, DECLARED, "clean"), Bridge(installation, DECLARED, "stopped")
    for name, readings in field_readings(np.random.default_rng(2)).items():
        clean.feed(name, *readings)
        stopped.feed(name, *readings)
    clean.summarise()
    monkeypatch.setattr(traces, "READINGS_PER_CHUNK", 1000)
    summarise, calls = updating.summarise, []

    def failing_now_and_then(*arguments):
        calls.append(1)
        if len(calls) % 9 == 0:
            raise TimeoutError
        return summarise(*arguments)

    monkeypatch.setattr(updating, "summarise", failing_now_and_then)
    for stops in range(40):  # noqa: B007
        try:
            stopped.summarise()
            break
        except TimeoutError:
            continue
    assert stops > 1
    assert_same(stopped, clean)


PLAIN = '[sensors.a]\ninterval = "1 min"\n{}\n[sensors.other]\n[spectra.s]\nsignal = "a"\n'


@pytest.fixture
def month(installation):
    bridge = Bridge(installation, PLAIN.format(""))
    bridge.times = START + np.arange(0, 30 * DAY, MINUTE)
    bridge.values = np.random.default_rng(0).normal(0, 10, len(bridge.times))
    bridge.feed("a", bridge.times, bridge.values)
    bridge.feed("other", bridge.times, bridge.values)
    bridge.summarise()
    return bridge


@pytest.fixture
def readings_read(installation, monkeypatch):
    read, counts = installation.store.read, []

    def counting(*arguments):
        times, values = read(*arguments)
        counts.append(len(times))
        return times, values

    monkeypatch.setattr(installation.store, "read", counting)
    return counts


def cubes(*stretches):
    return sum(count * size**3 for values in stretches for size, count in independent.count_cycles(values))


def cubes_of(bridge, *span):
    return sum(row["count"] * row["range"] ** 3 for row in spectrum_of(bridge.installation, "b", "s", *span)["bins"])


def test_a_corrected_calibration_mends_history_and_rereads_only_what_it_touches(month, readings_read):
    month.apply(PLAIN.format("calibration = [{ from = 2024-01-29T00:00:00Z, polynomial = [500, 2, 0.01] }]"))
    month.summarise()
    assert 2 * 1440 <= sum(readings_read) < 3 * 1440
    before, after = np.split(month.values, [28 * 1440])
    assert cubes_of(month) == pytest.approx(cubes(before, 500 + 2 * after + 0.01 * after**2), rel=1e-5)


def test_an_excluded_span_leaves_the_spectrum_and_comes_back(month, readings_read):
    number = exclude(month.installation, "b", START + DAY, START + 2 * DAY, "load test", sensors=["a"], by="t")["id"]
    month.summarise()
    assert 1440 <= sum(readings_read) < 2 * 1440
    assert spectrum_of(month.installation, "b", "s")["left_out"] == {"excluded": 1440}
    assert cubes_of(month) == pytest.approx(cubes(np.delete(month.values, slice(1440, 2880))), rel=1e-5)
    withdraw_exclusion(month.installation, "b", number, by="t")
    month.summarise()
    assert cubes_of(month) == pytest.approx(cubes(month.values), rel=1e-5)


def test_a_renamed_sensor_keeps_its_summaries(month, readings_read):
    month.apply(PLAIN.format('renamed_from = "a"').replace("sensors.a", "sensors.z").replace('l = "a"', 'l = "z"'))
    month.summarise()
    assert sum(readings_read) == 0
    assert cubes_of(month) == pytest.approx(cubes(month.values), rel=1e-5)


@pytest.mark.parametrize("minutes", [(0, 7), (613, 20_017), (1440, 14_400), (30_000, 50_000)])
def test_the_spectrum_of_any_span_is_that_of_its_readings(month, minutes):
    span = START + minutes[0] * MINUTE, START + minutes[1] * MINUTE
    assert cubes_of(month, span) == pytest.approx(cubes(month.values[slice(*minutes)]), rel=1e-5)


@pytest.mark.parametrize("points", [2, 11, 20, 500, 50_000])
def test_an_overview_keeps_every_peak_whether_flagged_or_not_yet_summarised(month, points):
    month.apply(PLAIN.format("valid_range = [-100, 100]"))
    month.feed("a", [START + 5 * DAY + SECOND], [750])
    month.summarise()
    month.feed("a", [START + 9 * DAY + SECOND], [-99])
    view = month.reader("a").overview((START + 7 * MINUTE, START + 30 * DAY), points)
    assert len(view.trace) <= points
    assert (view.trace.values.min(), view.trace.values.max()) == (-99, 750)
    assert points < 4 or month.values.max() in view.trace.values
    assert view.readings == len(month.times) - 7 + 2
    assert [reason for start, end, reason in view.flagged if start <= START + 5 * DAY + SECOND < end] == [
        "out_of_range"
    ]


def test_days_end_at_local_midnight_also_when_the_clocks_change(installation):
    bridge = Bridge(installation, DECLARED.replace('"2 h"', '"1 day"'))
    times = np.arange(parse_time("2024-03-29T23:00Z"), parse_time("2024-04-01T22:00Z"), 20 * SECOND)
    bridge.feed("e", times, np.random.default_rng(0).normal(size=len(times)))
    bridge.summarise()
    days = gather_monitoring(installation, installation.structure("b"), now()).maxima["Q"]
    assert [iso(start) for start in days.start] == [
        "2024-03-29T23:00:00Z",
        "2024-03-30T23:00:00Z",
        "2024-03-31T22:00:00Z",
    ]
    assert (days.covered / HOUR).tolist() == [24, 23, 24]


def test_without_a_temperature_the_design_assumption_stays_and_the_reason_is_given(installation):
    bridge = Bridge(installation, DECLARED.replace('block = "2 h"', 'part = "total", block = "2 h"'))
    bridge.feed("e", *field_readings(np.random.default_rng(0))["e"])
    variable = bridge.assess("form")["variables"]["Q"]
    assert variable["basis"] == "prior"
    assert any("it has no temperature" in warning for warning in variable["warnings"])
    assert Trace.concatenate(bridge.reader("e", "measured").chunks()).good.sum() > 15_000
