"""Passwords, certificates and topics, with the built-in broker and with Mosquitto as deploy/ sets it up."""

import getpass
import queue
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

from ingest import BrokerError, Publisher, Subscriber
from shm.monitor.service.broker import built_in_broker
from shm.monitor.settings import load_settings
from tests.support import Mosquitto, free_port, system_program, wait_for
from tests.support.sites import configured, site

DEPLOY = Path(__file__).parents[2] / "deploy"
PASSWORD = 'a "long" $pass/w@rd µ'
USERS = f"""
[topics]
b = ["app/7/+/up.json", "/odd//one/#"]
[mqtt]
certificate = "certificate.pem"
key = "key.pem"
[mqtt.users.logger]
password = '{PASSWORD}'
structures = ["b"]
"""


def certificate(directory, name, stem=""):
    directory.mkdir(parents=True, exist_ok=True)
    files = directory / f"{stem}certificate.pem", directory / f"{stem}key.pem"
    command = [system_program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    names = ["-nodes", "-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}"]
    subprocess.run([*command, *names, "-out", files[0], "-keyout", files[1]], check=True, capture_output=True)
    return files


def prepared(directory):
    """A copy of deploy/ after prepare.sh, with its variables and the password of the gateway of `b`."""
    system_program("mosquitto_passwd", "mosquitto")
    shutil.copytree(DEPLOY, directory, ignore=shutil.ignore_patterns(".env", "secrets", "shm.toml"))
    done = subprocess.run([directory / "prepare.sh", "localhost", "b"], check=True, capture_output=True, text=True)
    return dict(line.split("=") for line in (directory / ".env").read_text().split()), done.stdout.split()[-1]


def deployed_mosquitto(deploy, change=lambda text: text):
    """Only the paths and the port differ."""
    broker = Mosquitto(deploy / "run")
    shutil.copy(deploy / "mosquitto.acl", deploy / "secrets")
    text = (deploy / "mosquitto.conf").read_text().replace("listener 8883", f"listener {broker.port} 127.0.0.1")
    text = text.replace("/etc/mosquitto/shm/", f"{deploy}/secrets/").replace("/var/lib/mosquitto/", f"{deploy}/run/")
    (deploy / "run" / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{change(text)}")
    return broker


@contextmanager
def listening(url, topics):
    heard = queue.SimpleQueue()
    subscriber = Subscriber(url, f"test{free_port()}", topics, lambda some: [heard.put(one.topic) for one in some])
    subscriber.start()
    try:
        wait_for(lambda: subscriber.ready or subscriber.problem)
        yield subscriber, heard
    finally:
        subscriber.stop()


def passed_on(gateway, service, topics):
    """Those of the topics on which what a gateway publishes reaches the service."""
    with listening(service, ["#"]) as (_, heard):
        for topic in (*topics, "shm/b/the-end"):
            try:
                with Publisher(gateway) as publisher:
                    publisher.publish(topic, b"1")
            except BrokerError as error:
                assert "not authorized" in str(error)
        return list(iter(lambda: heard.get(timeout=60), "shm/b/the-end"))


def refusal(url):
    with pytest.raises(BrokerError) as raised, Publisher(url):
        pass
    return str(raised.value)


FOREIGN = ["shm/c/s", "shm/c", "shm/bb/s", "shm/b.c/s", "shm-alerts/b", "app/8/x/up.json", "app/7/x/up/json"]


def test_a_gateway_of_the_built_in_broker_reaches_only_its_own_structures(tmp_path):
    ca, _ = certificate(tmp_path / "data", "localhost")
    with site(tmp_path / "data", USERS) as installation:
        broker = built_in_broker(installation, "127.0.0.1", port := free_port())
    broker.start()
    try:
        gateway = f"mqtts://logger:{quote(PASSWORD, safe='')}@localhost:{port}?ca={ca}"
        own = ["shm/b", "shm/b/s", "shm/b/s.1", "app/7/x/up.json", "/odd//one/x"]
        assert passed_on(gateway, broker.url, [*FOREIGN, *own]) == own

        with listening(gateway, ["shm-alerts/b", "shm-alerts/c", "shm/+/s"]) as (_, heard):
            with Publisher(broker.url) as service:
                for topic in ("shm-alerts/c", "shm/c/s", "shm-alerts/b"):
                    service.publish(topic, b"1")
                    service.flush()
            assert heard.get(timeout=60) == "shm-alerts/b"

        assert "not authorized" in refusal(f"mqtts://localhost:{port}?ca={ca}")
        assert "hunter2" not in refusal(f"mqtts://logger:hunter2@localhost:{port}?ca={ca}")
        assert "not trusted" in refusal(gateway.partition("?")[0])
        assert "not trusted" in refusal(gateway.replace("localhost", "127.0.0.1"))
        assert "not trusted" in refusal(f"{gateway.partition('?')[0]}?pin={certificate(tmp_path, 'localhost')[0]}")
        assert "Cannot read" in refusal(f"{gateway}.missing")
        assert (tmp_path / "data" / "broker" / "server.conf").stat().st_mode & 0o077 == 0
    finally:
        broker.stop()


def test_without_users_the_built_in_broker_does_not_leave_loopback(installation, tmp_path):
    with pytest.raises(BrokerError, match=r"mqtt\.users"):
        built_in_broker(installation, "0.0.0.0", free_port()).start()
    with pytest.raises(ValueError, match="at least 12") as raised:
        load_settings(configured(tmp_path, USERS.replace(PASSWORD, "hunter2")))
    assert "hunter2" not in str(raised.value)


def test_mosquitto_with_passwords_and_the_access_list(tmp_path):
    variables, password = prepared(deploy := tmp_path / "deploy")
    with deployed_mosquitto(deploy) as broker:
        place = f"localhost:{broker.port}?ca={deploy}/secrets/certificate.pem"
        service = f"mqtts://shm.service:{variables['MQTT_PASSWORD']}@{place}"
        assert passed_on(f"mqtts://b:{password}@{place}", service, [*FOREIGN, "shm/b", "shm/b/s"]) == [
            "shm/b",
            "shm/b/s",
        ]
        for wrong in (f"mqtts://{place}", f"mqtts://b:wrong@{place}"):
            assert "not authorized" in refusal(wrong)


def test_mosquitto_with_client_certificates(tmp_path):
    prepared(deploy := tmp_path / "deploy")
    own = {name: certificate(tmp_path, name, name) for name in ("b", "shm.service", "stranger")}
    (deploy / "secrets" / "authority.pem").write_text(own["b"][0].read_text() + own["shm.service"][0].read_text())

    def with_certificates(text):
        for line in ("cafile", "require_certificate", "use_identity_as_username"):
            text = text.replace(f"#{line}", line)
        return text

    with deployed_mosquitto(deploy, with_certificates) as broker:
        place = f"mqtts://localhost:{broker.port}?ca={deploy}/secrets/certificate.pem"
        urls = {name: f"{place}&cert={cert}&key={key}" for name, (cert, key) in own.items()}
        assert passed_on(urls["b"], urls["shm.service"], ["shm/c/s", "shm/b/s"]) == ["shm/b/s"]
        for wrong in (place, urls["stranger"]):
            assert "cert" in refusal(wrong)
        assert "must belong" in refusal(f"{place}&cert={own['b'][0]}&key={own['stranger'][1]}")
