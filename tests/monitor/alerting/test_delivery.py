"""The outbox, emptied to real receivers."""

import time

import pytest

from alerts import outbox
from shm.monitor.alerting import Delivery, actions
from shm.monitor.alerting.delivery import discard_waiting, send_test
from shm.monitor.settings import load_settings
from shm.times import now
from tests.support import run_shm, shm_json, wait_for
from tests.support.alerting import WebReceiver

TEXT = """
[sensors.w]
[thresholds.t]
signal = "w"
alarm = 10
off_delay = 0
[[notify]]
channel = "oncall"
[[notify]]
channel = "other"
"""


@pytest.fixture
def receivers():
    with WebReceiver() as oncall, WebReceiver() as other:
        yield oncall, other


@pytest.fixture
def site(make_site, receivers):
    settings = 'public_url = "https://shm.example.org/"\n'
    for name, receiver in zip(("oncall", "other"), receivers, strict=True):
        settings += f'[channels.{name}]\nwebhook = "{receiver.url}?key=hunter2"\n'
    return make_site(TEXT, settings).at_present(less=20)


@pytest.fixture
def deliver(site):
    started = []

    def start():
        started.append(Delivery(site.installation, lambda topic, payload: None))
        started[-1].start()
        return started[-1]

    yield start
    for delivery in started:
        delivery.stop()


def test_a_receiver_that_never_answers_delays_no_other(site, receivers, deliver):
    hanging, other = receivers
    hanging.status = None
    deliver()
    site.send("w", 0, [11, 0, 12, 0])
    wait_for(lambda: len(other.taken) == 4 and hanging.requests)
    assert len(hanging.requests) == 1
    assert [body["event"] for body in other.taken if body["alert"]["id"] == 1] == ["raised", "cleared"]
    assert other.taken[0]["link"] == "https://shm.example.org/alerts/1"
    assert other.taken[0]["link"] in other.taken[0]["text"]


def test_a_channel_that_keeps_failing_raises_a_system_alert_and_loses_nothing(
    site, receivers, deliver, monkeypatch, caplog
):
    monkeypatch.setattr(outbox, "FIRST_RETRY", 1000)
    failing, other = receivers
    failing.status = 500
    delivery = deliver()
    site.send("w", 0, [11, 0])
    told = wait_for(lambda: [body for body in other.taken if body["alert"]["kind"] == "system"])[0]
    assert told["alert"]["source"] == "channel oncall" and "answered 500" in told["text"]
    wait_for(lambda: delivery.failing == ["oncall"])
    assert "hunter2" not in f"{told} {caplog.text} {actions.show_alert(site.installation, 1)}"

    failing.status = 200
    wait_for(lambda: not site.alerts(kind="system")[0]["active"])
    wait_for(lambda: len(failing.taken) == 2)
    assert [body["event"] for body in failing.taken] == ["raised", "cleared"]
    assert len({headers["webhook-id"] for headers, _ in failing.requests}) == 2


def test_a_receiver_that_asks_for_a_pause_gets_it(site, receivers, deliver):
    busy, times = receivers[0], []
    busy.status, busy.headers = 429, {"retry-after": "2"}
    busy.on_request = lambda _: (times.append(time.monotonic()), setattr(busy, "status", 200))
    deliver()
    site.send("w", 0, [11])
    wait_for(lambda: busy.taken)
    assert times[1] - times[0] >= 2


def test_the_first_retry_is_within_5_s_and_at_once_after_a_restart(site):
    site.send("w", 0, [11])
    at = now()
    with site.installation.store.state.write() as connection:
        (first,) = outbox.claim(connection, "oncall", at)
        outbox.failed(connection, first, "down", at)
        assert outbox.claim(connection, "oncall", at) == []
        assert outbox.claim(connection, "oncall", at + 5_000_000)[0].body == first.body
        outbox.retry_now(connection, at)
        assert outbox.claim(connection, "oncall", at)[0].body == first.body


def test_two_couriers_on_one_outbox_send_each_notification_once(site, receivers, deliver):
    couriers = deliver(), deliver()
    site.send("w", 0, [11, 0] * 10)
    wait_for(lambda: len({body["notification_id"] for body in receivers[0].taken}) == 20)
    for courier in couriers:
        courier.stop()
    assert len(receivers[0].taken) == 20


def test_channels_can_be_tested_listed_and_discarded(site, receivers):
    data = site.installation.directory
    send_test(site.installation, "oncall")
    assert receivers[0].taken[0]["event"] == "test"
    receivers[0].status = 500
    refused = run_shm("channels", "test", "oncall", data=data, status=1).stderr
    assert "answered 500" in refused and "hunter2" not in refused
    site.send("w", 0, [11])
    assert discard_waiting(site.installation, "other") == 1
    waiting = {one["name"]: one["waiting"] for one in shm_json("channels", "list", data=data)}
    assert waiting == {"oncall": 1, "other": 0, "mqtt": 1}


@pytest.mark.parametrize(
    "settings",
    [
        '[channels.a]\nwebhook = "ftp://hunter2@example.org"',
        '[channels.a]\nwebhook = "https://example.org:hunter2/"',
        '[channels.a]\nwebhook = "https://example.org"\nsecret = "whsec_hunter2!"',
        '[channels.a]\nwebhook = "https://example.org/hunter2"\napprise = "json://example.org"',
        '[channels.a]\napprise = "hunter2"',
        '[channels.mqtt]\nwebhook = "https://example.org/hunter2"',
        '[heartbeat]\nurl = "https://example.org/hunter2"\nevery = 60',
    ],
)
def test_wrong_settings_are_refused_without_their_secrets(tmp_path, settings):
    (tmp_path / "shm.toml").write_text(settings)
    with pytest.raises(ValueError, match=r"channels|heartbeat") as refusal:
        load_settings(tmp_path)
    assert "hunter2" not in str(refusal.value)
