"""Readings that raise no alert although they are beyond a level are never passed over in silence."""

import pytest

from shm.monitor.definitions import apply_definition
from shm.monitor.work import assess_stored
from tests.support import run_shm, shm_json

SENSOR = '[sensors.w]\nunit = "mm"\n'
DOUBLED = "calibration = [{ from = 2020-01-01T00:00:00Z, gain = 2 }]\n"
FORMULA = '[signals.f]\nexpression = "3 * w"\nunit = "mm"\n'
LIMIT = '[thresholds.t]\nsignal = "w"\nalarm = 10\n'


def warnings_of(site, text):
    return " ".join(apply_definition(site.installation, f'[structure]\nid = "b"\n{text}').warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SENSOR + LIMIT.replace("10", "7"), "w is 8 mm, above the alarm level of 7 mm"),
        (SENSOR + DOUBLED + LIMIT, "w is 16 mm, above the alarm level of 10 mm"),
        (SENSOR + FORMULA + LIMIT.replace('"w"', '"f"'), "f is 24 mm, above the alarm level of 10 mm"),
        (SENSOR + LIMIT + 'direction = "below"\n', "w is 8 mm, below the alarm level of 10 mm"),
    ],
)
def test_a_revision_that_puts_the_latest_reading_beyond_a_level_says_so(make_site, text, words):
    site = make_site(SENSOR + LIMIT)
    site.send("w", [0, 1], [1, 8])
    assert f"thresholds.t: At its latest reading, 2025-01-01T00:00:01Z, {words}." in warnings_of(site, text)


@pytest.mark.parametrize("values", [[9, 1], [1, 12], [1, 500]], ids=["inside", "alerted", "out of range"])
def test_otherwise_it_says_nothing(make_site, values):
    sensor = SENSOR + "valid_range = [0, 100]\n"
    site = make_site(sensor + LIMIT)
    site.send("w", [0, 1], values)
    assert warnings_of(site, sensor + LIMIT.replace("10", "7")) == ""


def test_a_corrected_calibration_names_the_alerts_that_the_wrong_one_raised(make_site):
    site = make_site(SENSOR + DOUBLED + LIMIT)
    site.send("w", [0, 1, 3600], [9, 1, 8])
    said = warnings_of(site, SENSOR + LIMIT)
    assert "sensors.w: Raised under the earlier calibration, and still open with the old value: alert 2, 1." in said
    assert "w is 8 mm, within its limits. Alert 2 stays active" in said
    assert "Alert 2 stays active, though the threshold t has left the file" in warnings_of(site, SENSOR)


def test_rows_that_share_their_times_are_told_how_to_be_kept(make_site, tmp_path):
    data, file = make_site(SENSOR + LIMIT).installation.directory, tmp_path / "coarse.csv"
    file.write_text("time,w\n" + "".join(f"2025-01-01T00:00:0{i // 10}Z,{i}\n" for i in range(20)))
    assert "--interval" in run_shm("import", "b", file, data=data).stderr
    run_shm(
        "imports", "withdraw", "b", shm_json("imports", "list", "b", data=data)[0]["id"], "--reason", "x", data=data
    )
    spaced = "--start", "2025-01-01T00:00:00Z", "--interval", "10 Hz"
    assert shm_json("import", "b", file, *spaced, data=data)["stored"] == 20


def test_a_beta_alert_that_ends_for_want_of_readings_says_so(make_site):
    text = (
        '[sensors.f]\nuncertainty = 5\n[variables.F]\ndistribution = "normal"\nmean = 500\nstd = 20\n'
        'monitor = { signal = "f", model = "level", window = "1 day" }\n'
        '[limit_states.d]\ng = "F - 400"\ntarget_beta = 3\n'
    )
    site = make_site(text)
    site.send("f", [600 * i for i in range(300)], [403 + i % 5 for i in range(300)])
    assert assess_stored(site.installation, "b")["limit_states"]["d"]["status"] == "below_target"
    warnings_of(site, text.replace("sensors.f", "sensors.g").replace('"f"', '"g"'))
    assess_stored(site.installation, "b")
    assert "is 5 and meets its target of 3. This rests on what is assumed for F," in site.told("mqtt")[-1]["text"]
