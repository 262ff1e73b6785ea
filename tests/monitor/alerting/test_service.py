"""The running service, from a broker to real receivers."""

import random
import re
import time
from contextlib import ExitStack

import paho.mqtt.client as mqtt
from sqlalchemy import select

from alerts import outbox
from alerts.tables import notifications
from shm.examples import example_text
from shm.monitor import Installation
from shm.monitor.alerting import actions
from shm.monitor.alerting.backtest import backtest
from shm.monitor.definitions import apply_definition
from shm.monitor.rejections import rejected_totals
from shm.monitor.work import settle
from shm.times import iso, now
from tests.support import Publisher, Service, run_shm, shared_file, wait_for
from tests.support.alerting import MailReceiver, WebReceiver

TEXT = """
[sensors.w]
unit = "mm"
[thresholds.t]
signal = "w"
alarm = 10
off_delay = 0
[[notify]]
channel = "hook"
"""
# Each file is named for the time at which it ends.
OPENLAB_ENDS = ("09:08:25", "10:43:20", "12:05:10", "13:43:17", "16:07:15", "17:39:40", "18:30:51")


def test_neither_kills_nor_a_receiver_that_is_down_lose_a_notification(make_site, mosquitto):
    chance, web, mail = random.Random(6), WebReceiver(), MailReceiver()
    settings = f'[channels.hook]\nwebhook = "{web.url}"\n[channels.mail]\napprise = "{mail.url}"\n'
    site = make_site(TEXT + '[[notify]]\nchannel = "mail"', settings)
    values = iter(range(11, 100))
    overloads = []

    def overload():
        overloads.append(next(values))
        for value in (overloads[-1], 0):
            gateway.publish("shm/b/w", {"t": iso(now()), "v": value})

    with (
        Service(site.installation.directory, mosquitto) as service,
        Publisher(mosquitto.port) as gateway,
        ExitStack() as up,
    ):
        for turn in range(3):
            if turn == 1:
                up.enter_context(web)
                up.enter_context(mail)
            for _ in range(3):
                overload()
                time.sleep(chance.uniform(0, 0.08))
            service.kill()
            overload()
            service.start()

        # The worst moment: the receiver has it, and the service has not yet noted that.
        def kill_once(body):
            if body["alert"]["value"] == overloads[-1] and body["event"] == "raised":
                web.on_request = lambda _: None
                service.kill()

        overloads.append(next(values))
        web.on_request = kill_once
        gateway.publish("shm/b/w", {"t": iso(now()), "v": overloads[-1]})
        wait_for(lambda: service.process.poll() is not None, "the kill")
        service.start()

        def all_sent():
            with site.installation.store.state.read() as connection:
                return not outbox.waiting(connection)

        wait_for(all_sent)

    assert [one["value"] for one in site.alerts(kind="threshold")] == overloads
    with site.installation.store.state.read() as connection:
        written = connection.execute(select(notifications.c.channel, notifications.c.notification_id)).all()
    assert {body["notification_id"] for body in web.taken} == {id for channel, id in written if channel == "hook"}
    mailed = {re.search(r"Notification: (\S+)", text)[1] for text in mail.texts()}
    assert mailed == {id for channel, id in written if channel == "mail"}
    for value in overloads:
        raised = [b["notification_id"] for b in web.taken if (b["event"], b["alert"]["value"]) == ("raised", value)]
        assert len(set(raised)) == 1
        assert any(f"w is {value} mm" in text for text in mail.texts())
    assert len(raised) == 2


def test_alerts_reach_mqtt_and_the_heartbeat_stops_with_the_broker(make_site, mosquitto):
    with WebReceiver() as web, WebReceiver() as outside:
        settings = f'[channels.hook]\nwebhook = "{web.url}"\n[heartbeat]\nurl = "{outside.url}"\nevery = "0.2 s"'
        site = make_site(TEXT, settings)
        heard, listener = [], mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        listener.on_message = lambda _, __, message: heard.append(message.topic)
        listener.on_subscribe = lambda *_: heard.append("subscribed")
        listener.connect("127.0.0.1", mosquitto.port)
        listener.subscribe("shm-alerts/#", 1)
        listener.loop_start()
        with Publisher(mosquitto.port) as gateway:
            # A dead sensor's last word, which the broker hands out anew at each connect.
            gateway.publish("shm/b/w", "99", retain=True)
        with Service(site.installation.directory, mosquitto) as service:
            wait_for(lambda: heard and outside.taken)
            with Publisher(mosquitto.port) as gateway:
                gateway.publish("shm/b/w", "12")
            wait_for(lambda: "shm-alerts/b" in heard and web.taken)
            listener.disconnect()
            listener.loop_stop()
            assert [one["value"] for one in site.alerts()] == [12]
            assert web.taken[0]["link"] == f"{service.url}/alerts/1"

            mosquitto.stop()
            wait_for(lambda: not service.ready())
            wait_for(lambda: site.alerts(kind="system"))
            beats = len(outside.taken)
            wait_for(lambda: any(body["alert"]["source"] == "broker" for body in web.taken))
            time.sleep(0.6)  # Three beats that must not come.
            assert len(outside.taken) == beats
            assert site.alerts(kind="threshold")[0]["active"]
            mosquitto.start()
            wait_for(lambda: len(outside.taken) > beats)


def test_the_openlab_day_over_mqtt_raises_what_its_backtest_does(tmp_path, mosquitto):
    files = [shared_file(f"data/openlab/MD_2025_05_06_{end.replace(':', '_')}.txt") for end in OPENLAB_ENDS]
    text = example_text("openlab")

    def essence(alerts):
        keys = ("raised_at", "kind", "source", "severity", "value", "peak", "cleared_at", "active")
        return sorted((tuple(one[key] for key in keys) for one in alerts), key=str)

    def files_with(kind):
        times = [one["raised_at"][11:19] for one in live if one["kind"] == kind]
        return {1 + sum(end < at for end in OPENLAB_ENDS) for at in times}

    with Installation(tmp_path / "data") as installation:
        apply_definition(installation, text)
        with Service(installation.directory, mosquitto), Publisher(mosquitto.port) as gateway:
            run_shm("replay", "openlab", *files, "--broker", mosquitto.url, data=installation.directory)
            # Messages are taken in order, so all of the record is in once this one is rejected.
            gateway.publish("shm/openlab/LWA_4", "the end")
            wait_for(lambda: rejected_totals(installation))
            settle(installation, "openlab")
        live = actions.list_alerts(installation, everything=True)
        assert essence(live) == essence(backtest(installation, text).alerts)
    assert files_with("threshold") == {6, 7}
    assert files_with("sensor") >= {1, 2, 3, 4, 5}
    assert {(one["kind"], one["source"]) for one in live} == {("threshold", "midspan"), ("sensor", "LWA_4")}
