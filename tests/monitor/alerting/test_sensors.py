"""Sensors that are silent, stuck or out of range."""

import numpy as np

from shm.monitor import doctor
from shm.monitor.alerting import actions
from shm.monitor.portfolio import portfolio
from shm.monitor.signal_views import signal_health
from shm.times import now

GATEWAY = """
[sensors.a]
rate = "10 Hz"
[sensors.b]
rate = "10 Hz"
valid_range = [0, 10]
[sensors.t]
interval = "10 min"
[[notify]]
channel = "oncall"
"""


def live(make_site, sensors="abt"):
    site = make_site(GATEWAY).at_present(less=30)
    site.accept([site.batch(name, 0, [1]) for name in sensors])
    return site


def silent(site):
    return sorted(one["source"] for one in site.alerts() if one["active"] and "silent" in one["message"])


def test_a_dead_gateway_is_one_notification_whatever_the_rates_of_its_sensors(make_site):
    site = live(make_site)
    site.wait(55)
    assert silent(site) == []
    site.wait(10)
    assert silent(site) == ["a", "b"]
    assert len(site.told()) == 1
    for _ in range(3):
        site.wait(1800)
    assert silent(site) == ["a", "b", "t"]
    (body,) = site.told()
    assert "gateway" in body["text"]


def test_a_sensor_that_stays_silent_when_the_gateway_returns_is_told_of(make_site):
    site = live(make_site)
    site.wait(65)
    site.wait(1800)
    site.told()
    site.apply(GATEWAY.replace('rate = "10 Hz"', 'silent_after = "1 day"'))
    site.accept([site.batch(name, 1, [2]) for name in "ab"])
    assert silent(site) == ["t"]
    site.wait(65)
    assert len(site.told()) == 2
    site.wait(1805)
    assert (site.told()[-1]["event"], site.told()[-1]["alert"]["source"]) == ("raised", "t")


def test_a_sensor_that_sends_only_missing_values_is_silent(make_site):
    site = live(make_site, "a")
    site.wait(65)
    site.send("a", 1, [np.nan])
    assert silent(site) == ["a"]


def test_a_sensor_that_never_sends_while_others_do_is_silent(make_site):
    site = live(make_site, "a")
    site.wait(3605)
    assert silent(site) == ["a", "b", "t"]


def test_an_old_record_starts_no_watch(make_site):
    site = make_site(GATEWAY)
    site.send("a", 0, [1, 2])
    site.wait(86_400)
    assert site.alerts() == []


def test_a_dead_sensors_value_with_fresh_times_is_stuck(make_site):
    site = make_site('[sensors.t]\ninterval = "1 min"\nstuck_after = "1 h"')
    site.send("t", [-120, -60], [7.1, 7.2])
    for minute in range(0, 90, 10):
        site.send("t", 60 * np.arange(minute, minute + 10), 7.25)
    assert site.outline() == [("sensor", "warning", 3600, True)]
    assert "stuck" in site.alerts()[0]["message"]
    site.send("t", 5400, [7.3])
    assert site.outline() == [("sensor", "warning", 3600, False)]


def test_a_day_of_one_value_is_stuck_by_default(make_site):
    site = make_site('[sensors.w]\ninterval = "10 min"')
    site.send("w", 600 * np.arange(144), 3.0)
    assert [one["active"] for one in site.alerts(kind="sensor")] == [True]


def test_two_equal_readings_around_a_gap_are_not_stuck(make_site):
    site = make_site('[sensors.t]\ninterval = "1 min"\nstuck_after = "1 h"')
    site.send("t", [0, 86_400], [7.1, 7.1])
    assert site.alerts() == []


def test_a_reading_out_of_range_is_told_with_the_range(make_site):
    site = make_site(GATEWAY)
    site.send("b", 0, [1, -9999])
    assert site.outline() == [("sensor", "warning", 1, True)]
    assert site.alerts()[0]["message"] == "b reads -9999, outside its valid range of 0 to 10."


def test_readings_before_the_first_calibration_are_told_of(make_site):
    calibration = "calibration = [{ from = 2025-01-01T00:00:10Z, gain = 2.0 }]"
    site = make_site(f'[sensors.w]\nunit = "mm"\nraw_unit = "mV/V"\n{calibration}')
    site.send("w", 0, [np.nan, 1, 2])
    assert site.outline() == [("sensor", "warning", 1, True)]
    assert "No calibration of w is valid at 2025-01-01T00:00:01Z" in site.alerts()[0]["message"]
    site.send("w", 10, [3])
    site.send("w", -86_400, [4])
    site.flush()
    assert site.outline() == [("sensor", "warning", -86_400, False), ("sensor", "warning", 1, False)]


def test_a_renamed_sensor_keeps_its_alert_and_can_clear_it(make_site):
    site = make_site(GATEWAY)
    site.send("b", 0, [-1])
    site.apply(GATEWAY.replace("[sensors.b]", '[sensors.c]\nrenamed_from = "b"'))
    site.send("c", 1, [1])
    assert site.outline() == [("sensor", "warning", 0, False)]


def test_out_of_service_keeps_quiet_until_the_return(make_site):
    site = make_site(GATEWAY)
    actions.take_out_of_service(site.installation, "b", "b", by="technician", reason="New gauge")
    site.send("b", 0, [-1])
    assert site.alerts()[0]["out_of_service"] and site.told() == []
    actions.return_to_service(site.installation, "b", "b", by="technician")
    assert site.events() == ["in_service"]


def test_a_logger_whose_clock_is_set_back_an_hour_is_not_just_called_silent(make_site):
    site = make_site('[sensors.a]\nsilent_after = "1 ms"').at_present()
    site.send("a", 0, [1])
    site.send("a", -3600, [2])
    site.wait(1)
    assert "with old times" in site.alerts()[0]["message"]
    installation = site.installation
    assert doctor._clocks(installation)[0] == "ok"
    site.send("a", -3599, [2])
    health = signal_health(installation, installation.structure("b"), "a", now())
    assert health["health"] == "silent" and "60 min earlier" in health["old_times"]
    assert "b, a: Readings do arrive" in doctor._clocks(installation)[1]
    site.send("a", 1, [3])
    assert doctor._clocks(installation)[0] == "ok"


def test_old_times_explain_a_silence_that_was_raised_before_they_came_and_a_stale_structure(make_site):
    site = make_site('[sensors.a]\nrate = "1 Hz"\nsilent_after = "1 ms"').at_present(less=7200)
    site.send("a", 0, [1])
    site.wait(1)
    assert "old times" not in site.alerts()[0]["message"]
    site.send("a", -1, [2])
    assert "dated 2 h earlier" in site.alerts()[0]["message"]
    assert "is 2 h old. Readings do arrive" in portfolio(site.installation)[0]["reasons"][-1]
