"""A user's first hour with a gateway, against the running service."""

import json
import subprocess

from shm.monitor.rejections import list_rejections
from tests.ingest.reading import at, define, stored, structure_text
from tests.support import SHM, Publisher, Service, run_shm, shm_json, wait_for

T = at("2025-05-16T08:30:00Z")
GATEWAY = '[gateways.g]\ntopic = "site/up"\nformat = "senml"\n'


def test_gateway_folder_and_replay_all_reach_the_store_past_bad_payloads(installation, tmp_path):
    data = installation.directory
    (data / "ftp").mkdir()
    (data / "shm.toml").write_text('[topics]\nb = ["site/#"]\n[[watch]]\nfolder = "ftp"\nstructure = "b"\n')
    define(installation, a="mm")
    with Service(data, watch_every="0.2 s") as service, Publisher(service.mqtt_port) as gateway:
        define(installation, more=GATEWAY, a="mm")
        for payload in (b"\xff\xfe", b"[" * 50_000, b'{"t": 1e400, "v": "\\ud800"}'):
            gateway.publish("shm/b/a", payload)

        def taken_up():
            gateway.publish("site/up", [{"n": "a", "t": T / 1e6, "u": "m", "v": 1}, {"n": "c", "t": T / 1e6, "v": 2}])
            return stored(installation, "a")

        assert wait_for(taken_up, "the new gateway") == [(T, 1000)]
        assert service.ready()
        assert sum(one["origin"] == "shm/b/a" for one in list_rejections(installation)) == 3

        define(installation, more=GATEWAY, a="mm", c="mm")
        assert shm_json("rejections", "retry", "b", data=data)["stored"] == 1
        assert stored(installation, "c") == [(T, 2)]

        (data / "ftp" / "one.csv").write_text(f"time,a\n{T + 1},3\n")
        logger = tmp_path / "two.csv"
        logger.write_text(f"time,a [m]\n{T + 2},0.25\n{T + 3},\n")
        run_shm("replay", "b", logger, "--broker", service.broker_url, "--speed", 100, data=data)
        expected = [(T, 1000), (T + 1, 3), (T + 2, 250), (T + 3, None)]
        wait_for(lambda: stored(installation, "a") == expected, "the folder and the replay")


def test_listening_shows_how_a_draft_would_read_and_stores_nothing(mosquitto, tmp_path):
    draft = tmp_path / "draft.toml"
    draft.write_text(structure_text(more=GATEWAY, a="mm"))
    command = [
        *SHM,
        "listen",
        "#",
        "--broker",
        mosquitto.url,
        "--file",
        draft,
        "--count",
        "3",
        "--seconds",
        "60",
        "--json",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as listener, Publisher(mosquitto.port) as gateway:
        assert b"Listening" in listener.stderr.readline()
        gateway.publish("site/up", [{"bt": T / 1e6, "n": "a", "u": "m", "v": 1}, {"n": "battery", "v": 3}])
        gateway.publish("other", "deck e1=2")
        gateway.publish("shm/b/x", "5")
        known, unknown, native = json.loads(listener.stdout.read())
    assert known["readings"][0] == {
        "field": "a",
        "time": "2025-05-16T08:30:00Z",
        "value": 1,
        "unit": "m",
        "sensor": "a",
        "note": None,
    }
    assert "battery" in known["problems"][0]
    assert (unknown["read_as"][0][:6], unknown["readings"][0]["field"]) == ("influx", "deck/e1")
    assert native["problems"] == ["There is no sensor 'x'."]
    assert not (tmp_path / "shm-data").exists()
