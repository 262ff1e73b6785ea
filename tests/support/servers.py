"""Servers on loopback that a test starts and ends itself."""

import contextlib
import getpass
import json
import os
import shutil
import subprocess

import httpx
import paho.mqtt.client as mqtt
import psutil
import pytest

from tests.support.commands import SHM
from tests.support.waiting import free_port, listens, wait_for


def system_program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        pytest.skip(f"needs {name}: apt-get install {name}")
    return path


class _Server:
    process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.stop()

    def _spawn(self, command, **options):
        self.log_file.parent.mkdir(parents=True, exist_ok=True)
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)

    def _wait_until(self, condition):
        def up():
            assert self.process.poll() is None, self.log
            return condition()

        wait_for(up, f"the server to start; see {self.log_file}")
        return self

    @property
    def log(self):
        return self.log_file.read_text()

    def kill(self):
        """`kill -9`, of this process alone."""
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(30)
            finally:
                self.process.kill()


class Mosquitto(_Server):
    def __init__(self, directory, configuration=""):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log_file = directory / "mosquitto.log"
        self._program = system_program("mosquitto")
        self._file = directory / "mosquitto.conf"
        directory.mkdir(parents=True, exist_ok=True)
        self._file.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"max_queued_messages 1000000\npersistence true\npersistence_location {directory}/\n{configuration}\n"
        )

    def start(self):
        self._spawn([self._program, "-c", self._file])
        return self._wait_until(lambda: listens(self.port))


class Service(_Server):
    """`shm serve`, with its own broker unless one is given. It can be started again on the same ports."""

    def __init__(self, data, broker=None, **settings):
        self.data = data
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.mqtt_port = broker.port if broker else free_port()
        self.broker_url = f"mqtt://127.0.0.1:{self.mqtt_port}"
        self.log_file = data.with_name(f"serve-{self.port}.log")
        self._broker = ["--broker", broker.url] if broker else ["--mqtt-port", str(self.mqtt_port)]
        self._settings = {f"SHM_{key.upper()}": str(value) for key, value in settings.items()}
        self._orphans = []

    def start(self):
        command = [*SHM, "serve", "--data", self.data, "--port", str(self.port), *self._broker]
        self._spawn(command, env=os.environ | self._settings)
        return self._wait_until(self.ready)

    def ready(self):
        return listens(self.port) and httpx.get(f"{self.url}/readyz", trust_env=False, timeout=30).status_code == 200

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        self._orphans += self.children()
        super().kill()

    def __exit__(self, *_):
        self.stop()
        for orphan in self._orphans:
            with contextlib.suppress(psutil.NoSuchProcess):
                orphan.kill()


class Publisher:
    """A gateway: plain paho at QoS 1, which connects again by itself."""

    def __init__(self, port):
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(1, 1)
        self._client.connect("127.0.0.1", port)

    def __enter__(self):
        self._client.loop_start()
        wait_for(self._client.is_connected, "the publisher to connect")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, topic, payload, **options):
        """Publish without waiting; the result tells whether the broker has accepted it."""
        body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        return self._client.publish(topic, body, qos=1, **options)

    def publish(self, topic, payload, **options):
        sent = self.send(topic, payload, **options)
        sent.wait_for_publish(60)
        assert sent.is_published()
