"""Scenarios against closed forms. All readings are simulated."""

import math

import numpy as np
import pytest

from shm.assessment import assess_scenarios
from shm.monitor.outlook import scenarios_of
from shm.structure import StructureError, load_structure
from shm.times import HOUR, now
from tests.support import run_shm, shm_json
from tests.support.readings import Bridge

MODEL = """
[sensors.w]
unit = "mm"
uncertainty = 0.5
[sensors.tendon]
unit = "kN"
interval = "1 h"
uncertainty = 10
[sensors.air]
[constants]
k = "7.5 kN/mm"
A_p = "450 mm^2"
[variables.f_p]
distribution = "normal"
mean = 1836
std = 40
unit = "MPa"
[variables.P_v]
distribution = "normal"
mean = 0.45
std = 0.03
unit = "MN"
monitor = { signal = "tendon", model = "level" }
[variables.P]
distribution = "normal"
mean = 150
std = 45
unit = "kN"
period = "1 year"
[limit_states.stress]
g = "0.75 * f_p - P_v / A_p"
kind = "serviceability"
[limit_states.bending]
g = "f_p * A_p / 2 - P"
[thresholds.t]
signal = "w"
limit_state = "bending"
variable = "P"
response = "P / k"
[responses]
strand = { expression = "P_v / A_p", unit = "MPa", noise = "0.02 GPa" }
[scenarios.broken]
set = { A_p = "0.75 * A_p", P_v = "0.75 * P_v", k = "0.96 * k" }
[scenarios.corroded]
set = { A_p = "360 mm^2" }
"""
FILE = '[structure]\nid = "b"' + MODEL


@pytest.fixture(scope="module")
def result():
    return assess_scenarios(load_structure(FILE))


def test_each_scenario_has_its_beta_and_dominant_variables(result):
    stress = result["scenarios"]["corroded"]["limit_states"]["stress"]
    assert stress["beta"] == pytest.approx((1377 - 1250) / math.hypot(30, 30_000 / 360), abs=1e-4)
    assert stress["beta_change"] == pytest.approx(stress["beta"] - 377 / math.hypot(30, 30_000 / 450), abs=1e-4)
    assert (stress["status"], stress["dominant"]) == ("below_target", ["P_v"])
    assert result["scenarios"]["broken"]["limit_states"]["stress"]["beta_change"] == pytest.approx(0, abs=1e-6)


def test_a_sensor_sees_a_damage_that_moves_it_by_three_times_its_noise(result):
    broken = result["scenarios"]["broken"]
    assert [broken["sensors"]["tendon"][key] for key in ("intact", "shift", "ratio")] == pytest.approx(
        [450, -112.5, 11.25]
    )
    assert broken["sensors"]["w"]["shift"] == pytest.approx(20 / 0.96 - 20)
    assert broken["seen_by"] == ["tendon"]


def test_a_response_that_cannot_show_a_shift_says_so(result):
    softer, untouched = (result["scenarios"][name]["sensors"]["w"] for name in ("broken", "corroded"))
    assert (softer["shift_at_rest"], softer["visible"]) == (None, None)
    assert "only what the variable loads add" in softer["note"]
    assert "nothing that this scenario changes" in untouched["note"]
    assert result["scenarios"]["broken"]["sensors"]["tendon"]["note"] is None


def test_more_traffic_truly_leaves_nothing_at_rest():
    found = assess_scenarios(load_structure(FILE + '[scenarios.more]\nset = { P = "1.2 * P" }'))
    sensor = found["scenarios"]["more"]["sensors"]["w"]
    assert (sensor["shift"], sensor["shift_at_rest"], sensor["note"]) == (pytest.approx(30 / 7.5), 0, None)


def test_it_tells_where_another_sensor_belongs(result):
    corroded = result["scenarios"]["corroded"]
    assert (corroded["seen_by"], corroded["would_be_seen_by"]) == ([], ["strand"])
    assert corroded["sensors"]["strand"]["ratio"] == pytest.approx(250 / 20)
    assert result["sensors_without_response"] == ["air"]


def test_a_computed_signal_sees_no_more_than_its_sensors():
    more = '[signals.sigma]\nexpression = "tendon / A_p"\nunit = "MPa"\n[thresholds.s]\nsignal = "sigma"\n'
    more += 'limit_state = "stress"\nvariable = "P_v"\nresponse = "P_v / A_p"'
    found = assess_scenarios(load_structure(FILE + more))["scenarios"]
    assert [found[name]["sensors"]["sigma"]["shift"] for name in ("corroded", "broken")] == pytest.approx([0, -250])


def test_a_sensor_of_unknown_noise_is_neither_seeing_nor_blind():
    found = assess_scenarios(load_structure(FILE.replace("uncertainty = 0.5", "")))
    assert found["scenarios"]["broken"]["sensors"]["w"]["visible"] is None


@pytest.mark.parametrize(
    ("entry", "words"), [('w = "P"', "must be in mm"), ('x = { expression = "P", noise = 0 }', "above zero")]
)
def test_a_wrong_response_is_refused(entry, words):
    with pytest.raises(StructureError, match=words):
        load_structure(FILE.replace("[responses]", f"[responses]\n{entry}"))


def test_the_command_prints_the_verdict(tmp_path):
    (path := tmp_path / "b.toml").write_text(FILE)
    assert "No installed sensor sees this. strand would." in run_shm("scenarios", path).stdout


def test_a_scenario_changes_a_monitored_level_as_it_was_read(installation):
    times = now() - np.arange(48, 0, -1) * HOUR
    Bridge(installation, MODEL).feed("tendon", times, 400 + np.tile([0.1, -0.1], 24))
    found = scenarios_of(installation, "b")["scenarios"]
    beta = (1377 - 400_000 / 360) / math.hypot(30, 10_000 / 360)
    assert found["corroded"]["limit_states"]["stress"]["beta"] == pytest.approx(beta, abs=0.01)
    assert found["broken"]["sensors"]["tendon"]["shift"] == pytest.approx(-100, abs=0.01)


def test_a_stored_structure_takes_level_and_noise_from_its_readings(installation):
    times = (now() // (24 * HOUR) * 24 - np.arange(20 * 24, 0, -1)) * HOUR
    daily = 400 + 50 * np.sin(np.arange(20))
    Bridge(installation, MODEL).feed("tendon", times, np.repeat(daily, 24) + np.tile([0.1, -0.1], 240))
    sensor = shm_json("scenarios", "b", data=installation.directory)["scenarios"]["broken"]["sensors"]["tendon"]
    assert sensor["noise"] == pytest.approx(math.hypot(np.std(daily, ddof=1), 10))
    assert sensor["visible"] is False
