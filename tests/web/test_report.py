import html
import json
import re

import pytest

from shm.monitor.definitions import apply_definition
from shm.times import DAY, now
from shm.web.access import LocalCaller
from shm.web.report import report_of
from tests.support import run_shm, shm_json
from tests.web.bridges import API, OWN, add, client_of, feed, model

SENSOR = '[sensors.w_mid]\nunit = "mm"\nuncertainty = 0.1\n'
# An elastic steel bar, with I = 6.667e7 mm⁴.
BEAM = """
[constants]
E = "200 GPa"
[variables.P]
distribution = "normal"
mean = "10 kN"
std = 1
period = "1 year"
[models.beam]
kind = "beam"
description = "<b>Bar</b>"
length = "4 m"
unit_weight = "50 kN/m^3"
loads = [{ force = "P", at = "2 m" }]
shape = { kind = "rectangle", width = "100 mm", height = "200 mm" }
steel = { yield_strength = "300 MPa", modulus = "E" }
[responses]
w_mid = "beam.deflection"
whole = { expression = "beam.total_deflection", noise = "0.01 mm" }
[scenarios.softer]
set = { E = "0.5 * E", C = "C - 50" }
"""


def words_of(page):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page.partition("<body>")[2])).split())


def read_report(installation):
    return words_of(report_of(LocalCaller.of(installation), "a"))


def text_of(page, name):
    return html.unescape(re.search(f'<pre id="{name}">(.*?)</pre>', page, re.DOTALL)[1])


def test_a_checking_engineer_reproduces_the_result_by_the_steps_of_the_report(bridges, admin, tmp_path, monkeypatch):
    entry = {"variable": "C", "value": 120, "uncertainty": 6, "note": 'A "quoted" <b>note</b>'}
    assert admin.post(f"{OWN}/evidence", json=entry).status_code == 201
    run_shm("report", "mill-road", "--out", tmp_path / "report.html", data=bridges.directory)
    page = (tmp_path / "report.html").read_text()
    assert not re.search(r"<script|<link|<b>|\bsrc=|\bhref=|url\(|@import", page)
    assert "are simulated" in page and page.count('<figure class="drawing">') >= 10

    (tmp_path / "mill-road.toml").write_text(text_of(page, "definition"))
    (tmp_path / "w_mid.csv").write_text(admin.get(f"{OWN}/signals/w_mid/export?raw=true").text)
    own = tmp_path / "checker"
    for shared_store in ("SHM_READINGS", "SHM_STATE"):
        monkeypatch.delenv(shared_store, raising=False)
    run_shm("apply", tmp_path / "mill-road.toml", data=own)
    run_shm("import", "mill-road", tmp_path / "w_mid.csv", "--map", "value=w_mid", data=own)
    checked, reported = shm_json("assess", "mill-road", data=own), json.loads(text_of(page, "assessment"))
    assert reported["variables"]["P"]["basis"] == "monitoring" and len(reported["limit_states"]) == 3
    for name, state in reported["limit_states"].items():
        assert checked["limit_states"][name]["beta"] == pytest.approx(state["beta"], rel=1e-6)
        assert ("over 8" if state["beta"] > 8 else f"{state['beta']:.2f}") in page


def test_the_report_has_the_outputs_of_the_model_and_the_scenarios_of_the_assessed_revision(installation):
    add(installation, text := model("a") + SENSOR + BEAM)
    report = read_report(installation)
    # f_y b h² / 6, and P L / 4 + g L² / 8.
    assert "yield_moment 200 kN·m" in report and " moment 12 kN·m" in report
    assert "Influence lines" in report and "<b>Bar</b>" in report
    assert "bearing 8.00 3.00 −5.00 4.70 Below target" in report
    # Half the stiffness doubles P L³ / 48 E I = 1 mm, and 5 g L⁴ / 384 E I = 0.25 mm.
    assert "whole Not installed 1.25 mm 0.25 mm" in report
    assert "w_mid 1 mm Not known" in report and "give it one with beam.total_deflection" in report

    apply_definition(installation, text.replace("300 MPa", "600 MPa"))
    report = read_report(installation)
    assert "yield_moment" not in report and "What if" not in report
    assert report.count("are missing. The definition has changed") == 2
    assert "a Unknown" in report and "Meets target" not in report


def test_an_assessment_from_drawings_is_neither_in_order_nor_a_thing_of_the_past(installation):
    add(installation, model("a") + SENSOR)
    report, overview = read_report(installation), client_of(installation).get("/structures/a").text
    assert "a Not yet monitored" in report and "Assessed on design assumptions, with no monitoring yet." in report
    for page in (report, overview):
        assert "Meets target, not yet monitored" in page and "last known" not in page
    assert client_of(installation).get(f"{API}/structures/a").json()["status"] == "unknown"

    feed(installation, "a", [now() - 3 * DAY], [1.0])
    report = read_report(installation)
    assert "a Unknown" in report and "Met target when last known" in report and "no monitoring" not in report


def test_a_missed_target_heads_the_report_of_a_structure_without_readings(installation):
    add(installation, model("a", capacity=100) + SENSOR)
    assert "a Below target" in read_report(installation)
