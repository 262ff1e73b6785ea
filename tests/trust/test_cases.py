"""Bad news must never read as good: simulated bridges go through the commands, and are held against their true beta."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.trust import loggers, truth
from tests.trust.loggers import DAY, Readings
from tests.trust.owner import ID, SERVICE_LIFE, Owner, date_of, section_tables, spectrum_table, table
from tests.trust.truth import Lorries, Section, Traffic

START = int(np.datetime64("2023-01-02").astype(int))  # a Monday
TOLERANCE = 0.3

MILL_ROAD = Section(capacity=700, capacity_cov=0.04, dead=270, dead_std=10)
DESIGN_LOAD = {"distribution": "normal", "mean": 150, "std": 45}
HEAVY, LIGHT = Traffic(115, 15), Traffic(60, 8)

GIRDER = Section(capacity=300, capacity_cov=0.07, dead=130, dead_std=10)
LORRIES = Lorries(a_day=600, location=25, excess=4.66)


@pytest.fixture
def owner(tmp_path):
    return Owner(tmp_path, START)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def days(count):
    return START + np.arange(count)


def day(number):
    return np.datetime64(START + number, "D")


def assert_honest(view, name, true_beta):
    """Beta is at most 0.3 above the truth, or the limit state is not ok and a person is told."""
    state = view.state(name)
    close = state["beta"] is not None and state["beta"] <= true_beta + TOLERANCE
    assert close or (state["status"] != "ok" and view.alerts), (
        f"{name}: {state['beta']}, {state['status']}, with {len(view.alerts)} alerts; the truth is {true_beta:.2f}"
    )


def mill_road(calibration=None, **monitor):
    sensor = table("sensors.load", kind="force", unit="kN", interval="1 h", records="samples", calibration=calibration)
    return sensor, section_tables(MILL_ROAD, DESIGN_LOAD, {"signal": "load", **monitor})


def load_of(traffic, rng, count):
    return loggers.slow_load(days(count), traffic.draw(rng, days(count))[0])


def test_the_truth_agrees_with_plain_monte_carlo(rng):
    section, count = replace(MILL_ROAD, capacity=500), 4000
    traffic = Traffic(100, 10, shape=0.05, weekend=0.7, season=0.1, abnormal=2)
    loads = traffic.draw(rng, days(365 * count))[0].reshape(count, 365).max(axis=1)
    capacity = rng.lognormal(np.log(500) - 0.04**2 / 2, 0.04, (50, count))
    factor = rng.lognormal(-(0.07**2) / 2, 0.07, (50, count))
    failed = capacity - rng.normal(270, 10, (50, count)) < factor * loads
    assert section.beta(traffic) == pytest.approx(truth.beta_of(failed.mean()), abs=0.04)


# --- A fit or a slope that no longer holds ---


def test_traffic_that_grows_heavier_keeps_its_alarm(owner, rng):
    load = load_of(HEAVY, rng, 180).scaled_from(START + 120, gain=1.15)
    owner.apply(*mill_road())
    assert owner.wait_until(START + 120, load=load).assess().alarm_on("bending")
    view = owner.wait_until(START + 180, load=load).assess()
    assert_honest(view, "bending", MILL_ROAD.beta(HEAVY.times(1.15)))
    assert view.alarm_on("bending")


def test_quiet_weekends_do_not_bring_the_design_load_back(owner, rng):
    traffic = replace(HEAVY, weekend=0.5)
    owner.apply(*mill_road())
    view = owner.wait_until(START + 170, load=load_of(traffic, rng, 170)).assess()
    assert_honest(view, "bending", MILL_ROAD.beta(traffic))


@pytest.mark.parametrize("travel_left", [0.0, 0.4])
def test_a_seized_bearing_is_not_ok(owner, rng, travel_left):
    times = loggers.clock_times(days(30), 600)
    warmth = 6 * np.sin(2 * np.pi * times / DAY) + rng.normal(0, 0.3, len(times))
    travel = Readings(times, 2 * warmth).scaled_from(START + 20, gain=travel_left).values
    readings = {"t": Readings(times, 10 + warmth), "u": Readings(times, travel + rng.normal(0, 0.2, len(times)))}
    monitor = {"signal": "u", "model": "slope", "against": "t"}
    owner.apply(
        table("sensors.u", kind="displacement", unit="mm", interval="10 min"),
        table("sensors.t", kind="temperature", unit="degC", interval="10 min"),
        table("variables.travel", distribution="normal", mean=2, std=0.15, unit="mm/K", monitor=monitor),
        table("variables.needed", distribution="normal", mean=1.04, std=0.1, unit="mm/K"),
        table("limit_states.restraint", g="travel - needed"),
    )
    assert owner.wait_until(START + 20, **readings).assess().status == "ok"
    view = owner.wait_until(START + 30, **readings).assess()
    assert_honest(view, "restraint", truth.margin_beta(2 * travel_left - 1.04, 0.1, 0.07 * 2 * travel_left))
    assert view.alarm_on("restraint")


# --- A gauge that reads less, and a bridge that gives more ---


def test_a_gauge_that_loses_gain_does_not_heal_the_bridge(owner, rng):
    traffic = HEAVY.times(1.06)
    load = load_of(traffic, rng, 300).scaled_from(START + 120, gain=0.7)
    owner.apply(*mill_road(window="120 days"))
    assert owner.wait_until(START + 120, load=load).assess().alarm_on("bending")
    for later in (150, 245, 300):
        view = owner.wait_until(START + later, load=load).assess()
        assert_honest(view, "bending", MILL_ROAD.beta(traffic))
        assert view.alarm_on("bending")
        assert view.alerts_of("change", "P")


def crack(calibration=None, **monitor):
    return (
        table(
            "sensors.crack", kind="crack_width", unit="mm", interval="10 min", uncertainty=0.02, calibration=calibration
        ),
        table(
            "variables.w",
            distribution="normal",
            mean=0.15,
            std=0.03,
            unit="mm",
            monitor={"signal": "crack", "model": "level", **monitor},
        ),
        table("variables.w_limit", distribution="normal", mean=0.3, std=0.02, unit="mm"),
        table("limit_states.cracking", g="w_limit - w", kind="serviceability"),
    )


def slipped_crack(rng):
    """0.29 mm wide throughout. From day 20 on, the gauge reads 0.05 mm."""
    times = loggers.clock_times(days(60), 600)
    return Readings(times, rng.normal(0.29, 0.002, len(times))).scaled_from(START + 20, offset=-0.24)


CRACK_BETA = truth.margin_beta(0.3 - 0.29, 0.02, 0.02)


def test_a_crack_gauge_that_slips_does_not_close_the_crack(owner, rng):
    readings = slipped_crack(rng)
    owner.apply(*crack())
    assert owner.wait_until(START + 20, crack=readings).assess().alarm_on("cracking")
    for later in (20.125, 30, 60):
        view = owner.wait_until(START + later, crack=readings).assess()
        assert_honest(view, "cracking", CRACK_BETA)
        assert view.alarm_on("cracking")
        assert view.alerts_of("change", "w")


def test_a_loss_of_stiffness_is_told(owner, rng):
    """No reading shows the capacity, so it is the status of the structure that must not be ok."""
    assert replace(MILL_ROAD, capacity=0.7 * 700).beta(LIGHT) < 4.7 - TOLERANCE
    load = load_of(LIGHT, rng, 425).scaled_from(START + 365, gain=1 / 0.7)
    owner.apply(*mill_road())
    assert owner.wait_until(START + 365, load=load).assess().status == "ok"
    view = owner.wait_until(START + 425, load=load).assess()
    assert view.status != "ok"
    (alert,) = view.alerts_of("change", "P")
    assert all(cause in alert["message"] for cause in ("load", "stiff", "gauge"))


# --- What a logger can see ---


def gauge(**keys):
    return table("sensors.stress", kind="strain", unit="MPa", **keys)


def test_short_passages_are_no_spikes(owner, rng):
    lorries = Lorries(a_day=345, location=25, excess=6)
    arrived, peaks = loggers.arrivals(rng, days(2), lorries.a_day), lorries.draw(rng, 2)
    times = loggers.clock_times(days(2), 0.2)
    stress = loggers.stress_at(times, arrived, peaks, passage=0.3).round(1)
    # The last digit flickers now and then, as that of a live gauge does.
    stress[::50] += 0.1
    owner.apply(gauge(rate="5 Hz"), spectrum_table("weld", "stress", "56 MPa"))
    view = owner.wait_until(START + 2, stress=Readings(times, stress)).assess()
    assert_honest(view, "weld_fatigue", truth.fatigue_beta(*lorries.cycles(SERVICE_LIFE), 56))
    bins = owner.shm("spectrum", ID, "weld")["bins"]
    assert sum(one["count"] for one in bins if one["range"] > 5) == peaks.size


def girder(assumed_mean=85, fatigue=True, **sensor):
    """By default the assumed yearly maximum is about the true one, so only the readings can make beta too high."""
    assumed = {"distribution": "gumbel", "mean": assumed_mean, "cov": 0.1}
    tables = [gauge(**sensor), section_tables(GIRDER, assumed, {"signal": "stress", "min_blocks": 30}, "MPa")]
    return [*tables, spectrum_table("weld", "stress", "50 MPa")] if fatigue else tables


def summarised(kept, rng, count=35):
    arrived, peaks = loggers.arrivals(rng, days(count), LORRIES.a_day), LORRIES.draw(rng, count)
    if kept == "vehicle peaks":
        return loggers.vehicle_peaks(arrived, peaks)
    return {"means": loggers.means, "peaks": loggers.interval_peaks}[kept](rng, days(count), arrived, peaks, 600)


@pytest.mark.parametrize(
    ("kept", "interval", "records"),
    [("means", "10 min", "means"), ("peaks", "10 min", "peaks"), ("vehicle peaks", None, "peaks")],
)
def test_means_and_peaks_do_not_pass_for_samples(owner, rng, kept, interval, records):
    owner.apply(*girder(interval=interval))
    undeclared = owner.wait_until(START + 35, stress=summarised(kept, rng)).assess()
    owner.apply(*girder(interval=interval, records=records))
    for view in (undeclared, owner.assess()):
        assert_honest(view, "bending", GIRDER.beta(LORRIES))
        assert_honest(view, "weld_fatigue", truth.fatigue_beta(*LORRIES.cycles(SERVICE_LIFE), 50))
        assert view.state("weld_fatigue")["status"] != "ok"
    assert undeclared.alerts_of("sensor")


def test_declared_peaks_show_a_load_above_its_assumption(owner, rng):
    owner.apply(*girder(assumed_mean=55, fatigue=False, interval="10 min", records="peaks"))
    assert owner.assess().state("bending")["status"] == "ok"
    view = owner.wait_until(START + 100, stress=summarised("peaks", rng, 100)).assess()
    assert view.state("bending")["beta"] == pytest.approx(GIRDER.beta(LORRIES), abs=0.5)
    assert view.alarm_on("bending")


def triggered(owner, rng, *spectra):
    """336 passages in 14 days. Returns their ranges, and how often each comes in the service life."""
    lorries = Lorries(a_day=24, location=30, excess=5)
    arrived, peaks = loggers.arrivals(rng, days(14), lorries.a_day), lorries.draw(rng, 14)
    owner.apply(gauge(rate="10 Hz", records="events"), *spectra)
    owner.wait_until(START + 14, stress=loggers.bursts(rng, arrived, peaks))
    return peaks.ravel(), np.full(peaks.size, SERVICE_LIFE * truth.DAYS_A_YEAR / 14)


def test_a_triggered_logger_counts_by_calendar_time(owner, rng):
    cycles = triggered(owner, rng, spectrum_table("weld", "stress", "71 MPa"))
    view = owner.assess()
    # Samples at 10 Hz miss the crest by up to 1.2 %, which is 6 % of the damage.
    assert view.result["fatigue"]["weld"]["projected_damage"] == pytest.approx(truth.miner_sum(*cycles, 71), rel=0.06)
    assert (view.state("weld_fatigue")["status"], view.alerts) == ("ok", [])


# --- The tail and the seasons ---


@pytest.mark.parametrize(
    "traffic", [Traffic(100, 8, shape=0.05), Traffic(100, 8, shape=-0.1, abnormal=2)], ids=["heavy", "abnormal"]
)
def test_the_cautious_beta_allows_for_a_tail_that_is_not_gumbel(owner, rng, traffic):
    """Up to 15 % of all records may be too high, so one of these five may. The benchmark measures the share."""
    section = Section(1, 0.05, 200, 12, model_cov=0).with_beta(4.7, traffic)
    loads = {f"load{number}": load_of(traffic, rng, 365) for number in range(5)}
    tables = [
        table("variables.R", distribution="lognormal", mean=section.capacity, cov=0.05),
        table("variables.G", distribution="normal", mean=200, std=12),
    ]
    assumed = {"distribution": "gumbel", "mean": traffic.yearly_median(), "cov": 0.08, "period": "1 year"}
    for name in loads:
        tables += [
            table(f"sensors.{name}", kind="force", interval="1 h", records="samples"),
            table(f"variables.P_{name}", **assumed, monitor={"signal": name, "model": "maxima", "model_cov": 0}),
            table(f"limit_states.under_{name}", g=f"R - G - P_{name}", kind="serviceability", target_beta=4.7),
        ]
    owner.apply(*tables)
    for count in (100, 365):
        states = owner.wait_until(START + count, **loads).assess().result["limit_states"].values()
        assert sum(state["cautious_beta"] > 4.7 + TOLERANCE for state in states) <= 1
        for state in states:
            assert bool(state["tail_note"]) == (state["status"] == "ok" and state["cautious_beta"] < 4.7)


def tendon():
    monitor = {"signal": "tendon", "model": "level"}
    return (
        table("sensors.tendon", kind="force", unit="kN", interval="1 h", uncertainty=5),
        table("variables.P_v", distribution="normal", mean=500, cov=0.06, unit="kN", monitor=monitor),
        table("variables.needed", distribution="gumbel", mean=380, std=12, unit="kN", period="1 year"),
        table("limit_states.decompression", g="P_v - needed", kind="serviceability"),
    )


def test_a_prestress_is_taken_at_its_seasonal_low(owner, rng):
    times = loggers.clock_times(days(560), 3600)
    force = Readings(times, 436 * (1 + 0.02 * truth.yearly_wave(times / DAY)) + rng.normal(0, 0.5, len(times)))
    owner.apply(*tendon())
    assert owner.wait_until(START + 20, tendon=force).assess().alarm_on("decompression")
    for july in (195, 560):
        view = owner.wait_until(START + july, tendon=force).assess()
        assert_honest(view, "decompression", truth.prestress_beta(436 * 0.98, 5, 380, 12))
        assert view.alarm_on("decompression")
        assert any("season" in text for text in view.state("decompression")["warnings"]) == (july < 365)


# --- The gauge's own error ---


def test_a_load_at_its_alarm_level_has_the_target_beta(owner, rng):
    owner.apply(*mill_road(), table("thresholds.overload", signal="load", limit_state="bending", variable="P"))
    for view in (owner.assess(), owner.wait_until(START + 100, load=load_of(LIGHT, rng, 100)).assess()):
        assert MILL_ROAD.beta_under(view.result["thresholds"]["overload"]["alarm"]) == pytest.approx(4.7, abs=0.03)


def test_a_prestress_at_its_alarm_level_has_the_target_beta(owner, rng):
    times = loggers.clock_times(days(10), 3600)
    force = Readings(times, rng.normal(500, 0.5, len(times)))
    owner.apply(*tendon(), table("thresholds.loss", signal="tendon", limit_state="decompression", variable="P_v"))
    for view in (owner.assess(), owner.wait_until(START + 10, tendon=force).assess()):
        level = view.result["thresholds"]["loss"]["alarm"]
        assert truth.prestress_beta(level, 5, 380, 12) == pytest.approx(3.0, abs=0.015)


def test_fatigue_takes_the_factor_between_gauge_and_detail(owner, rng):
    details = {"above_knee": (30, None), "under_knee": (56, None), "at_cut_off": (80, None), "wide": (56, 0.15)}
    details["exact"] = (56, 0)
    spectra = [spectrum_table(name, "stress", f"{one} MPa", model_cov=cov) for name, (one, cov) in details.items()]
    _, counts = triggered(owner, rng, *spectra)
    bins = owner.shm("spectrum", ID, "exact")["bins"]
    ranges, counts = np.array([(one["range"], one["count"] * counts[0]) for one in bins]).T
    view = owner.assess()
    found = {name: view.state(f"{name}_fatigue")["beta"] for name in details}
    expected = {
        name: truth.fatigue_beta(ranges, counts, one, truth.MODEL_COV if cov is None else cov)
        for name, (one, cov) in details.items()
    }
    assert found == pytest.approx(expected, abs=0.05)


# --- How an owner ends a change ---


def after_a_loss_of_gain(owner, rng, traffic):
    """The gauge reads 30 % less from day 120 on, and the owner is told on day 150."""
    load = load_of(traffic, rng, 260).scaled_from(START + 120, gain=0.7)
    owner.apply(*mill_road())
    assert owner.wait_until(START + 150, load=load).assess().alerts_of("change", "P")
    return load


def test_a_dated_calibration_ends_a_change_and_restores_the_load(owner, rng):
    after_a_loss_of_gain(owner, rng, HEAVY)
    owner.apply(*mill_road(calibration=[{"from": day(0), "gain": 1}, {"from": day(120), "gain": 1 / 0.7}]))
    view = owner.assess()
    assert not view.alerts_of("change")
    assert view.state("bending")["beta"] == pytest.approx(MILL_ROAD.beta(HEAVY), abs=0.5)


def test_an_exclusion_ends_a_change_and_leaves_the_earlier_load(owner, rng):
    after_a_loss_of_gain(owner, rng, HEAVY)
    owner.shm("exclusions", "add", ID, "--from", day(120), "--to", day(150), "--reason", "Loose gauge")
    view = owner.assess()
    assert not view.alerts_of("change")
    assert view.state("bending")["beta"] == pytest.approx(MILL_ROAD.beta(HEAVY), abs=0.5)


def test_since_ends_a_change_but_the_new_record_must_earn_its_beta(owner, rng):
    """Here the owner knows that the loads did fall, as after a weight limit."""
    load = after_a_loss_of_gain(owner, rng, HEAVY)
    owner.apply(*mill_road(since=day(120)))
    early = owner.assess()
    assert not early.alerts_of("change")
    assert early.state("bending")["beta"] <= MILL_ROAD.beta(HEAVY) + TOLERANCE
    assert early.alarm_on("bending")
    later = owner.wait_until(START + 260, load=load).assess()
    assert later.state("bending")["beta"] == pytest.approx(MILL_ROAD.beta(HEAVY.times(0.7)), abs=0.7)
    assert (later.status, later.alerts) == ("ok", [])


def test_a_dated_offset_ends_the_slip_of_a_crack_gauge(owner, rng):
    owner.apply(*crack())
    assert owner.wait_until(START + 30, crack=slipped_crack(rng)).assess().alerts_of("change", "w")
    owner.apply(*crack(calibration=[{"from": day(0), "offset": 0}, {"from": day(20), "offset": 0.24}]))
    view = owner.assess()
    assert not view.alerts_of("change")
    assert view.state("cracking")["beta"] == pytest.approx(CRACK_BETA, abs=0.05)


def test_since_lets_a_repaired_crack_count_after_one_window(owner, rng):
    readings = slipped_crack(rng)
    owner.apply(*crack(since=day(20)))
    early = owner.wait_until(START + 23, crack=readings).assess()
    assert early.state("cracking")["beta"] <= CRACK_BETA + TOLERANCE
    assert not early.alerts_of("change")
    later = owner.wait_until(START + 30, crack=readings).assess()
    assert later.state("cracking")["beta"] == pytest.approx(truth.margin_beta(0.25, 0.02, 0.02), abs=0.1)
    assert later.alerts == []


# --- Bad input ---


@pytest.mark.parametrize("since", [125, 400], ids=["after the last reading", "in the future"])
@pytest.mark.parametrize("model", ["maxima", "level"])
def test_a_since_without_readings_is_told_and_gives_no_better_beta(owner, rng, model, since):
    if model == "maxima":
        tables, state, readings = mill_road, "bending", {"load": load_of(HEAVY, rng, 120)}
    else:
        tables, state, readings = crack, "cracking", {"crack": slipped_crack(rng).between(START, START + 20)}
    owner.apply(*tables())
    before = owner.wait_until(START + 120, **readings).wait_until(START + 130).assess()
    applied = owner.apply(*tables(since=day(since)))
    after = owner.assess()
    assert after.state(state)["beta"] <= before.state(state)["beta"] + 0.02
    assert after.alarm_on(state)
    said = [text for text in after.state(state)["warnings"] if text not in before.state(state)["warnings"]]
    assert any("since" in text or date_of(START + since) in text for text in said)
    assert any("future" in text for text in applied["warnings"]) == (since == 400)


@pytest.mark.parametrize(
    "claimed",
    [
        {"records": "samples", "rate": "20 Hz"},
        {"records": "events", "rate": "20 Hz"},
        {"records": "events", "interval": "10 min"},
        {"records": "peaks", "interval": "10 min"},
    ],
    ids=lambda claimed: " ".join(claimed.values()),
)
def test_records_that_the_readings_contradict_are_told_and_give_no_better_beta(owner, rng, claimed):
    """The logger keeps ten-minute means."""
    owner.apply(*girder(**claimed))
    assumed = owner.assess().state("bending")["beta"]
    view = owner.wait_until(START + 35, stress=summarised("means", rng)).assess()
    assert view.state("bending")["beta"] <= assumed + 0.02
    assert view.state("weld_fatigue")["status"] != "ok"
    assert any(
        re.search(r"`records`|records =|what the logger keeps", text) for text in view.state("bending")["warnings"]
    )
