"""Real processes, killed and starved under a steady stream of which every reading is accounted for."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from shm.monitor.tokens import create_token
from shm.times import HOUR, now, parse_time
from tests.support import InfluxDB, PostgreSQL, Publisher, Service, wait_for
from tests.support.alerting import WebReceiver
from tests.support.readings import Bridge
from tests.support.sites import Stream, alerts_of, latest, site, stored

MODEL = """
[sensors.s]
rate = "200 Hz"
spike = false
[sensors.bare]
[thresholds.high]
signal = "s"
alarm = 1000
off_delay = "0.1 s"
[variables.P]
distribution = "normal"
mean = 120
std = 20
monitor = { signal = "s", model = "level" }
[variables.R]
distribution = "normal"
mean = 6
std = 1
[limit_states.x]
g = "R - P / 100000"
[[notify]]
channel = "oncall"
severity = "warning"
"""
CHANNEL = '[channels.oncall]\nwebhook = "%s"\nsystem = true\n'
# What an outage may add to the service's memory.
MEMORY = 80 * 2**20


class Witness:
    """What the person on call and the supervisor see."""

    def __init__(self, receiver, service):
        self._receiver, self._service = receiver, service

    def told(self, source, event="raised", since=0):
        bodies = self._receiver.taken[since:]
        return [body for body in bodies if (body["alert"]["source"], body["event"]) == (source, event)]

    @contextmanager
    def fault(self, source):
        """The service must tell of what happens inside, and get over it without help."""
        since = len(self._receiver.taken)
        yield
        wait_for(lambda: self.told(source, "cleared", since), f"the end of the alert '{source}'")
        assert {body["alert"]["kind"] for body in self.told(source, since=since)} == {"system"}
        wait_for(self._service.ready, "readiness")

    def unready(self):
        wait_for(lambda: not self._service.ready(), "readiness to turn false")
        assert httpx.get(f"{self._service.url}/healthz", trust_env=False).status_code == 200

    def memory(self):
        return psutil.Process(self._service.process.pid).memory_info().rss


def assessed_again(installation):
    before = (latest(installation) or {}).get("id", 0)
    wait_for(lambda: (one := latest(installation)) and one["id"] > before and one["limit_states"]["x"]["beta"])


def metric(service, token, name):
    text = httpx.get(f"{service.url}/metrics", headers={"Authorization": f"Bearer {token}"}, trust_env=False).text
    return float(next(line for line in text.splitlines() if line.startswith(f"{name} ")).split()[-1])


def test_influxdb_postgresql_the_service_and_mosquitto_are_killed_in_turn(tmp_path, mosquitto):
    with (
        InfluxDB(tmp_path / "influxdb") as influxdb,
        PostgreSQL() as postgresql,
        WebReceiver() as receiver,
        site(
            tmp_path / "data",
            CHANNEL % receiver.url,
            readings=influxdb.new_url(),
            state=postgresql.new_url(),
            assess_every="2 s",
            lease_timeout="3 s",
        ) as installation,
    ):
        Bridge(installation, MODEL)
        token = create_token(installation, "viewer")
        with Service(installation.directory, mosquitto) as service, Stream(mosquitto.port) as stream:
            witness = Witness(receiver, service)
            stream.flow()
            assessed_again(installation)
            usual = witness.memory()

            with witness.fault("store"):
                influxdb.kill()
                witness.unready()
                stream.overload()
                wait_for(lambda: witness.told("high"), "the overload's alert while the readings store is away")
                wait_for(lambda: witness.told("store"))
                wait_for(lambda: metric(service, token, 'shm_lag_seconds{step="storing"}') > 2)
                assert witness.memory() < usual + MEMORY
                influxdb.start()
            assert metric(service, token, 'shm_job_seconds_count{job="assessment"}') >= 1

            with witness.fault("store"):
                postgresql.kill()
                witness.unready()
                stream.overload()
                wait_for(lambda: witness.told("store", "unrecorded"), "word that no alert can be stored")
                assert witness.memory() < usual + MEMORY
                postgresql.start()
            wait_for(lambda: len(witness.told("high")) == 2, "the alert of the overload that waited in the broker")

            with witness.fault("restart"):
                service.kill()
                stream.overload()
                stream.flow()
                service.start()

            stream.has_arrived(installation)
            # Mosquitto loses what it has acknowledged to the gateway but not yet saved or passed on.
            first_at_risk = len(stored(installation)[0])
            with witness.fault("broker"):
                mosquitto.kill()
                witness.unready()
                mosquitto.start()
            at_risk = range(first_at_risk, len(stream.values))
            stream.flow()
            stream.account(installation, may_lack=at_risk)
            assessed_again(installation)
            assert len({body["alert"]["id"] for body in witness.told("high")}) == 3
            assert not witness.told("x")
            service.stop()
            assert service.process.returncode == 0
            assert "Traceback" not in service.log


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=300m", "shm-test", disk], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@contextmanager
def filled(disk):
    with (disk / "filler").open("wb", buffering=0) as filler, suppress(OSError):
        while filler.write(bytes(2**20)):
            pass
    yield
    (disk / "filler").unlink()


def set_clock(file, offset):
    file.with_name("new").write_text(f"{offset}\n")
    file.with_name("new").replace(file)


def with_a_clock(service, file):
    """libfaketime shifts the service's wall clock by what the file says."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip("needs libfaketime: apt-get install libfaketime")
    set_clock(file, "+0")
    # Version 0.9.10 breaks the system call behind time.sleep.
    file.with_name("sitecustomize.py").write_text(
        "import select, time\ntime.sleep = lambda s: select.select([], [], [], s)"
    )
    service.environment = {
        "PYTHONPATH": str(file.parent),
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(file),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    return service


def child(service, word):
    return wait_for(lambda: next((one for one in service.children() if word in " ".join(one.cmdline())), None))


def kill_workers(service):
    for one in service.children():
        with suppress(psutil.NoSuchProcess):
            if "shm.monitor.workers.process" in one.cmdline():
                one.kill()


def test_one_small_computer_gets_over_a_killed_broker_a_full_disk_and_a_job_that_hangs(small_disk, tmp_path):
    with (
        WebReceiver() as receiver,
        site(
            small_disk / "data", CHANNEL % receiver.url, assess_every="1 s", lease_timeout="3 s", time_limit="8 s"
        ) as installation,
    ):
        for structure in ("b", "other"):
            Bridge(installation, MODEL, structure)
        service = Service(installation.directory, worker_processes=1)
        service.log_file = tmp_path / "serve.log"
        with service, Stream(service.mqtt_port) as stream:
            witness = Witness(receiver, service)
            assessed_again(installation)
            usual = witness.memory()

            with witness.fault("broker"):
                child(service, "nats-server").kill()
                witness.unready()
            stream.has_arrived(installation)

            with witness.fault("store"), filled(small_disk):
                witness.unready()
                stream.overload()
                wait_for(lambda: witness.told("store", "unrecorded"), "word that no alert can be stored")
                assert witness.memory() < usual + MEMORY
            wait_for(lambda: witness.told("high"), "the alert of the overload")
            assessed_again(installation)

            with witness.fault("assessment"):
                hanging = child(service, "shm.monitor.workers")
                os.kill(hanging.pid, signal.SIGSTOP)
                stream.overload()
                wait_for(lambda: len(witness.told("high")) == 2, "an overload's alert while a job hangs")
                wait_for(lambda: not service.ready() or witness.told("assessment", "cleared"))
                assert service.ready(), "one structure's trouble must not take the others out of service"
                assert not hanging.is_running()
            assert witness.told("x")

            with witness.fault("assessment"):
                wait_for(lambda: not service.ready() or kill_workers(service), "no assessment to come to its end")
            assessed_again(installation)
            stream.account(installation)


def test_the_clock_is_set_back_by_an_hour(tmp_path, mosquitto):
    with WebReceiver() as receiver, site(tmp_path / "data", CHANNEL % receiver.url, assess_every="1 s") as installation:
        Bridge(installation, MODEL)
        service = with_a_clock(Service(installation.directory, mosquitto), clock := tmp_path / "clock")
        with service, Stream(mosquitto.port) as stream, Publisher(mosquitto.port) as gateway:
            witness = Witness(receiver, service)
            gateway.publish("shm/b/bare", "1")
            assessed_again(installation)
            with witness.fault("clock"):
                set_clock(clock, "-1h")
                witness.unready()
                stream.overload()
                gateway.publish("shm/b/bare", "2")
                wait_for(lambda: witness.told("high") and witness.told("clock"), "the alert of an overload")
                wait_for(lambda: parse_time(latest(installation)["assessed_at"]) < now() - HOUR // 2, "an assessment")
                assessed_again(installation)
                wait_for(lambda: len(stored(installation, sensor="bare")[0]) == 2)
                assert not witness.told("clock", "cleared")
                set_clock(clock, "+0")
            stream.account(installation)
            assert stored(installation, sensor="bare")[1].tolist() == [2, 1]
            wait_for(lambda: not installation.store.journal.waiting(), "the journal to be emptied")


def test_a_clock_is_set_forward_by_decades_and_sigterm_reaches_another_thread(tmp_path, mosquitto):
    with WebReceiver() as receiver, site(tmp_path / "data", CHANNEL % receiver.url, assess_every="1 s") as installation:
        Bridge(installation, MODEL)
        service = with_a_clock(Service(installation.directory, mosquitto), clock := tmp_path / "clock")
        set_clock(clock, "-25y")
        with service:
            assessed_again(installation)
            set_clock(clock, "+0")
            wait_for(lambda: parse_time(latest(installation)["assessed_at"]) > now() - HOUR, "an assessment of today")
            # Linux hands the signal to the thread whose id it is given.
            os.kill(psutil.Process(service.process.pid).threads()[1].id, signal.SIGTERM)
            assert service.process.wait(30) == 0


def test_a_process_that_stops_during_an_outage_says_what_it_leaves_and_starts_without_an_all_clear(tmp_path):
    with (
        InfluxDB(tmp_path / "influxdb") as influxdb,
        site(tmp_path / "data", readings=influxdb.new_url()) as installation,
    ):
        Bridge(installation, "[sensors.s]")
        headers = {"Authorization": f"Bearer {create_token(installation, 'owner')}"}
        with Service(installation.directory, None, "--role", "web") as service:
            influxdb.kill()
            address = f"{service.url}/api/v1/structures/b/readings"
            httpx.post(address, json={"values": {"s": 7}}, headers=headers, trust_env=False).raise_for_status()
            (raised,) = wait_for(lambda: alerts_of(installation, kind="system"), "the alert about the store")
            service.stop()
            assert f"only in {installation.directory}: 1." in service.log
            assert "has stopped" in alerts_of(installation, kind="system")[0]["message"]

            service.launch()
            wait_for(lambda: "has stopped" not in alerts_of(installation, kind="system")[0]["message"])
            assert [(one["id"], one["active"]) for one in alerts_of(installation, kind="system")] == [
                (raised["id"], True)
            ]
            influxdb.start()
            wait_for(lambda: not installation.store.journal.waiting(), "the journal to be emptied")
            assert stored(installation)[1].tolist() == [7]
            wait_for(lambda: not alerts_of(installation, kind="system")[0]["active"], "the end of the alert")
