"""The drawing of a frame, on the structure's page and in its report."""

import re

import pytest

from shm.monitor import Installation
from tests.support import run_shm
from tests.support.frames import PORTAL, limit_state
from tests.web.bridges import client_of


def test_the_page_and_the_report_draw_each_mechanism_with_its_hinges(tmp_path):
    text = PORTAL.replace("members.portal", 'members."<b>portal"') + limit_state("frame.collapse - 1")
    (tmp_path / "test.toml").write_text(text)
    run_shm("apply", tmp_path / "test.toml", data=tmp_path)
    assert "<b>portal at A" in run_shm("assess", "test", data=tmp_path).stdout
    run_shm("report", "test", "--out", tmp_path / "report.html", data=tmp_path)
    with Installation(tmp_path) as installation:
        pages = [client_of(installation).get("/structures/test").text, (tmp_path / "report.html").read_text()]
    for page in pages:
        drawings = re.findall(r'<figure class="drawing frame">.*?</figure>', page, re.DOTALL)
        assert [one.count('class="hinge') for one in drawings[:3]] == [4, 4, 3]
        assert "Collapse, β 3.42" in drawings[0] and "<b>" not in drawings[0]
        # In the beam mechanism only the middle of the beam moves, and downwards.
        hinges = [tuple(map(float, found)) for found in re.findall(r'hinge \w+" cx="(.*?)" cy="(.*?)"', drawings[2])]
        (left, top), (middle, lower), (right, level) = hinges
        assert (middle, level) == pytest.approx(((left + right) / 2, top)) and lower > top
