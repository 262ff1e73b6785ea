"""A beta over 8 and its pf are no numbers to show to people, and JSON keeps them."""

import re

import pytest
from scipy import stats

from shm.monitor.alerting.actions import list_alerts
from shm.monitor.alerting.wording import beta_against
from shm.web.access import LocalCaller
from shm.web.report import report_of
from shm.wording import beta_text, change_text, pf_text
from tests.support import run_shm, shm_json
from tests.web.bridges import API, add, client_of, model

# Beta is (213.7 - 70) / 10 = 14.37, and pf 4e-47. In the scenario, beta is 12.37.
STRONG = model("a", 213.7) + '[scenarios.weaker]\nset = { C = "C - 20" }\n'
TOO_MUCH = re.compile(r"14\.37|12\.37|e-47|10⁻⁴⁷")


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (beta_text(8.0), "8.00"),
        (beta_text(8.01), "over 8"),
        (beta_text(float("inf"), 4.7), "over 8"),
        (beta_text(-12.0, 4.7), "-12.00"),
        (beta_text(4.699, 4.7), "4.69"),
        (beta_text(9.0, 10.0), "9.00"),
        (beta_text(12.0, 10.0), "over 10"),
        (pf_text(stats.norm.sf(4.7)), "1.3e-06"),
        (pf_text(4e-47), "under 1e-15"),
        (pf_text(0.0), "under 1e-15"),
        (change_text(-0.35, 5.0, 4.65), "-0.35"),
        (change_text(-9.0, 14.0, 5.0), "lower"),
        (change_text(0.001, 14.0, 14.001), "0.00"),
    ],
)
def test_how_beta_and_pf_read(shown, expected):
    assert shown == expected


@pytest.mark.parametrize("command", [["assess"], ["scenarios"], ["plan", "bearing", "C"], ["forecast", "--years", "2"]])
def test_a_command_says_over_8(tmp_path, command):
    (file := tmp_path / "a.toml").write_text(STRONG)
    printed = run_shm(command[0], file, *command[1:], data=tmp_path / "data").stdout
    assert "over 8" in printed and not TOO_MUCH.search(printed)


def test_json_keeps_the_numbers(tmp_path):
    (file := tmp_path / "a.toml").write_text(STRONG)
    state = shm_json("assess", file, data=tmp_path / "data")["limit_states"]["bearing"]
    assert (state["beta"], state["pf"]) == pytest.approx((14.37, stats.norm.sf(14.37)), rel=1e-3, abs=0)


def test_pages_charts_and_the_report_say_over_8(installation):
    add(installation, model("a", 100))
    add(installation, STRONG)
    client = client_of(installation)
    pages = [client.get(address).text for address in ("/", "/structures/a")]
    # The report ends with the assessment as JSON.
    report = report_of(LocalCaller.of(installation), "a").partition('<pre id="assessment">')[0]
    for page in (*pages, report):
        assert "over 8" in page and not TOO_MUCH.search(re.sub("<[^>]+>", " ", page))
    assert "under 10⁻¹⁵" in report
    chart = client.get("/structures/a/history/bearing/chart").json()
    [line] = [one for one in chart["series"] if one["name"] == "β"]
    assert line["y"] == pytest.approx([3, 8]) and "over 8" in line["labels"][1] and "over 8" in chart["y"]["title"]
    assert client.get(f"{API}/structures/a").json()["governing"]["beta"] == pytest.approx(14.37)


def test_an_alert_names_a_target_over_8_and_the_beta_that_misses_it(installation):
    add(installation, model("a", 160) + "target_beta = 10\n")
    [alert] = list_alerts(installation, "a")
    assert alert["message"] == "Beta of bearing is 9, under its target of 10."
    assert "needs 10.00" in client_of(installation).get("/").text
    assert beta_against(14.37, 4.7) == ("over 8", "4.7")
