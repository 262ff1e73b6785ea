"""Readings against their thresholds, from the journal to the outbox."""

import numpy as np
import pytest

from shm.monitor import assessing
from shm.monitor.alerting import actions
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Intake
from shm.monitor.work import assess_stored
from shm.store import StoreError
from shm.store.tables import sources
from shm.times import SECOND, now

NAN = float("nan")
LIMIT = """
[sensors.w]
unit = "mm"
valid_range = [-20, 120]
[sensors.v]
unit = "mm"
[[notify]]
channel = "oncall"
[thresholds.midspan]
signal = "w"
warning = 20
alarm = 40
"""
CONFIRMED = LIMIT + 'confirm = { signal = "v", above = 10 }\n'
DERIVED = """
[sensors.w]
[variables.R]
distribution = "normal"
mean = 420
std = 20
[variables.P]
distribution = "normal"
mean = 150
cov = 0.3
[limit_states.bending]
g = "R - P"
target_beta = 4.7
[thresholds.midspan]
signal = "w"
limit_state = "bending"
variable = "P"
response = "P / 7.4"
"""
SUM = """
[sensors.a]
unit = "kN"
rate = "1 Hz"
[sensors.b]
unit = "kN"
interval = "%s"
[signals.total]
expression = "a + b"
unit = "kN"
[thresholds.load]
signal = "total"
alarm = 100
"""


def test_an_overload_of_one_sample_stays_in_view_until_it_is_acknowledged(make_site):
    site = make_site(LIMIT)
    site.send("w", 0, [1, 2, 47.5, 3])
    (alert,) = actions.list_alerts(site.installation)
    assert (alert["source"], alert["severity"], alert["value"], alert["active"]) == ("midspan", "alarm", 47.5, False)
    assert alert["raised_at"] == "2025-01-01T00:00:02Z"
    actions.acknowledge(site.installation, [alert["id"]], by="operator")
    assert actions.list_alerts(site.installation) == []


def test_a_reading_exactly_at_a_level_has_not_passed_it(make_site):
    site = make_site(LIMIT)
    site.send("w", 0, [20, 20])
    assert site.alerts() == []


def test_a_rise_to_alarm_notifies_again_and_needs_a_new_acknowledgement(make_site):
    site = make_site(LIMIT).at_present(less=10)
    site.send("w", 0, [25])
    actions.acknowledge(site.installation, [1], by="operator")
    site.send("w", 1, [45, 48, 30])
    (alert,) = site.alerts()
    assert (alert["severity"], alert["present_severity"], alert["peak"]) == ("alarm", "warning", 48)
    assert not alert["acknowledged"] and not alert["late"]
    assert site.events() == site.events("mqtt") == ["raised", "worsened"]


def test_a_message_gives_all_that_a_person_needs(make_site):
    site = make_site(LIMIT + 'origin = "Load test of 2024"\ninstruction = { alarm = "Close the bridge." }').at_present()
    site.send("w", 0, [40.00001])
    (body,) = site.told()
    assert body["title"] == "Alarm at Mill Road: midspan (threshold)"
    for part in ("w is 40.00001 mm, above the alarm level of 40 mm", "Load test of 2024", "Close the bridge."):
        assert part in body["text"]


def test_only_an_alert_that_is_active_gives_an_order(make_site):
    site = make_site(LIMIT + 'instruction = "Close the bridge."').at_present(less=10)
    site.send("w", 0, [50])
    site.send("w", 1, [1])
    raised, cleared = site.told()
    assert "What to do: Close the bridge." in raised["text"] and "Close the bridge" not in cleared["text"]

    for days, title in (([9], "Past alarm at Mill Road: midspan"), ([7, 5], "Past alarm at Mill Road: 2 alerts")):
        for day in days:
            site.send("w", -86_400 * day, [1, 50, 1])
        site.flush()
        past = site.told()[-1]
        assert past["title"].startswith(title)
        assert "What to do" not in past["text"] and "While it lasted, the instruction was" in past["text"]


def test_an_alert_that_an_old_reading_leaves_active_has_its_time_in_the_title(make_site):
    site = make_site(LIMIT)
    site.send("w", 0, [50])
    assert site.told()[0]["title"].endswith("from a reading of 2025-01-01T00:00:00Z")


def test_a_derived_threshold_without_an_alarm_level_is_told_of_until_it_has_one(make_site):
    site = make_site(DERIVED)
    # R - 400 has a beta of 1, under the target whatever P is.
    hopeless = DERIVED.replace('"R - P"', '"R - 400 - abs(P) / 1000"')
    (warning,) = apply_definition(site.installation, f'[structure]\nid = "b"\n{hopeless}').warnings
    assess_stored(site.installation, "b")
    (alert,) = site.alerts(kind="sensor")
    assert alert["active"] and alert["message"] == warning and "w is unguarded" in warning
    site.apply(DERIVED)
    assess_stored(site.installation, "b")
    assert [one["active"] for one in site.alerts(kind="sensor")] == [False]


def test_below_with_a_deadband(make_site):
    site = make_site('[sensors.p]\n[thresholds.t]\nsignal = "p"\ndirection = "below"\nalarm = 100\ndeadband = 5')
    site.send("p", 0, [110, 99, 104, 97, 104.9])
    assert site.outline() == [("threshold", "alarm", 1, True)]
    site.send("p", 5, [105])
    (alert,) = site.alerts()
    assert (alert["peak"], alert["cleared_at"]) == (97, "2025-01-01T00:00:05Z")


def test_on_and_off_delays_go_by_the_times_of_the_readings(make_site):
    site = make_site(LIMIT + 'on_delay = "2 s"\noff_delay = "3 s"')
    site.send("w", 0, [25, 25, 0, 25, 25, 25, 0, 0, 0, 25, 0, 0, 0, 0])
    (alert,) = site.alerts()
    assert (alert["second"], alert["cleared_at"]) == (5, "2025-01-01T00:00:13Z")


def test_a_rate_of_change_sees_a_step_and_not_a_slow_drift(make_site):
    site = make_site('[sensors.c]\nunit = "mm"\n[thresholds.t]\nsignal = "c"\nchange_over = "10 min"\nwarning = 0.5')
    values = 0.001 * np.arange(1000) + (np.arange(1000) >= 700) * 0.6
    for start in range(0, 1000, 50):
        site.send("c", 60 * np.arange(start, start + 50), values[start : start + 50])
        site.restart()
    (alert,) = site.alerts()
    assert (alert["second"], alert["active"]) == (700 * 60, False)
    assert alert["value"] == pytest.approx(0.61)


def test_a_step_is_seen_by_readings_that_jitter_about_the_time_of_the_change(make_site):
    site = make_site('[sensors.c]\n[thresholds.t]\nsignal = "c"\nchange_over = "10 min"\nwarning = 0.5')
    for second, value in ((0, 0), (603, 0), (1202, 1), (1803, 1)):
        site.send("c", second, [value])
    assert site.outline() == [("threshold", "warning", 1202, False)]


def test_levels_apply_to_calibrated_values_and_never_to_missing_codes(make_site):
    sensor = '[sensors.w]\nunit = "mm"\nmissing = [9999]\ncalibration = [{ gain = 10.0, offset = 1.0 }]\n'
    site = make_site(sensor + '[thresholds.t]\nsignal = "w"\nalarm = 40')
    site.send("w", 0, [3, 9999, 4])
    assert [(one["second"], one["value"]) for one in site.alerts()] == [(2, 41)]


def test_a_derived_threshold_has_the_published_levels(make_site):
    site = make_site(DERIVED)
    site.send("w", 0, [22.5, 22.6])
    assert site.alerts()[0]["limit"] == pytest.approx(22.536, abs=1e-3)
    site.send("w", 2, [44.1])
    (alert,) = site.alerts()
    assert (alert["second"], alert["severity"]) == (1, "alarm")
    assert alert["limit"] == pytest.approx(44.054, abs=1e-3)
    assert "bending" in alert["origin"]


def test_an_assessment_that_derives_no_level_leaves_the_last_ones_in_force(make_site):
    site = make_site(DERIVED)
    computed = assessing.compute(site.installation, "b")
    computed.result["thresholds"]["midspan"] |= {"warning": None, "alarm": None}
    assessing.record(site.installation, "b", computed)
    site.send("w", 0, [44.1])
    assert site.outline(kind="threshold") == [("threshold", "alarm", 0, True)]


def test_a_noisy_signal_that_hovers_at_its_limit_for_an_hour_sends_a_handful(make_site):
    site = make_site(LIMIT)
    values = 20 + np.random.default_rng(1).normal(0, 0.3, 36_000)
    site.wait((site.origin - now()) / SECOND)
    for start in range(0, 36_000, 300):
        site.wait(30)
        site.send("w", np.arange(start, start + 300) / 10, values[start : start + 300])
    assert site.events() == ["raised", "cleared", "raised"]


class TestNothingButAReadingClears:
    @pytest.fixture
    def site(self, make_site):
        site = make_site(LIMIT.replace('"mm"', '"mm"\nrate = "1 Hz"', 1)).at_present(less=30)
        site.send("w", 0, [45])
        return site

    def still_active(self, site):
        assert site.outline(kind="threshold") == [("threshold", "alarm", 0, True)]
        assert [body["event"] for body in site.told() if body["alert"]["kind"] == "threshold"] == ["raised"]

    def test_a_dropped_link(self, site):
        site.wait(86_400)
        assert len(site.alerts(kind="sensor")) == 1
        self.still_active(site)

    def test_missing_and_flagged_values(self, site):
        site.send("w", 1, [NAN, -500, NAN])
        self.still_active(site)

    def test_a_restart(self, site):
        site.restart()
        site.send("w", 1, [46])
        self.still_active(site)

    def test_an_edited_rule(self, site):
        site.apply(LIMIT.replace("alarm = 40", "alarm = 42"))
        site.flush()
        site.send("w", 1, [46])
        self.still_active(site)
        site.send("w", 2, [0])
        assert not site.alerts()[0]["active"]

    def test_a_removed_rule_leaves_it_to_a_person(self, site):
        with pytest.raises(ValueError, match="still watched"):
            actions.close(site.installation, 1, by="owner", reason="Annoying")
        site.apply(LIMIT.partition("[thresholds")[0])
        site.send("w", 1, [0])
        self.still_active(site)
        assert not actions.close(site.installation, 1, by="owner", reason="The rule is gone")["active"]

    def test_a_backfill_of_calm_readings(self, site):
        site.send("w", -100, np.arange(50) / 10)
        site.flush()
        self.still_active(site)


class TestSensorOrOverload:
    def test_a_flagged_reading_beyond_a_level_is_a_sensor_alert(self, make_site):
        site = make_site(LIMIT)
        site.send("w", 0, [1, 500, 1])
        assert site.outline() == [("sensor", "alarm", 1, False)]
        assert site.alerts()[0]["source"] == "w"

    @pytest.mark.parametrize("value", [45, 500])
    @pytest.mark.parametrize(("witness", "kind"), [(15, "threshold"), (2, "sensor")])
    def test_the_witness_decides_even_from_a_later_message(self, make_site, value, witness, kind):
        site = make_site(CONFIRMED)
        site.send("w", 0, [1, value, 1])
        site.wait(9)
        site.restart()
        assert site.alerts() == []
        site.send("v", 0, [1, witness, 1])
        assert [(one["kind"], one["second"], one["active"]) for one in site.alerts()] == [(kind, 1, False)]

    def test_where_the_witness_stays_absent_the_threshold_alert_is_raised(self, make_site):
        site = make_site(CONFIRMED)
        site.send("v", 0, [1])
        site.send("w", 0, [1, 45])
        site.wait(10.5)
        assert site.outline() == [("threshold", "alarm", 1, True)]
        assert "v gave no reading to confirm it" in site.alerts()[0]["message"]

    def test_a_witness_out_of_range_proves_nothing(self, make_site):
        site = make_site(CONFIRMED.replace("[sensors.v]", "[sensors.v]\nvalid_range = [0, 50]"))
        site.accept([site.batch("w", 0, [45]), site.batch("v", 0, [-99])])
        site.flush()
        assert site.outline(kind="threshold") == [("threshold", "alarm", 0, True)]


class TestComputedSignals:
    def test_its_sensors_may_come_in_separate_messages_long_apart(self, make_site):
        site = make_site(SUM % "1 s")
        site.send("a", 0, [10, 60, 70])
        site.wait(30)
        site.send("b", 0, [10, 20, 40])
        assert site.outline() == [("threshold", "alarm", 2, True)]
        assert site.alerts()[0]["value"] == 110

    def test_a_slow_sensor_holds_its_value_and_delays_nothing(self, make_site):
        site = make_site(SUM % "10 min")
        site.send("b", 0, [50])
        site.restart()
        site.send("a", 300, [10, 60])
        assert site.outline() == [("threshold", "alarm", 301, True)]

    def test_a_slow_sensor_that_reports_late_leaves_no_reading_unjudged(self, make_site):
        site = make_site(SUM % "10 min")
        site.send("b", 0, [50])
        site.send("a", np.arange(1100), np.where(np.arange(1100) == 1000, 60, np.arange(1100) % 2))
        site.wait(3)
        site.send("b", 600, [50.5])
        assert site.outline() == [("threshold", "alarm", 1000, False)]


class TestLateReadings:
    def test_they_raise_what_they_would_have_and_leave_the_present_alone(self, make_site):
        site = make_site(LIMIT).at_present()
        site.send("w", 0, [1])
        site.send("w", -50, [2, 45])
        site.wait(4)
        (alert,) = site.alerts()
        assert (alert["second"], alert["late"], alert["active"], alert["value"]) == (-49, True, False, 45)

    def test_the_same_readings_again_raise_nothing(self, make_site):
        site = make_site(LIMIT)
        for _ in range(2):
            site.send("w", 0, [1, 25, 1, 45, 1, 500, 1, -90, 1])
            site.flush()
            assert [one["second"] for one in site.alerts()] == [1, 3, 5, 7]

    def test_overloads_that_lose_conflicts_are_one_sensor_alert(self, make_site):
        site = make_site(LIMIT)
        site.send("w", 0, [1, 2, 3, 4])
        site.installation.store.store_journalled("b")
        for second, value in enumerate([5, 45, 6, 46]):
            site.send("w", second, [value])
        site.flush()
        assert site.outline() == [("sensor", "warning", 1, False)]
        (body,) = site.told()
        assert "w sent 45 mm for 2025-01-01T00:00:01Z" in body["text"]

    @pytest.mark.parametrize(
        ("values", "kinds"), [([1, 25], ["sensor"]), ([25, 26], ["threshold"]), ([25, 45], ["sensor", "threshold"])]
    )
    def test_a_loser_in_the_same_message_is_told_of_if_it_passes_a_further_level(self, make_site, values, kinds):
        site = make_site(LIMIT)
        site.send("w", [0, 0], values)
        assert sorted(one["kind"] for one in site.alerts()) == kinds

    def test_withdrawing_an_import_of_old_readings_does_not_make_the_next_one_the_present(self, make_site):
        site = make_site(LIMIT)
        store, intake = site.installation.store, Intake(site.installation)
        with store.state.write() as connection:
            source = sources.find_or_add(connection, "b", sources.IMPORT, 0)
        intake.accept([site.batch("w", 100, [45])])
        intake.accept_imported([site.batch("w", 0, [1])], [], source, "old")
        site.flush()
        store.withdraw("b", source, [site.installation.structure("b").series["w"]], "owner", "Wrong unit")
        site.send("w", 0, [2])
        assert site.outline() == [("threshold", "alarm", 100, True)]

    @pytest.mark.parametrize("newer_first", [False, True])
    def test_a_backfill_sends_one_summary(self, make_site, newer_first):
        site = make_site(LIMIT).at_present(less=86_400)
        if newer_first:
            site.send("w", 86_400, [1])
        for hour in range(20):
            site.send("w", 3600 * hour, [1, 45, 2])
        site.flush()
        assert [one["late"] for one in site.alerts()] == [True] * 20
        (summary,) = site.told()
        assert (summary["event"], summary["count"]) == ("summary", 20)

    def test_they_wait_for_their_witness_too(self, make_site):
        site = make_site(CONFIRMED)
        site.accept([site.batch("w", 5000, [1]), site.batch("v", 5000, [1])])
        site.send("w", 0, [1, 45, 1])
        site.wait(5)
        site.send("v", 0, [1, 1, 1])
        site.wait(10)
        assert site.outline() == [("sensor", "warning", 1, False)]

    def test_they_are_judged_once_the_readings_store_is_back(self, make_site, monkeypatch):
        def away(*_):
            raise StoreError("away")

        site = make_site(LIMIT)
        site.send("w", 100, [1])
        site.send("w", 0, [45])
        site.installation.store.store_journalled("b")
        with monkeypatch.context() as patch:
            patch.setattr(site.installation.store.readings, "read", away)
            site.wait(4)
            site.send("w", 101, [25])
            assert site.outline() == [("threshold", "warning", 101, True)]
        site.wait(60)
        assert site.outline()[0] == ("threshold", "alarm", 0, False)

    def test_a_corrected_import_decides_the_present_in_place_of_a_withdrawn_one(self, make_site):
        site = make_site(LIMIT)
        store, series = site.installation.store, site.installation.structure("b").series["w"]
        for name, values in (("wrong", [1, 45]), ("right", [0.1, 4.5])):
            with store.state.write() as connection:
                source = sources.find_or_add(connection, "b", sources.IMPORT, 0, fingerprint=name)
            Intake(site.installation).accept_imported([site.batch("w", 0, values)], [], source, name)
            site.flush()
            assert site.outline() == [("threshold", "alarm", 1, name == "wrong")]
            store.withdraw("b", source, [series], "owner", "Wrong unit")

    def test_one_stray_time_in_the_future_does_not_make_the_present_late(self, make_site):
        site = make_site(LIMIT).at_present(less=10)
        site.send("w", 0, [1])
        site.send("w", 7200, [2])
        site.send("w", 1, [45])
        assert site.outline() == [("threshold", "alarm", 1, True)]
        site.send("w", 2, [1])
        assert site.outline() == [("threshold", "alarm", 1, False)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LIMIT.replace('"oncall"', '"oncal"'), "no channel 'oncal'.*oncall"),
        (LIMIT.replace("warning = 20", "warning = 50"), "lies beyond the alarm"),
        (DERIVED + "deadband = 22", "wider than the gap between the derived"),
        (LIMIT + "deadband = 21", "wider than the gap"),
        (LIMIT + 'instruction = { panic = "Run" }', "one for each level"),
        (LIMIT.replace("= 20\n", "= -1\n") + 'change_over = "1 min"', "at rest"),
    ],
)
def test_a_rule_that_cannot_work_is_refused_and_changes_nothing(make_site, text, message):
    site = make_site(LIMIT)
    with pytest.raises(ValueError, match=message):
        site.apply(text)
    assert site.installation.structure("b").revision == 1


class TestARenamedSensor:
    @staticmethod
    def renamed(text):
        return text.replace("[sensors.w]", '[sensors.u]\nrenamed_from = "w"').replace('signal = "w"', 'signal = "u"')

    def test_an_overload_that_waits_for_its_witness_is_still_raised(self, make_site):
        site = make_site(CONFIRMED)
        site.send("w", 0, [1, 45])
        site.apply(self.renamed(CONFIRMED))
        site.wait(10.5)
        assert site.outline() == [("threshold", "alarm", 1, True)]

    def test_a_late_overload_that_waits_for_its_neighbours_is_still_raised(self, make_site):
        site = make_site(LIMIT)
        site.send("w", 0, [1])
        site.send("w", -50, [2, 45])
        site.apply(self.renamed(LIMIT))
        site.wait(4)
        assert site.outline() == [("threshold", "alarm", -49, False)]
