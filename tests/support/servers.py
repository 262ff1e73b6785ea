"""Servers on loopback that a test starts and ends itself."""

import contextlib
import getpass
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import httpx
import paho.mqtt.client as mqtt
import psutil
import pytest

from tests.support.commands import SHM
from tests.support.waiting import free_port, listens, wait_for

# One for all, since each new client reads the system's certificates. It keeps no connection to a server that may end.
_HTTP = httpx.Client(trust_env=False, timeout=30, limits=httpx.Limits(max_keepalive_connections=0))


def system_program(name, package=None):
    places = [os.environ["PATH"], "/usr/sbin", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)]
    path = shutil.which(name, path=os.pathsep.join(map(str, places)))
    if path is None:
        pytest.skip(f"needs {name}: apt-get install {package or name}")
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
            except subprocess.TimeoutExpired:
                # Python and Go then print where each thread is.
                self.process.send_signal(signal.SIGABRT)
                self.process.wait(10)
                raise AssertionError(f"it did not stop:\n{self.log}") from None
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


class InfluxDB(_Server):
    """`variables` are settings in the form INFLUXDB_HTTP_AUTH_ENABLED."""

    def __init__(self, directory, **variables):
        self.port = free_port()
        self.backup_port = free_port()
        self.log_file = directory / "influxd.log"
        self._program = system_program("influxd", "influxdb")
        self._variables = variables
        self._file = directory / "influxdb.conf"
        directory.mkdir(parents=True, exist_ok=True)
        self._file.write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{self.backup_port}"\n'
            f'[meta]\ndir = "{directory}/meta"\n[monitor]\nstore-enabled = false\n'
            f'[data]\ndir = "{directory}/data"\nwal-dir = "{directory}/wal"\nquery-log-enabled = false\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
        )

    def start(self):
        self._spawn([self._program, "run", "-config", self._file], env=os.environ | self._variables)
        return self._wait_until(lambda: listens(self.port))

    def new_url(self):
        """Of a database that does not exist yet."""
        return f"influxdb://127.0.0.1:{self.port}/shm_{uuid.uuid4().hex[:8]}"

    def query(self, statement, url="", auth=None):
        parameters = {"q": statement, "db": url.rpartition("/")[2], "epoch": "u"}
        answer = _HTTP.post(f"http://127.0.0.1:{self.port}/query", params=parameters, auth=auth)
        (result,) = answer.json()["results"]
        assert "error" not in result, result
        return result.get("series", [])


class PostgreSQL(_Server):
    """It refuses to run as root, so it has a directory of its own, which another user can enter."""

    def __init__(self, durable=False):
        self.port = free_port()
        self._programs = [system_program(name, "postgresql") for name in ("initdb", "postgres")]
        self._durable = durable
        self._user = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.getuid() == 0 else {}
        self._directory = Path(tempfile.mkdtemp(prefix="shm-postgresql-"))
        self.log_file = self._directory / "postgres.log"
        if self._user:
            shutil.chown(self._directory, "postgres")

    def start(self):
        data, options = self._directory / "data", {"cwd": self._directory, **self._user}
        if not data.exists():
            command = [self._programs[0], data, "--username=postgres", "--auth=trust", "--no-sync", "--encoding=UTF8"]
            subprocess.run([*command, "--locale=C"], check=True, capture_output=True, **options)
            # All but the administrator need their password.
            (data / "pg_hba.conf").write_text(
                "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
            )
        command = [self._programs[1], "-D", data, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._spawn(command if self._durable else [*command, "-F"], **options)
        return self._wait_until(self._answers)

    def new_url(self):
        """Of an empty database, for its owner, who is no administrator."""
        name = f"shm_{uuid.uuid4().hex[:8]}"
        self.execute(f"CREATE ROLE {name} LOGIN PASSWORD 'p@ss/word'")
        self.execute(f"CREATE DATABASE {name} OWNER {name}")
        return f"postgresql://{name}:p%40ss%2Fword@127.0.0.1:{self.port}/{name}"

    def execute(self, statement):
        import psycopg

        with psycopg.connect(host="127.0.0.1", port=self.port, user="postgres", autocommit=True) as connection:
            connection.execute(statement)

    def kill(self):
        """With all its processes, as a power cut would."""
        whole = psutil.Process(self.process.pid)
        whole.suspend()
        children = whole.children()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()
        super().kill()
        wait_for(lambda: not any(map(is_alive, children)), "its processes to end")

    def stop(self):
        if self.process and self.process.poll() is None:
            # After SIGTERM it would wait for its clients.
            self.process.send_signal(signal.SIGINT)
            self.process.wait(60)

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._directory)

    def _answers(self):
        import psycopg

        with contextlib.suppress(psycopg.OperationalError):
            self.execute("SELECT 1")
            return True


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Dask(_Server):
    """A scheduler or, given one, a worker of it."""

    def __init__(self, directory, scheduler=None):
        self.port = free_port()
        self.url = f"tcp://127.0.0.1:{self.port}"
        self.log_file = directory / f"dask-{self.port}.log"
        self._arguments = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        if scheduler is None:
            self._arguments = ["scheduler", "--port", str(self.port), *self._arguments]
        else:
            own = ["--worker-port", str(self.port), "--nthreads", "1", "--no-nanny", "--local-directory", directory]
            self._arguments = ["worker", scheduler.url, *own, *self._arguments]

    def launch(self):
        self._spawn([sys.executable, "-m", "dask", *self._arguments])

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.launch()
        return self._wait_until(lambda: listens(self.port))

    def __exit__(self, *_):
        if self.process:
            self.kill()


class Service(_Server):
    """`shm serve`, with its own broker unless one is given. It can be started again on the same ports."""

    def __init__(self, data, broker=None, *arguments, **settings):
        self.data = data
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.mqtt_port = broker.port if broker else free_port()
        self.broker_url = f"mqtt://127.0.0.1:{self.mqtt_port}"
        self.log_file = data.with_name(f"serve-{self.port}.log")
        self._broker = ["--broker", broker.url] if broker else ["--mqtt-port", str(self.mqtt_port)]
        self._settings = {f"SHM_{key.upper()}": str(value) for key, value in settings.items()}
        self._arguments = arguments
        self.environment = {}
        self._orphans = []

    def launch(self):
        """Without waiting for it, so that several can start side by side."""
        command = [*SHM, "serve", "--data", self.data, "--port", str(self.port), *self._broker, *self._arguments]
        self._spawn(command, env=os.environ | {"PYTHONFAULTHANDLER": "1"} | self._settings | self.environment)

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.launch()
        return self._wait_until(self.ready)

    def ready(self):
        return listens(self.port) and _HTTP.get(f"{self.url}/readyz").status_code == 200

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
