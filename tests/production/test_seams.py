"""Features that meet: an edit of the file under an open alert, and retention under a fatigue spectrum."""

import numpy as np
import pytest

from shm.monitor import retention, retirement, work
from shm.monitor.alerting import actions
from shm.monitor.definitions import apply_definition
from shm.monitor.loads import spectrum_of
from shm.times import DAY, MINUTE
from tests.support.alerting import Site
from tests.support.readings import START, Bridge
from tests.support.sites import stored

GAUGE = """
[sensors.w]
unit = "mm"
valid_range = [0, 100]
calibration = [{ from = 2020-01-01T00:00:00Z, gain = 2 }]
[thresholds.high]
signal = "w"
alarm = 10
[[notify]]
channel = "oncall"
"""


@pytest.fixture
def gauge(tmp_path):
    site = Site(tmp_path / "data", GAUGE)
    with site.installation:
        yield site


def test_a_corrected_calibration_mends_the_history_and_only_the_next_reading_clears_the_alert(gauge):
    gauge.at_present(less=10).send("w", 0, [2, 8])
    gauge.apply(GAUGE.replace("gain = 2", "gain = 1"))
    gauge.wait(1)
    assert [(one["value"], one["active"]) for one in gauge.alerts()] == [(16, True)]
    (trace,) = Bridge(gauge.installation, GAUGE.replace("gain = 2", "gain = 1")).reader("w").chunks()
    assert trace.values.tolist() == [2, 8]

    gauge.send("w", 2, [8])
    assert [(one["value"], one["active"], one["acknowledged"]) for one in gauge.alerts()] == [(16, False, False)]
    assert gauge.events() == ["raised", "cleared"]
    assert "w is 8 mm, within its limits again" in gauge.told()[-1]["text"]


def test_a_renamed_sensor_keeps_its_readings_its_gateway_its_alerts_and_its_outage(gauge):
    installation = gauge.installation
    actions.take_out_of_service(installation, "b", "w", by="technician", reason="A loose cable")
    gauge.send("w", 0, [8, -1])
    gauge.apply(GAUGE.replace("[sensors.w]", '[sensors.v]\nrenamed_from = "w"').replace('l = "w"', 'l = "v"'))
    gauge.send("w", 2, [-2])
    assert stored(installation, sensor="v")[1].tolist() == [8, -1, -2]
    assert [(one["source"], one["active"], one["out_of_service"]) for one in gauge.alerts()] == [
        ("high", True, False),
        ("v", True, True),
    ]
    actions.return_to_service(installation, "b", "v", by="technician")
    assert gauge.events() == ["raised", "in_service"]
    gauge.send("v", 3, [1])
    assert not any(one["active"] for one in gauge.alerts())


def test_a_retired_structure_still_alerts_on_an_overload_and_a_new_file_does_not_reinstate_it(gauge):
    retirement.retire(gauge.installation, "b", by="owner", reason="Closed to traffic")
    (warning,) = apply_definition(gauge.installation, f'[structure]\nid = "b"\n{GAUGE}').warnings
    assert "shm reinstate b" in warning
    gauge.send("w", 0, [8])
    assert gauge.events() == ["raised"]


STRESS = 'service_life = "100 years"\n[sensors.s]\nunit = "MPa"\ninterval = "2 min"\n'
SPECTRUM = '[spectra.weld]\nsignal = "s"\ndetail = { curve = "EN 1993-1-9", category = "71 MPa" }\n'


@pytest.mark.parametrize(("counted_from_the_start", "days"), [(True, 40), (False, 19)])
def test_retention_does_not_change_the_rate_of_fatigue_damage(installation, counted_from_the_start, days):
    """360 cycles of 100 MPa a day, of which EN 1993-1-9 allows 2e6 (71 / 100)^3. 21 days are frozen."""
    damage_per_day = 360 / (2e6 * 0.71**3)
    times, values = START + np.arange(40 * 720) * 2 * MINUTE, np.tile([50, 150], 40 * 360)
    bridge = Bridge(installation, STRESS + SPECTRUM * counted_from_the_start)
    bridge.feed("s", times[: 30 * 720], values[: 30 * 720])
    work.settle(installation, "b")
    assert retention.expire(installation, "b", START + 20 * DAY).days == 20
    bridge.apply(STRESS + SPECTRUM)
    bridge.feed("s", times[30 * 720 :], values[30 * 720 :])

    unsummarised = spectrum_of(installation, "b", "weld")
    fatigue = bridge.assess()["fatigue"]["weld"]
    assert fatigue["damage_per_year"] == pytest.approx(365.25 * damage_per_day, rel=1e-3)
    assert any("expired" in one for one in fatigue["warnings"]) != counted_from_the_start
    for spectrum in (unsummarised, spectrum_of(installation, "b", "weld")):
        assert (spectrum["covered_days"], spectrum["damage"]) == pytest.approx((days, days * damage_per_day), rel=1e-3)
