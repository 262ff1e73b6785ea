"""A fault in the program is logged, is never blamed on the input, and stops no other work."""

import gc
import json
import sys

import numpy as np
import pytest

from ingest import Message
from shm.cli import app
from shm.monitor import assessing, intake, retention
from shm.monitor.alerting import Watcher
from shm.monitor.definitions import apply_definition
from shm.monitor.importing import import_files
from shm.monitor.receiver import Receiver
from shm.monitor.rejections import list_rejections, retry_rejections
from shm.monitor.service import Service
from shm.monitor.service.roles import Duties, Role
from shm.monitor.work import assess_stored
from shm.monitor.workers import WorkerPool
from shm.store.tables import audit, conditions
from shm.structure import variables
from shm.times import DAY, iso, now
from tests.support import wait_for
from tests.support.alerting import WebReceiver
from tests.support.sites import alerts_of, latest, site, stored
from tests.web.bridges import API, client_of, feed, model

SENSOR = '[sensors.s]\nunit = "mm"'


def numpy_error(*_, **__):
    return np.ones(2) + np.ones(3)


def key_error(*_, **__):
    return {}["mm"]


def tracebacks(caplog):
    return [record.exc_info[0] for record in caplog.records if record.exc_info]


def active_system_alerts(installation):
    return [(one["structure"], one["source"]) for one in alerts_of(installation, kind="system") if one["active"]]


@pytest.fixture
def two(installation):
    for name in "ab":
        apply_definition(installation, model(name, more=SENSOR))
    return installation


@pytest.fixture
def in_process(monkeypatch):
    """Run a service's jobs where a test can put a fault into them, and undo how it tunes the interpreter."""

    def use(installation):
        monkeypatch.setattr(WorkerPool, "run", lambda _, job, *arguments: job(installation, *arguments))

    interval = sys.getswitchinterval()
    yield use
    sys.setswitchinterval(interval)


@pytest.mark.parametrize(("fault", "kind"), [(key_error, KeyError), (numpy_error, ValueError)])
def test_a_fault_in_intake_is_logged_and_alerted_and_its_readings_are_kept(two, monkeypatch, caplog, fault, kind):
    def send(structure, unit, value):
        return Message(f"shm/{structure}/s", json.dumps({"t": iso(now()), "v": value, "unit": unit}).encode(), now())

    receiver = Receiver(two, lambda: None)
    receiver([send("b", "kg", 1)])
    assert "kg" in list_rejections(two, "b")[0]["reason"]
    assert not caplog.records

    with monkeypatch.context() as broken:
        broken.setattr(intake, "conversion", fault)
        for value in (1, 2):
            receiver([send("a", "m", value), send("b", "mm", value)])
    assert tracebacks(caplog) == [kind]
    assert all("internal error" in one["reason"] for one in list_rejections(two, "a"))
    assert active_system_alerts(two) == [("a", "intake")]
    assert stored(two, "b")[1].tolist() == [1, 2]
    assert retry_rejections(two, "a").mended == 2
    assert stored(two, "a")[1].tolist() == [1000, 2000]


def test_a_fault_in_intake_fails_a_request_or_an_import_and_rejects_nothing(two, monkeypatch, tmp_path):
    monkeypatch.setattr(intake, "_in_raw_unit", numpy_error)
    answer = client_of(two).post(f"{API}/structures/a/readings", json={"t": iso(now()), "values": {"s": 1}})
    assert answer.status_code == 500
    (file := tmp_path / "log.csv").write_text("time,s\n2024-01-01T00:00:00Z,1\n2024-01-01T00:10:00Z,2\n")
    with pytest.raises(ValueError, match="broadcast"):
        import_files(two, "a", [file])
    assert list_rejections(two) == []


def test_a_numpy_error_in_a_request_is_a_logged_500_and_bad_input_stays_a_422(two, monkeypatch, caplog):
    client = client_of(two)
    wrong = client.post(
        f"{API}/structures/a/exclusions", json={"from": "2025-02-30", "to": "2026-01-01", "reason": "x"}
    )
    assert (wrong.status_code, tracebacks(caplog)) == (422, [])
    assert "is not a time" in wrong.json()["detail"]

    monkeypatch.setattr(assessing, "assess", numpy_error)
    answer = client.post(f"{API}/structures/a/assessments")
    assert (answer.status_code, tracebacks(caplog)) == (500, [ValueError])
    assert "broadcast" not in answer.text


@pytest.mark.parametrize("place", [(assessing, "assess"), (variables, "distribution")], ids=["assessing", "loading"])
def test_a_command_logs_a_numpy_error_and_does_not_show_it_as_a_refusal(two, monkeypatch, caplog, capsys, place):
    monkeypatch.setattr(*place, numpy_error)
    monkeypatch.setattr(sys, "argv", ["shm", "assess", "a", "--data", str(two.directory)])
    monkeypatch.setattr(gc, "freeze", lambda: None)
    with pytest.raises(SystemExit, match="1"):
        app.main()
    assert capsys.readouterr().err == "error: An internal error occurred (ValueError); see the log.\n"
    assert tracebacks(caplog) == [ValueError]


def test_readings_expire_although_every_assessment_fails(tmp_path, monkeypatch, in_process):
    with site(tmp_path, keep_readings="10 days") as installation:
        apply_definition(installation, model("b", more=SENSOR))
        feed(installation, "b", [now() - 30 * DAY, now() - DAY], [1, 2], "s")
        monkeypatch.setattr(assessing, "assess", numpy_error)
        in_process(installation)
        with Service(installation, None, Duties(frozenset({Role.SCHEDULER}))):
            wait_for(lambda: stored(installation)[1].tolist() == [2], "the old reading to expire")
        (reason,) = latest(installation)["limit_states"]["bearing"]["warnings"]
        assert "An internal error occurred" in reason
        assert retention.apply_policy(installation, "b").days == 0


def test_an_assessment_that_the_service_makes_for_someone_is_on_record_once(two, in_process):
    in_process(two)
    with Service(two, None, Duties(frozenset({Role.SCHEDULER}))):
        wait_for(lambda: latest(two), "the scheduled assessment")
        assess_stored(two, "b", by="Ada")
    with two.store.state.read() as connection:
        entries, _ = audit.newest(connection, "b", 10, 0)
    assert [one.who for one in entries if one.action == "assessment.run"] == ["Ada"]


def test_one_structures_failing_timed_step_is_its_own_alert_and_the_heartbeat_goes_on(
    tmp_path, monkeypatch, mosquitto, in_process
):
    step, failing, stepped = Watcher._step, {"a"}, set()

    def step_or_fail(watcher, structure_id, flush, timed, hush=False):
        stepped.add(structure_id)
        return key_error() if timed and structure_id in failing else step(watcher, structure_id, flush, timed, hush)

    monkeypatch.setattr(Watcher, "_step", step_or_fail)
    with WebReceiver() as outside, site(tmp_path, f'[heartbeat]\nurl = "{outside.url}"\nevery = "0.2 s"') as two:
        in_process(two)
        for name in "ab":
            apply_definition(two, model(name, more=SENSOR))
            with two.store.state.write() as connection:
                conditions.restart_silence(connection, name, now())
        with Service(two, mosquitto.url) as service:
            assert wait_for(lambda: active_system_alerts(two)) == [("a", "timed alerting")]
            beats = len(outside.taken)
            wait_for(lambda: len(outside.taken) > beats + 1, "heartbeats")
            assert service.health()["alerting"] is None
            assert stepped == {"a", "b"}

            # It is tried again even when nothing is due any more, or its alert would never clear.
            with two.store.state.write() as connection:
                conditions.restart_silence(connection, "a", None)
            failing.clear()
            wait_for(lambda: not active_system_alerts(two), "the alert to clear")
