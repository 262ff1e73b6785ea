"""The running service, with real brokers, through what goes wrong."""

import socket
import threading

import numpy as np
import psutil
import pytest

from shm.examples import example_text
from shm.monitor.definitions import apply_definition
from shm.monitor.rejections import rejected_totals
from shm.store.tables import assessments, conflicts
from shm.times import SECOND
from tests.support import Mosquitto, Publisher, Service, free_port, run_shm, shared_file, wait_for
from tests.support.public_data import catman_column
from tests.support.readings import START, Bridge, exported


def stored(installation, structure, sensor):
    return installation.store.read(installation.structure(structure).series[sensor])


def latest(installation):
    with installation.store.state.read() as connection:
        return assessments.result(connection, "b")


@pytest.mark.parametrize("broker", ["built in", "mosquitto"])
def test_after_kill_9_every_message_that_the_broker_accepted_is_stored_once(installation, tmp_path, request, broker):
    Bridge(installation, "[sensors.s]")
    outside = request.getfixturevalue("mosquitto") if broker == "mosquitto" else None
    sent, stop = [], threading.Event()

    def publish(gateway):
        while not stop.wait(0.02):
            first = 10 * len(sent)
            sent.append(
                gateway.send("shm/b/s", {"t0": START + first * SECOND, "dt": 1, "v": list(range(first, first + 10))})
            )

    with Service(installation.directory, outside) as service, Publisher(service.mqtt_port) as gateway:
        publisher = threading.Thread(target=publish, args=(gateway,))
        publisher.start()
        try:
            for _ in range(2):
                goal = len(stored(installation, "b", "s")[0]) + 300
                wait_for(lambda goal=goal: len(stored(installation, "b", "s")[0]) > goal, "readings to flow")
                service.kill()
                service.start()
        finally:
            stop.set()
            publisher.join()
        # The gateway sends again what no broker acknowledged, so in the end all of it has been accepted.
        wait_for(lambda: len(stored(installation, "b", "s")[0]) >= 10 * len(sent), "every reading")
    times, values = exported(installation.directory, "b", "s")
    assert values == list(range(10 * len(sent)))
    assert times == [START + number * SECOND for number in range(10 * len(sent))]
    with installation.store.state.read() as connection:
        assert not connection.execute(conflicts.conflicts.select()).all()


def test_the_openlab_day_over_mqtt_is_exported_with_every_value_at_its_time(installation, mosquitto):
    files = sorted(shared_file("data/openlab").glob("MD_*.txt"))
    apply_definition(installation, example_text("openlab"))
    with Service(installation.directory, mosquitto), Publisher(mosquitto.port) as gateway:
        run_shm("replay", "openlab", *files, "--broker", mosquitto.url, data=installation.directory)
        # Messages are taken in order, so all of the record is in once this one is rejected.
        gateway.publish("shm/openlab/LWA_4", "the end")
        wait_for(lambda: rejected_totals(installation))
    for sensor, channel in {"DMS_1": "DMS_1", "IWA": "IWA", "LWA_4": "LWA_4", "F_total": "F gesamt"}.items():
        columns = [catman_column(file, channel) for file in files]
        expected = tuple([item for column in columns for item in column[part]] for part in (0, 1))
        assert len(files) == 7
        assert exported(installation.directory, "openlab", sensor) == expected


MODEL = """
[sensors.tendon]
uncertainty = 5
[variables.P_v]
distribution = "normal"
mean = 500
std = 30
monitor = { signal = "tendon", model = "level" }
[limit_states.decompression]
g = "P_v - %d"
"""


def test_the_scheduler_catches_up_after_a_stop_takes_up_a_revision_and_leaves_no_process(installation):
    bridge = Bridge(installation, MODEL % 300)
    bridge.feed("tendon", START + np.arange(1000) * 60 * SECOND, np.random.default_rng(0).normal(450, 1, 1000))
    with Service(installation.directory) as service:
        first = wait_for(lambda: latest(installation))
        assert first["variables"]["P_v"]["mean"] == pytest.approx(450, abs=0.2)

        wrong = installation.directory.with_name("wrong.toml")
        wrong.write_text('[structure]\nid = "b"\n[limit_states.x]\ng = "nothing"')
        assert "line 4" in run_shm("apply", wrong, data=installation.directory, status=1).stderr
        bridge.apply(MODEL % 400)
        second = wait_for(lambda: (result := latest(installation))["revision"] == 2 and result)
        assert second["limit_states"]["decompression"]["status"] == "below_target"

        children = service.children()
        service.stop()
        assert service.process.returncode == 0
        assert len(children) >= 2
        assert not psutil.wait_procs(children, timeout=30)[1]


@pytest.mark.parametrize("option", ["--port", "--mqtt-port"])
def test_a_port_in_use_gets_one_clear_line(tmp_path, option):
    with socket.create_server(("127.0.0.1", port := free_port())):
        ports = {"--port": free_port(), "--mqtt-port": free_port(), option: port}
        error = run_shm("serve", *(part for pair in ports.items() for part in pair), data=tmp_path, status=1).stderr
    assert error.count("\n") == 1
    assert str(port) in error
    assert option in error


def test_a_broker_out_of_reach_gets_one_clear_line(tmp_path):
    broker = Mosquitto(tmp_path / "never started")
    error = run_shm("serve", "--port", free_port(), "--broker", broker.url, data=tmp_path / "data", status=1).stderr
    assert error.count("\n") == 1
    assert str(broker.port) in error


def test_the_demo_refuses_a_directory_that_holds_data(installation):
    assert "not empty" in run_shm("demo", "--once", data=installation.directory, status=1).stderr
