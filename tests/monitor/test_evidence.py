import numpy as np
import pytest

from shm.examples import example_text
from shm.monitor.alerting.actions import list_alerts
from shm.monitor.evidence import Repeated, add_evidence, list_evidence, withdraw_evidence
from shm.times import DAY, MINUTE, WEEK, now
from tests.support import run_shm, shared_file, shm_json
from tests.support.public_data import catman_column
from tests.support.readings import Bridge

FILE = """
[variables.f_c]
prior = "jcss/ready-mixed/C25"
unit = "MPa"
[variables.S]
distribution = "gumbel"
mean = "10 MPa"
cov = 0.1
[limit_states.a]
g = "f_c - S"
"""
CORES = [35.1, 34.2, 35.5, 35.7, 33.9]


def add(bridge, samples, **options):
    return add_evidence(bridge.installation, bridge.id, {"variable": "f_c", "samples": samples}, by="t", **options)


def test_samples_one_by_one_equal_all_at_once_and_withdrawing_restores_beta(installation):
    single, together = Bridge(installation, FILE, "single"), Bridge(installation, FILE, "together")
    entries = [add(single, [core]) for core in reversed(CORES)]
    effect = add(together, CORES)["beta"]["a"]
    assert entries[-1]["beta"]["a"]["after"] == effect["after"] != effect["before"]
    withdrawn = withdraw_evidence(installation, "single", entries[-1]["id"], by="t", reason="cracked core")
    assert withdrawn["withdrawn"]["beta"]["a"]["after"] == entries[-2]["beta"]["a"]["after"]
    assert [bool(entry["withdrawn"]) for entry in list_evidence(installation, "single")] == [False] * 4 + [True]


def test_a_result_counts_twice_only_when_that_is_asked_for_and_a_refusal_stores_nothing(installation):
    bridge = Bridge(installation, FILE)
    add(bridge, CORES)
    with pytest.raises(Repeated):
        add(bridge, [f"{core * 1000} kPa" for core in reversed(CORES)])
    with pytest.raises(ValueError, match="not above zero"):
        add(bridge, [-35])
    assert len(list_evidence(installation, "b")) == 1
    add(bridge, CORES, again=True)
    assert bridge.assess()["variables"]["f_c"]["samples"] == 10


@pytest.mark.parametrize("samples", [[35.1, 34.2, 35.5, 35.7, 39.3], [0.85 * core for core in CORES]])
def test_a_mended_value_or_a_forgotten_factor_does_not_make_a_second_test(installation, samples):
    bridge = Bridge(installation, FILE)
    add(bridge, CORES)
    with pytest.raises(Repeated):
        add(bridge, samples)
    assert add(bridge, [35.1, 34.2, 36.0, 37.2, 33.0])["id"] == 2


def test_a_negative_sample_is_refused_as_a_sample_and_a_mistyped_option_as_an_option(tmp_path):
    (tmp_path / "b.toml").write_text('[structure]\nid = "b"\n' + FILE)
    run_shm("apply", "b.toml", cwd=tmp_path)
    assert "not above zero" in run_shm("evidence", "add", "b", "f_c", "-35", "34", cwd=tmp_path, status=1).stderr
    mistyped = run_shm("evidence", "add", "b", "f_c", "35", "--facter", "0.85", cwd=tmp_path, status=2)
    assert "No such option: --facter" in mistyped.stderr


def test_recorded_evidence_follows_its_variable_to_a_new_name_and_unit_and_is_never_dropped(installation):
    bridge = Bridge(installation, FILE)
    add(bridge, CORES)
    with pytest.raises(ValueError, match="renamed_from"):
        bridge.apply(FILE.replace("f_c", "fc"))
    bridge.apply(FILE.replace("f_c", "fc").replace('unit = "MPa"', 'unit = "kPa"\nrenamed_from = "f_c"'))
    assert bridge.assess()["variables"]["fc"]["mean"] == pytest.approx(36_440, abs=5)


def test_a_drop_of_prestress_raises_an_alert_at_the_next_assessment(installation):
    bridge = Bridge(installation, example_text("mill-road").split('id = "mill-road"')[1])
    times, noise = now() - WEEK + np.arange(0, WEEK, MINUTE), np.random.default_rng(0).normal(0, 5, WEEK // MINUTE)

    def beta_alerts():
        bridge.assess()
        return [alert["source"] for alert in list_alerts(installation) if alert["kind"] == "beta"]

    bridge.feed("tendon", times[:-10], 500 + noise[:-10])
    assert beta_alerts() == []
    bridge.feed("tendon", times[-10:], 425 + noise[-10:])
    assert beta_alerts() == ["decompression"]


@pytest.mark.parametrize("result", [{"value": 430, "uncertainty": 3}, {"samples": [428, 433, 429]}])
def test_evidence_on_a_monitored_variable_counts_until_there_are_readings_and_then_checks_them(installation, result):
    bridge = Bridge(installation, example_text("mill-road").split('id = "mill-road"')[1])
    entry = {"variable": "P_v", **result}
    alone = add_evidence(installation, "b", entry, by="t")
    assert alone["beta"]["decompression"]["after"] < alone["beta"]["decompression"]["before"] - 0.5
    withdraw_evidence(installation, "b", alone["id"], by="t")

    # The latest assessment has not seen these readings, so it must not pass for the state before the evidence.
    times = now() - DAY + np.arange(0, DAY, MINUTE)
    bridge.feed("tendon", times, 500 + np.random.default_rng(0).normal(0, 5, len(times)))
    contradicting = add_evidence(installation, "b", entry, by="t")
    beta = contradicting["beta"]["decompression"]
    assert beta["before"] > alone["beta"]["decompression"]["before"] + 0.5
    assert beta["after"] == alone["beta"]["decompression"]["after"]
    assert "Check the calibration of tendon" in contradicting["warnings"][-1]
    assert "Check the calibration of tendon" in str(bridge.assess()["limit_states"]["decompression"]["warnings"])


def test_a_measurement_that_updates_a_correlated_variable_does_not_warn_that_it_does_not(installation):
    Bridge(installation, FILE + '[[correlations]]\nbetween = ["f_c", "S"]\nrho = 0.5')
    added = add_evidence(installation, "b", {"variable": "f_c", "value": 34, "uncertainty": 2}, by="t")
    assert added["variables"]["S"]["after"]["mean"] < 9.8
    assert added["warnings"] == []


STIFFNESS = """
[sensors.F]
unit = "kN"
missing = [-1000000, -2000000]
[sensors.w]
unit = "mm"
[variables.k]
distribution = "normal"
mean = 20
cov = 0.3
unit = "kN/mm"
monitor = { signal = "F", against = "w", model = "slope", model_cov = 0.02 }
"""


def test_the_elastic_steps_of_openlab_give_the_stiffness_of_a_straight_line_fit(installation):
    bridge, readings = Bridge(installation, STIFFNESS), []
    for file in sorted(shared_file("data/openlab").glob("MD_*.txt"))[:2]:
        (times, force), (_, deflection) = catman_column(file, "F gesamt"), catman_column(file, "LWA_3")
        bridge.feed("F", times, np.array(force, float))
        bridge.feed("w", times, np.array(deflection, float))
        readings.append(np.array([deflection, force], float))
    deflection, force = np.hstack(readings)
    slope = np.polyfit(deflection, force, 1)[0]
    variable = bridge.assess()["variables"]["k"]
    assert (variable["basis"], variable["mean"]) == ("monitoring", pytest.approx(slope, rel=0.03))

    # One deflection under one load measures the secant, which is steeper here: the line does not pass through zero.
    held = force > 0.8 * force.max()
    secant = force[held].mean() / deflection[held].mean()
    test = {
        "response": "Q / k",
        "given": {"Q": f"{force[held].mean()} kN"},
        "value": f"{deflection[held].mean()} mm",
        "uncertainty": 0.1,
    }
    tested = Bridge(installation, STIFFNESS.split("monitor")[0], "tested")
    assert add_evidence(installation, tested.id, test, by="t")["variables"]["k"]["after"]["mean"] == pytest.approx(
        secant, rel=0.005
    )


def test_the_commands_from_specimens_to_a_recorded_scan(tmp_path):
    data, series, file = tmp_path / "data", tmp_path / "room.txt", tmp_path / "radar.toml"
    series.write_text(example_text("bonded-joint").split("room.txt: ")[1].splitlines()[0].replace(" ", "\n"))
    result = shm_json("specimens", series, "--name", "f_t", "--unit", "MPa", "--plot", tmp_path / "plot.html")
    assert (result["n"], result["lognormal"]["characteristic"]) == (15, pytest.approx(38.854, abs=1e-3))
    assert result["variable"].splitlines()[1] in example_text("bonded-joint")
    assert "Probability plots of 15 results" in (tmp_path / "plot.html").read_text()

    file.write_text(example_text("radar-tendon"))
    run_shm("apply", file, data=data)
    assert (
        shm_json("plan", "radar-tendon", "decompression", "z_p", "--uncertainty", "8 mm", data=data)["validated"]
        is False
    )
    scan = ["evidence", "add", "radar-tendon", "z_p", "--value", 16.8, "--uncertainty", 0.8, "--method", "radar"]
    assert "6.63" in run_shm(*scan, data=data).stdout
    assert "--again" in run_shm(*scan, data=data, status=1).stderr
    assert "5.18" in run_shm("evidence", "withdraw", "radar-tendon", 1, "--reason", "wrong duct", data=data).stdout
    assert "wrong duct" in run_shm("evidence", "list", "radar-tendon", data=data).stdout
