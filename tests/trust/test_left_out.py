"""Wherever readings fail a check or are left out, worse news gives no better beta and clears no alarm. Simulated."""

import math

import numpy as np
import pytest
from scipy import stats

from shm.monitor import retention
from shm.monitor.alerting import actions
from shm.times import DAY, HOUR, MINUTE, YEAR, iso
from tests.support.frames import limit_state, pulses, variable
from tests.support.readings import START, Bridge


def active(bridge):
    found = actions.list_alerts(bridge.installation, bridge.id)
    return {(one["kind"], one["present_severity"]) for one in found if one["active"]}


def state_of(bridge):
    return bridge.assess()["limit_states"]["u"]


def gumbel(count, location, scale, seed=0):
    return stats.gumbel_r.ppf((np.random.default_rng(seed).permutation(count) + 0.5) / count, location, scale)


def loaded(monitor="", sensor="", capacity=400):
    """The design assumption gives beta 5.3 at a capacity of 400. Daily maxima of Gumbel(115, 15) give 4.2."""
    follows = f'period = "1 year"\nmonitor = {{ signal = "s", model = "maxima"{monitor} }}'
    return (
        f'[sensors.s]\nkind = "force"\ninterval = "1 h"\n{sensor}\n'
        + variable("R", capacity, 15)
        + variable("Q", 190, 37, more=follows)
        + limit_state("R - Q")
    )


def feed_days(bridge, first, maxima, hours=24):
    rng = np.random.default_rng(first)
    values = rng.uniform(0.1, 0.3, (len(maxima), hours)) * np.reshape(maxima, (-1, 1))
    values[:, 5] = maxima
    times = START + (first + np.arange(len(maxima)))[:, np.newaxis] * DAY + np.arange(hours) * HOUR
    bridge.feed("s", times.ravel(), values.ravel())


def test_an_outage_longer_than_the_window_does_not_let_the_load_age_out(installation):
    bridge = Bridge(installation, loaded(', window = "120 days"'))
    feed_days(bridge, 0, gumbel(120, 115, 15))
    before = state_of(bridge)["beta"]
    feed_days(bridge, 260, gumbel(3, 115, 15))
    assert state_of(bridge)["beta"] == pytest.approx(before, abs=0.25)
    assert active(bridge) == {("beta", "alarm")}


def test_a_rise_is_seen_in_days_that_are_under_the_least_coverage(installation):
    bridge = Bridge(installation, loaded())
    feed_days(bridge, 0, gumbel(120, 80, 8))
    assert state_of(bridge)["status"] == "ok"
    feed_days(bridge, 120, 1.6 * gumbel(60, 80, 8), hours=14)
    assert state_of(bridge)["status"] == "below_target"
    assert {("change", "warning"), ("sensor", "warning")} <= active(bridge)


def test_a_valid_range_that_cuts_off_the_heaviest_days_earns_nothing(installation):
    maxima = gumbel(200, 115, 15)
    whole, cut = Bridge(installation, loaded()), Bridge(installation, loaded(sensor="valid_range = [0, 150]"), "cut")
    for bridge in (whole, cut):
        feed_days(bridge, 0, maxima)
    assert state_of(cut)["beta"] <= state_of(whole)["beta"] + 0.05


def test_expired_days_that_miss_a_new_calibration_raise_no_beta(installation):
    bridge = Bridge(installation, loaded())
    assumed = state_of(bridge)["beta"]
    feed_days(bridge, 0, gumbel(130, 70, 6))
    assert state_of(bridge)["beta"] > assumed + 1
    retention.expire(installation, "b", START + 125 * DAY)
    assert state_of(bridge)["beta"] > assumed + 1
    bridge.apply(loaded(sensor="calibration = [{ gain = 1.02 }]"))
    assert state_of(bridge)["beta"] == assumed


def test_an_early_fit_that_misses_slightly_raises_no_alert_and_one_that_misses_widely_warns(installation):
    for name, scale, alerts in (("slight", 14.5, set()), ("wide", 18, {("beta", "warning")})):
        bridge = Bridge(installation, loaded(), name)
        feed_days(bridge, 0, gumbel(40, 105, scale))
        state = state_of(bridge)
        assert (state["status"], state["beta"] < 4.2, active(bridge)) == ("below_target", bool(alerts), alerts)


def test_a_rejection_keeps_an_alarm_until_a_person_closes_it(installation):
    bridge = Bridge(installation, loaded())
    feed_days(bridge, 0, gumbel(100, 115, 15))
    bridge.assess()
    (alarm,) = actions.list_alerts(installation, "b", kind="beta")
    feed_days(bridge, 100, np.repeat(gumbel(12, 115, 15), 5))
    assert not bridge.assess()["variables"]["Q"]["fit"]["accepted"]
    with pytest.raises(ValueError, match="still watched"):
        actions.close(installation, alarm["id"], by="engineer", reason="Too early")
    bridge.apply(loaded(capacity=2000))
    assert state_of(bridge)["status"] == "ok"
    assert ("beta", "alarm") in active(bridge)
    assert "an engineer can close it" in actions.show_alert(installation, alarm["id"])["message"]
    actions.close(installation, alarm["id"], by="engineer", reason="Strengthened")
    bridge.assess()
    assert ("beta", "alarm") not in active(bridge)


def prestressed(sensor="", monitor=""):
    follows = f'monitor = {{ signal = "tendon", model = "level"{monitor} }}'
    return (
        f'[sensors.tendon]\nkind = "force"\ninterval = "10 min"\nuncertainty = 5\n{sensor}\n'
        '[sensors.deck]\nkind = "temperature"\nunit = "degC"\ninterval = "10 min"\n'
        + variable("P", 500, 10, more=follows)
        + variable("N", 400, 12)
        + limit_state("P - N")
    )


def feed_level(bridge, first, days, level, noise=0.5, sensor="tendon"):
    times = START + np.arange(first * DAY, (first + days) * DAY, 10 * MINUTE)
    bridge.feed(sensor, times, level + np.random.default_rng(first).normal(0, noise, len(times)))


@pytest.mark.parametrize(("sensor", "noise"), [("", 0), ("valid_range = [200, 900]", 0.5)], ids=["stuck", "range"])
def test_a_broken_tendon_that_reads_zero_is_not_passed_over(installation, sensor, noise):
    bridge = Bridge(installation, prestressed(sensor))
    feed_level(bridge, 0, 20, 500)
    feed_level(bridge, 20, 2, 0, noise)
    state = state_of(bridge)
    assert (state["status"], state["severity"]) == ("below_target", "warning")


def test_a_loss_of_prestress_is_seen_after_its_thermometer_has_died(installation):
    bridge = Bridge(installation, prestressed('temperature = { sensor = "deck", coefficient = 0.1 }'))
    feed_level(bridge, 0, 20, 20, sensor="deck")
    feed_level(bridge, 0, 22, 500)
    feed_level(bridge, 22, 5, 430)
    assert state_of(bridge)["beta"] <= 30 / 13 + 0.05


def test_a_crack_that_goes_on_opening_after_its_gauge_has_slipped_counts_in_full(installation):
    bridge = Bridge(installation, prestressed().replace("P - N", "N + 200 - P"))
    feed_level(bridge, 0, 30, 500)
    for day in range(30, 90):
        feed_level(bridge, day, 1, 400 + (day - 30))
    # It read 500, and has grown by 56 up to the middle of the last week.
    assert bridge.assess()["limit_states"]["u"]["alternatives"]["P"]["mean"] == pytest.approx(556, abs=4)
    assert ("change", "warning") in active(bridge)


def test_after_a_repair_the_old_level_stays_as_a_ceiling_for_one_window(installation):
    bridge = Bridge(installation, prestressed(monitor=f", since = {iso(START + 30 * DAY)}"))
    feed_level(bridge, 0, 30, 430)
    feed_level(bridge, 30, 4, 500)
    assert state_of(bridge)["beta"] <= 30 / 13 + 0.05
    assert active(bridge) == {("beta", "alarm")}
    feed_level(bridge, 34, 5, 500)
    assert (state_of(bridge)["status"], active(bridge)) == ("ok", set())


def bearing(g, std=0.2):
    follows = 'monitor = { signal = "u", model = "slope", against = "deck" }'
    return (
        '[sensors.u]\nkind = "displacement"\ninterval = "1 h"\n[sensors.deck]\ninterval = "1 h"\n'
        + variable("k", 2, std, more=follows)
        + variable("L", 0, 0.05)
        + limit_state(g)
    )


def feed_bearing(bridge, slopes, noise=0.05):
    times = START + np.arange(len(slopes) * 24) * HOUR
    deck = 5 * np.sin(2 * np.pi * times / DAY)
    bridge.feed("deck", times, deck)
    bridge.feed("u", times, np.repeat(slopes, 24) * deck + np.random.default_rng(0).normal(0, noise, len(times)))


def test_a_bearing_that_seizes_at_one_exact_value_is_not_passed_over_as_stuck(installation):
    bridge = Bridge(installation, bearing("k - 0.8 - L"))
    feed_bearing(bridge, np.r_[np.full(30, 2.0), np.zeros(3)], noise=0)
    assert state_of(bridge)["status"] == "below_target"


@pytest.mark.parametrize(
    "slopes", [np.r_[np.full(30, 2.0), np.full(40, 1.4)], np.linspace(2, 1.4, 200)], ids=["step", "fade"]
)
def test_a_slope_that_gets_better_keeps_its_worse_side(installation, slopes):
    bridge = Bridge(installation, bearing("2.5 - k - L", std=0.05))
    feed_bearing(bridge, slopes)
    result = bridge.assess()["limit_states"]["u"]
    assert result["alternatives"]["k"]["mean"] == pytest.approx(2, abs=0.03)
    # The gauge's 7 % are those of the slope as it was.
    assert result["beta"] == pytest.approx(0.5 / np.hypot(0.07 * 2, 0.05), abs=0.25)
    assert active(bridge) == {("beta", "alarm"), ("change", "warning")}


def test_a_level_that_loses_its_gain_keeps_the_uncertainty_that_it_had(installation):
    sensor = '[sensors.w]\ninterval = "1 h"\n'
    level = variable("x", 90, 0.5, more='monitor = { signal = "w", model = "level" }')
    bridge = Bridge(installation, sensor + level + limit_state("106 - x"))
    levels = np.repeat([100.0, 50.0], 24 * 30)
    bridge.feed("w", START + HOUR * np.arange(len(levels)), np.random.default_rng(0).normal(levels, 0.1))
    assert state_of(bridge)["beta"] == pytest.approx((106 - 100) / (0.02 * 100), abs=0.05)


def stormy(installation, gains, excess, monitor=""):
    """Sixty storms a year that exceed 100 by `excess(rng, count)`, read with one gain for each year."""
    follows = f'{pulses(20, 0.001)}\nmonitor = {{ signal = "s", model = "pulses", above = 100{monitor} }}'
    text = '[sensors.s]\nkind = "force"\ninterval = "6 h"\n' + variable("R", 700, 10)
    bridge = Bridge(installation, text + variable("W", 200, 25, more=follows) + limit_state("R - W"))
    rng, count = np.random.default_rng(0), 1464 * len(gains)
    force = rng.normal(20, 2, count)
    force[::24] = 100 + excess(rng, len(force[::24]))
    bridge.feed("s", START - YEAR + 6 * HOUR * np.arange(count), force * np.repeat(gains, 1464))
    return bridge


def test_pulses_that_a_failing_gauge_shrinks_keep_their_worse_side(installation):
    bridge = stormy(installation, [1, 0.6], lambda rng, count: rng.exponential(45, count), ', window = "400 days"')
    assert state_of(bridge)["beta"] < stats.norm.isf(61 * math.exp(-600 / 45)) + 0.3
    assert ("change", "warning") in active(bridge)


def test_pulses_whose_heavy_tail_is_rejected_do_not_return_to_the_assumption(installation):
    bridge = stormy(installation, [1, 1], lambda rng, count: rng.exponential(np.where(np.arange(count) % 4, 4, 50)))
    result = bridge.assess()
    assert not result["variables"]["W"]["pulse_fit"]["accepted"]
    assert result["limit_states"]["u"]["beta"] < stats.norm.isf(15 * math.exp(-600 / 50)) + 0.3


def welded(more=""):
    return (
        'built = 2024-01-01\nservice_life = "100 years"\n'
        '[sensors.s]\nkind = "strain"\nunit = "MPa"\ninterval = "1 h"\nrecords = "samples"\n'
        f'[spectra.w]\nsignal = "s"\nmodel_cov = 0\ndetail = {{ curve = "own", category = 71, slopes = [3] }}\n{more}'
    )


@pytest.mark.parametrize("gain", [0.6, 1.4])
def test_fatigue_is_projected_at_the_worse_rate_after_its_stresses_change(installation, gain):
    bridge, hours = Bridge(installation, welded()), np.arange(240 * 24)
    ranges = np.random.default_rng(0).uniform(60, 80, len(hours)) * np.where(hours < 120 * 24, 1, gain)
    bridge.feed("s", START + hours * HOUR, ranges * (hours % 2))
    yearly = 12 * 365.25 * np.mean((np.linspace(60, 80, 201) / 71) ** 3) / 2e6
    fatigue = bridge.assess()["fatigue"]["w"]
    assert fatigue["projected_damage"] == pytest.approx(100 * yearly * max(gain, 1) ** 3, rel=0.04)
    assert ("change", "warning") in active(bridge)
    bridge.apply(welded(f"since = {iso(START + 120 * DAY)}"))
    assert bridge.assess()["fatigue"]["w"]["damage_per_year"] >= 0.97 * yearly * gain**3
    assert ("change", "warning") not in active(bridge)


def test_the_past_keeps_its_rate_of_damage_after_a_weight_limit(installation):
    bridge = Bridge(installation, welded(f"since = {iso(START + 60 * DAY)}").replace("2024-01-01", "2004-01-01"))
    hours = np.arange(200 * 24)
    bridge.feed("s", START + hours * HOUR, np.where(hours < 60 * 24, 71, 35.5) * (hours % 2))
    fatigue, yearly = bridge.assess()["fatigue"]["w"], 12 * 365.25 / 2e6
    assert (fatigue["earlier_damage"], fatigue["damage_per_year"]) == pytest.approx((20 * yearly, yearly / 8), rel=0.01)


def test_more_lorries_of_the_same_weight_raise_the_projection(installation):
    bridge, hours = Bridge(installation, welded()), np.arange(240 * 24)
    bridge.feed("s", START + hours * HOUR, 71.0 * (hours % np.where(hours < 180 * 24, 8, 2) == 1) + 1e-6 * hours)
    assert bridge.assess()["fatigue"]["w"]["damage_per_year"] == pytest.approx(12 * 365.25 / 2e6, rel=0.02)


@pytest.mark.parametrize(
    ("gains", "sensor"),
    [
        ([(20, 1), (280, 0.7)], ""),
        ([(130, 1), (170, 0.7)], f"calibration = [{{ gain = 1 }}, {{ from = {iso(START + 128 * DAY)}, gain = 1.01 }}]"),
        ([(130, 1), (130, 0.7), (130, 1)], ""),
    ],
    ids=["in the first weeks", "after a routine calibration", "hidden by later growth"],
)
def test_a_loss_of_gain_is_told_and_earns_nothing(installation, gains, sensor):
    bridge = Bridge(installation, loaded(', window = "120 days"', sensor))
    feed_days(bridge, 0, np.concatenate([gain * gumbel(days, 115, 15) for days, gain in gains]))
    result = bridge.assess()
    assert result["limit_states"]["u"]["beta"] < 4.2 + 0.3
    assert "fell by" in result["variables"]["Q"]["change"]["message"]


def test_a_logger_that_saturates_is_told(installation):
    bridge = Bridge(installation, loaded())
    feed_days(bridge, 0, np.minimum(gumbel(200, 115, 15), 140))
    assert "reaches exactly 140" in bridge.assess()["variables"]["Q"]["unseen"]
    assert ("sensor", "warning") in active(bridge)


@pytest.mark.parametrize(
    ("stretches", "worst"),
    [([(20, 500), (0.5, 430), (20, 500)], 430), ([(20, 470), (20, 530), (20, 475)], 415)],
    ids=["a slip half a day after a loss", "a loss long after a slip"],
)
def test_no_course_of_steps_hides_a_loss_of_prestress(installation, stretches, worst):
    bridge = Bridge(installation, prestressed())
    levels = np.concatenate([np.full(round(144 * days), level) for days, level in stretches])
    bridge.feed("tendon", START + 10 * MINUTE * np.arange(len(levels)), np.random.default_rng(0).normal(levels, 0.1))
    assert state_of(bridge)["alternatives"]["P"]["mean"] == pytest.approx(worst, abs=1)
    assert active(bridge) == {("beta", "alarm"), ("change", "warning")}


def test_readings_that_give_no_slope_are_told_and_clear_no_alarm(installation):
    bridge = Bridge(installation, bearing("k - 0.8 - L"))
    feed_bearing(bridge, np.r_[np.full(30, 2.0), np.zeros(10)])
    bridge.assess()
    bridge.apply(bearing("k - 0.8 - L").replace('"slope"', '"slope", uses = "ranges"'))
    bridge.assess()
    assert active(bridge) == {("beta", "alarm"), ("sensor", "warning")}


def test_a_bearing_that_lags_its_thermometer_is_sound(installation):
    bridge, times = Bridge(installation, bearing("k - 0.8 - L")), START + np.arange(30 * 24) * HOUR
    bridge.feed("deck", times, 5 * np.sin(2 * np.pi * times / DAY))
    bridge.feed("u", times, 10 * np.sin(2 * np.pi * (times - 4 * HOUR) / DAY))
    assert bridge.assess()["variables"]["k"]["mean"] == pytest.approx(2, abs=0.02)
    assert active(bridge) == set()


def test_the_quiet_ends_of_two_bursts_are_no_stuck_value(installation):
    bridge = Bridge(installation, '[sensors.s]\nrate = "10 Hz"\nrecords = "events"\n')
    for burst in range(3):
        bridge.feed("s", START + burst * 8 * HOUR + 100_000 * np.arange(25), np.r_[np.zeros(10), 1:6, np.zeros(10)])
        bridge.assess()
    assert actions.list_alerts(installation, "b", everything=True) == []
