import pytest

from shm.monitor.alerting import actions
from shm.times import HOUR, now, parse_time
from tests.support import run_shm, shm_json

TEXT = '[sensors.w]\nunit = "mm"\n[thresholds.t]\nsignal = "w"\nalarm = 10\n'


@pytest.fixture
def site(make_site):
    site = make_site(TEXT)
    site.send("w", [0, 1, 3600, 3601, 7200], [11, 0, 8, 0, 12])
    return site


def test_an_operators_day(site):
    data = site.installation.directory
    run_shm("alerts", "ack", 1, "--by", "operator", "--reason", "[bold]A crane", data=data)
    (alert,) = shm_json("alerts", "list", data=data)
    keys = ("id", "structure", "kind", "source", "severity", "active", "acknowledged", "raised_at", "value")
    assert [alert[key] for key in keys] == [2, "b", "threshold", "t", "alarm", True, False, "2025-01-01T02:00:00Z", 12]
    assert "[bold]A crane" in run_shm("alerts", "show", 1, data=data).stdout

    before = now()
    until = parse_time(shm_json("alerts", "shelve", 2, "--duration", "2 h", data=data)["shelved_until"])
    assert before + 2 * HOUR <= until <= now() + 2 * HOUR
    assert "no alert 99" in run_shm("alerts", "ack", 2, 99, data=data, status=1).stderr
    assert not actions.show_alert(site.installation, 2)["acknowledged"]


def test_what_cannot_be_meant_is_refused(site):
    installation = site.installation
    for refused, words in [
        (lambda: actions.list_alerts(installation, "c"), "no structure 'c'"),
        (lambda: actions.list_alerts(installation, kind="treshold"), "no kind"),
        (lambda: actions.shelve(installation, 1, now() - 1, by="a"), "has passed"),
        (lambda: actions.shelve(installation, 2**70, now() + HOUR, by="a"), "no alert"),
        (lambda: actions.unshelve(installation, 1, by="a"), "not shelved"),
        (lambda: actions.comment(installation, 1, " ", by="a"), "empty"),
        (lambda: actions.take_out_of_service(installation, "b", "x", by="a", reason="Works"), "no sensor"),
        (lambda: actions.return_to_service(installation, "b", "w", by="a"), "not out of service"),
    ]:
        with pytest.raises((ValueError, LookupError), match=words):
            refused()


def test_a_backtest_tries_a_draft_and_changes_nothing(site, tmp_path):
    before, draft = (site.alerts(), site.told("mqtt")), tmp_path / "draft.toml"
    renamed = TEXT.replace("[sensors.w]", '[sensors.v]\nrenamed_from = "w"').replace('signal = "w"', 'signal = "v"')
    draft.write_text('[structure]\nid = "b"\n' + renamed.replace("10", "5"))
    found = shm_json("backtest", draft, "--from", "2025-01-01T00:30:00Z", data=site.installation.directory)
    assert [(one["value"], one["active"]) for one in found] == [(12, True), (8, False)]
    assert (site.alerts(), site.told("mqtt")) == before
    assert site.installation.structure("b").revision == 1
