import html
import json
import re

import pytest

from tests.support import run_shm, shm_json
from tests.web.bridges import OWN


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
        assert f"{state['beta']:.2f}" in page
