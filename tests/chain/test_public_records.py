"""Public measurements through the commands, as a user would run them."""

import json

import numpy as np
import pytest

from shm.times import SECOND, parse_time
from tests.support import Publisher, Service, run_shm, shared_file, shm_json, wait_for

TAMAR = """
[structure]
id = "tamar"
[sensors.traffic_load]
interval = "30 min"
[variables.R]
distribution = "normal"
mean = 24
std = 1.5
[variables.Q]
distribution = "gumbel"
mean = 13
cov = 0.1
period = "1 year"
monitor = { signal = "traffic_load", model = "maxima", min_blocks = 30, days = "%s" }
[limit_states.bending]
g = "R - Q"
"""
NEBRASKA = """
[structure]
id = "%s"
[sensors.B7049_18A]
kind = "strain"
unit = "um/m"
rate = "100 Hz"
[constants]
E = "200 GPa"
[signals.stress]
expression = "E * B7049_18A"
unit = "MPa"
[spectra.strain]
signal = "B7049_18A"
[spectra.stress]
signal = "stress"
detail = { curve = "own", category = "36 MPa", slopes = [3] }
"""


def apply(data, text):
    file = data.with_name("structure.toml")
    file.write_text(text)
    run_shm("apply", file, data=data)


def test_tamar_turns_the_basis_to_monitoring_with_the_weekday_fit_and_rejects_that_of_all_days(tmp_path):
    data = tmp_path / "data"
    apply(data, TAMAR % "weekdays")
    before = shm_json("assess", "tamar", data=data)
    run_shm("import", "tamar", shared_file("data/extremes/tamar_traffic_load.csv"), data=data)
    after = shm_json("assess", "tamar", data=data)
    fit = after["variables"]["Q"]["fit"]
    assert (fit["blocks"], fit["accepted"]) == (35, True)
    assert (fit["location"], fit["scale"]) == pytest.approx((8.04883, 0.65317), abs=1e-5)
    assert [result["variables"]["Q"]["basis"] for result in (before, after)] == ["prior", "monitoring"]
    assert abs(after["limit_states"]["bending"]["beta"] - before["limit_states"]["bending"]["beta"]) > 0.1

    factors = shm_json("factors", "tamar", "Q", "--code-value", 20, data=data)
    characteristic = 8.04883 + 0.65317 * (np.log(365.25 * 5 / 7) - np.log(-np.log(0.98)))
    assert (factors["characteristic"], factors["alpha_lm"]) == pytest.approx(
        (characteristic, characteristic / 20), rel=1e-4
    )
    assert "gamma" in run_shm("factors", "tamar", "Q", data=data).stdout

    apply(data, TAMAR % "all")
    variable = shm_json("assess", "tamar", data=data)["variables"]["Q"]
    rejected, fit = variable["rejected_fit"], variable["fit"]
    assert (rejected["blocks"], rejected["accepted"]) == (50, False)
    assert (rejected["location"], rejected["scale"]) == pytest.approx((4.95762, 3.11645), abs=1e-5)
    assert (variable["basis"], fit["blocks"], fit["accepted"]) == ("monitoring", 35, True)
    assert (fit["location"], fit["scale"]) == pytest.approx((8.04883, 0.65317), abs=1e-5)


def test_the_nebraska_spectrum_is_the_same_in_any_batching_and_order(tmp_path):
    strain = np.genfromtxt(shared_file("data/nebraska/STEEL_50MPH_02.csv"), delimiter=",", names=True)["B7049_18A"]
    # The passage straddles a midnight, so windows, hours and days all have to be joined.
    times = parse_time("2024-03-01") + (np.arange(len(strain)) - strain.argmax()) * (SECOND // 100)
    rng, data = np.random.default_rng(0), tmp_path / "data"
    batchings = {"whole": 1, "pieces": 7, "crumbs": 300}
    for name in batchings:
        apply(data, NEBRASKA % name)
    with Service(data) as service, Publisher(service.mqtt_port) as gateway:
        for name, count in batchings.items():
            batches = np.array_split(np.arange(len(times)), count)
            for number in [*rng.permutation(count), 0]:
                rows = batches[number]
                gateway.publish(f"shm/{name}/B7049_18A", {"t": times[rows].tolist(), "v": strain[rows].tolist()})
        wait_for(lambda: shm_json("spectrum", "crumbs", "strain", data=data)["readings"] == len(strain))
        spectra = [shm_json("spectrum", name, "strain", data=data) for name in batchings]
        damage = shm_json("spectrum", "crumbs", "stress", data=data)["damage"]
    for spectrum in spectra:
        assert (spectrum["cycles"], spectrum["max_range"]) == (269, pytest.approx(86.795448, abs=1e-6))
        assert sum(row["count"] * row["range"] ** 3 for row in spectrum["bins"]) == pytest.approx(708378.36, rel=1e-5)
        assert json.dumps(spectrum["bins"]) == json.dumps(spectra[0]["bins"])
    assert damage == pytest.approx(708378.36 * (0.2 / 36) ** 3 / 2e6, rel=1e-5)
