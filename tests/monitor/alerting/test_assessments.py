"""Results against their targets, and who hears of them."""

import pytest

from shm.monitor import retirement
from shm.monitor.alerting import actions, alert_on_assessment, report_trouble
from shm.monitor.work import assess_stored
from shm.times import now

SETTINGS = "".join(f'[channels.{name}]\nwebhook = "http://127.0.0.1:9/unused"\n' for name in ("oncall", "chief", "it"))
ROUTES = """
[[notify]]
channel = "oncall"
repeat = "4 h"
[[notify]]
channel = "chief"
severity = "alarm"
after = "30 min"
kinds = ["beta"]
"""


@pytest.fixture
def site(make_site):
    return make_site(ROUTES, SETTINGS)


def record(site, **result):
    applied = site.installation.structure("b")
    with site.installation.store.state.write() as connection:
        alert_on_assessment(connection, applied, {"limit_states": {}} | result, now())
    return [(one["kind"], one["severity"]) for one in site.alerts() if one["active"]]


def beta(site, value, **more):
    status = "undetermined" if value is None else "ok" if value >= 4.7 else "below_target"
    state = {"beta": value, "target_beta": 4.7, "status": status, "kind": "ultimate", "warnings": []}
    return record(site, limit_states={"bending": state | more})


def test_a_real_assessment_under_its_target_raises_and_a_sound_one_clears(site):
    model = '[variables.R]\ndistribution = "normal"\nmean = %d\nstd = 10\n[limit_states.bending]\ng = "R - 60"\n'
    for mean in (90, 120):
        site.apply(ROUTES + model % mean + 'target_beta = 4.7\ninstruction = "Close a lane."')
        assess_stored(site.installation, "b")
    (alert,) = site.alerts()
    assert (alert["kind"], alert["source"], alert["value"]) == ("beta", "bending", pytest.approx(3))
    assert site.events() == ["raised", "cleared"] and "Close a lane." in site.told()[0]["text"]


def test_a_low_beta_is_told_again_as_a_retired_structure_is_reinstated(site):
    site.apply(ROUTES + '[variables.R]\ndistribution = "normal"\nmean = 2\nstd = 1\n[limit_states.x]\ng = "R"')
    assess_stored(site.installation, "b")
    retirement.retire(site.installation, "b", by="owner", reason="Closed")
    retirement.reinstate(site.installation, "b", by="owner")
    assert [(one["value"], one["active"]) for one in site.alerts()][1:] == [(pytest.approx(2), True)]
    assert site.events() == ["raised", "raised"]


def test_an_undetermined_beta_is_a_warning_and_clears_nothing(site):
    assert beta(site, 4.699) == [("beta", "alarm")]
    assert "4.699, under its target of 4.7" in site.alerts()[0]["message"]
    assert beta(site, None) == [("beta", "alarm"), ("beta", "warning")]
    assert beta(site, 5) == []


def test_certain_failure_is_an_alarm_that_not_knowing_does_not_ease(site):
    beta(site, None, always="failed")
    beta(site, None)
    assert [one["present_severity"] for one in site.alerts()] == ["alarm"]


def test_too_few_data_is_a_warning_that_says_so(site):
    assert beta(site, 4.1, too_few_data=True) == [("beta", "warning")]
    assert "too few data" in site.told()[0]["text"]


def test_a_low_beta_is_told_once_and_again_when_it_falls_much_further(site):
    for value in (4.6, 4.5, 4.6, 4.3, 4.0, 3.9):
        beta(site, value)
    assert [(body["event"], body["alert"]["value"]) for body in site.told()] == [("raised", 4.6), ("worsened", 4.0)]


def test_fatigue_damage_warns_ahead_and_is_an_alarm_once_reached(site):
    def damage(so_far, at_end):
        return record(site, fatigue={"weld": {"damage_to_date": so_far, "projected_damage": at_end}})

    assert damage(0.1, 0.9) == []
    assert damage(0.5, 1.2) == damage(None, None) == [("fatigue", "warning")]
    assert damage(1.0, 2.0) == [("fatigue", "alarm")]


def test_a_load_above_its_assumption_is_a_warning(site):
    assert record(site, variables={"P": {"above_assumption": "Too high."}}) == [("load", "warning")]
    assert record(site, variables={}) == [("load", "warning")]
    assert record(site, variables={"P": {"above_assumption": None}}) == []


def test_escalation_and_reminders_go_on_until_someone_acknowledges(site):
    beta(site, 4)
    record(site, fatigue={"weld": {"damage_to_date": 2}})
    actions.shelve(site.installation, 2, now() + 10**12, by="operator")
    site.wait(29 * 60)
    assert site.events("chief") == []
    site.wait(2 * 60)
    assert site.events("chief") == ["escalated"]
    site.wait(4 * 3600)
    actions.acknowledge(site.installation, [1], by="operator", reason="Lane closed")
    site.wait(86_400)
    assert (site.events(), site.events("chief")) == (["raised", "raised", "reminder"], ["escalated"])
    history = actions.show_alert(site.installation, 1)["history"]
    assert [(one["event"], one["by"]) for one in history][1:] == [
        ("escalated", "service"),
        ("acknowledged", "operator"),
    ]
    assert history[-1]["reason"] == "Lane closed"


def test_the_services_trouble_follows_the_structures_routes_unless_a_channel_is_marked(site, make_site):
    marked = make_site(ROUTES, SETTINGS + "system = true")
    for one in (site, marked):
        for message in ("The disk is full.", "The disk is still full.", None):
            report_trouble(one.installation, "disk", message)
    assert (site.events(), site.events("it")) == (["raised", "cleared"], [])
    assert (marked.events(), marked.events("it")) == ([], ["raised", "cleared"])
