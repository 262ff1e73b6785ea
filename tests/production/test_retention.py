"""Readings that expire, and structures that are retired."""

import json

import numpy as np
import pytest

from shm.monitor import retention, retirement, work
from shm.monitor.exclusions import exclude
from shm.monitor.importing import import_files, import_options
from shm.monitor.loads import spectrum_of
from shm.monitor.portfolio import portfolio
from shm.times import DAY, HOUR, MINUTE, iso
from tests.support import Service, run_shm, shm_json, wait_for
from tests.support.alerting import Site
from tests.support.readings import START, Bridge
from tests.support.sites import alerts_of, latest, site, stored

MODEL = """
[sensors.s]
unit = "MPa"
interval = "2 min"
calibration = [{ from = 2000-01-01T00:00:00Z, gain = %s, offset = 0.0 }]
[variables.Q]
distribution = "gumbel"
mean = 160
cov = 0.1
unit = "MPa"
period = "1 year"
monitor = { signal = "s", model = "maxima", min_blocks = 20 }
[constants]
R = "260 MPa"
[limit_states.x]
g = "R - Q"
[thresholds.high]
signal = "s"
alarm = 140
[spectra.s]
signal = "s"
"""
TIMES = START + np.arange(30 * 720) * 2 * MINUTE
VALUES = np.random.default_rng(0).normal(100, 8, len(TIMES)).clip(max=139).round(2)
OVERLOAD = 3 * 720 + 300
VALUES[OVERLOAD] = 141
HORIZON = START + 20 * DAY


@pytest.fixture
def bridge(installation):
    made = Bridge(installation, MODEL % 1.0)
    made.feed("s", TIMES, VALUES)
    work.settle(installation, "b")
    return made


def results(bridge):
    assessed = bridge.assess("form")
    return assessed["limit_states"], assessed["variables"], spectrum_of(bridge.installation, "b", "s")


def test_results_and_charts_outlive_the_readings_and_those_around_an_alert_stay(installation, bridge):
    before = results(bridge)
    assert before[1]["Q"]["fit"]["blocks"] == 30
    assert retention.expire(installation, "b", HORIZON + HOUR) == retention.Expired(20, 0)
    assert retention.expire(installation, "b", HORIZON) == retention.Expired(0, 0)

    # From ten minutes before it was raised to ten minutes after it cleared, with the next reading.
    kept = [*range(OVERLOAD - 5, OVERLOAD + 7), *range(20 * 720, len(TIMES))]
    np.testing.assert_array_equal(stored(installation)[0], TIMES[kept])
    assert results(bridge) == before

    reader = bridge.reader("s")
    assert reader.extent() == (TIMES[0], TIMES[-1] + 1)
    assert reader.overview((START, START + 30 * DAY), 200).readings == len(TIMES)
    close_up = reader.overview((START + DAY, START + DAY + HOUR), 200).trace
    windows = VALUES[720:750].reshape(6, 5)
    assert set(close_up.values) == {*windows.min(axis=1), *windows.max(axis=1)}
    around = reader.overview((TIMES[OVERLOAD - 5], TIMES[OVERLOAD + 5]), 200).trace
    np.testing.assert_array_equal(around.values, VALUES[OVERLOAD - 5 : OVERLOAD + 5])
    part = spectrum_of(installation, "b", "s", (START + 70 * MINUTE, START + 170 * MINUTE))
    assert (part["readings"], part["max_range"]) == (60, pytest.approx(np.ptp(VALUES[30:90])))

    bridge.feed("s", TIMES[-1] + 2 * MINUTE * np.arange(1, 10), VALUES[:9])
    assert "expired" not in json.dumps(results(bridge))


@pytest.mark.parametrize("change", ["calibration", "exclusion", "late readings"])
def test_frozen_summaries_stay_and_a_result_that_needed_them_anew_says_so(installation, bridge, change):
    retention.expire(installation, "b", HORIZON)
    if change == "calibration":
        bridge.apply(MODEL % 0.5)
    elif change == "exclusion":
        exclude(installation, "b", START + 3 * DAY + HOUR, START + 3 * DAY + 23 * HOUR, "a load test", by="test")
    else:
        bridge.feed("s", [START + 3 * DAY + HOUR + MINUTE], [100])
    limit_states, _, spectrum = results(bridge)
    for warnings in (limit_states["x"]["warnings"], spectrum["warnings"]):
        assert any(
            "have expired" in one and ("2024-01-01" if change == "calibration" else "01-04") in one for one in warnings
        )
    assert spectrum["readings"] == len(TIMES)
    days = bridge.reader("s").overview((START, START + 30 * DAY), 60).trace
    assert days.values.max() == 141
    recent = days.values[days.times > HORIZON + 2 * DAY]
    assert recent.max() == VALUES[22 * 720 :].max() * (0.5 if change == "calibration" else 1)
    retention.expire(installation, "b", HORIZON)
    assert (START + 3 * DAY + HOUR + MINUTE in stored(installation)[0]) == (change == "late readings")


def test_a_unit_cannot_change_under_frozen_summaries(installation, bridge):
    retention.expire(installation, "b", HORIZON)
    with pytest.raises(ValueError, match="Keep that unit"):
        bridge.apply((MODEL % 1.0).replace('unit = "MPa"\ninterval', 'unit = "kPa"\nraw_unit = "MPa"\ninterval'))


def test_an_older_archive_is_still_summarised_and_a_recent_import_does_not_expire(tmp_path):
    archive = tmp_path / "archive.csv"
    archive.write_text(
        "time,s\n" + "".join(f"{iso(t - 9 * DAY)},{v}\n" for t, v in zip(TIMES[:720], VALUES, strict=False))
    )
    with site(tmp_path / "data", keep_readings="10 days") as installation:
        bridge = Bridge(installation, MODEL % 1.0)
        bridge.feed("s", TIMES, VALUES)
        work.settle(installation, "b")
        # Counted from the newest reading, and not from today.
        with Service(installation.directory):
            wait_for(lambda: len(stored(installation)[0]) == 12 + 11 * 720, "19 days to expire")
        import_files(installation, "b", [archive], import_options())
        assert retention.apply_policy(installation, "b") == retention.Expired(0, 1)
        limit_states, variables, _ = results(bridge)
        assert variables["Q"]["fit"]["blocks"] == 31
        assert "expired" not in json.dumps(limit_states)
        assert "--yes" in run_shm("expire", "b", "--before", "2024-01-01", data=installation.directory, status=1).stderr
        assert shm_json("expire", "b", "--before", "2024-01-01", "--yes", data=installation.directory)["days"] == 1


def test_a_retired_structure_is_not_assessed_may_be_silent_and_can_come_back(tmp_path):
    model = '[variables.R]\ndistribution = "normal"\nmean = 2\nstd = 1\n[limit_states.x]\ng = "R"'
    bridge = Site(
        tmp_path / "data", f'[sensors.s]\nrate = "1 Hz"\n[sensors.t]\ninterval = "1 min"\n{model}'
    ).at_present()
    with bridge.installation as installation:
        for sensor in "st":
            bridge.send(sensor, 0, [1])
        work.assess_stored(installation, "b")
        bridge.wait(90)
        assert sorted(one["kind"] for one in alerts_of(installation) if one["active"]) == ["beta", "sensor"]

        assert len(shm_json("retire", "b", "--reason", "Demolished", data=installation.directory)["closed_alerts"]) == 2
        bridge.wait(3600)
        assert [one["active"] for one in alerts_of(installation)] == [False, False]
        with pytest.raises(ValueError, match="is retired"):
            work.assess_stored(installation, "b")
        (standing,) = portfolio(installation)
        assert (standing["status"], "retired" in standing["reasons"][0]) == ("retired", True)
        assert stored(installation)[1].tolist() == [1]

        Bridge(installation, model, "other")
        with Service(installation.directory, assess_every="0.5 s"):
            wait_for(lambda: (latest(installation, "other") or {}).get("id", 0) > 3)
            assert latest(installation)["id"] == 1
            retirement.reinstate(installation, "b", by="test")
            wait_for(lambda: latest(installation)["id"] > 1)
        bridge.wait(3600)
        active = [one["source"] for one in alerts_of(installation, structure="b") if one["active"]]
        assert sorted(active) == ["s", "t", "x"]
