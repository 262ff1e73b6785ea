"""The pages that need servers, followed block by block in a shell, with the addresses of servers on loopback."""

import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

from shm.examples import example_text
from shm.monitor import Installation
from shm.monitor.lease import ASSESSING
from shm.monitor.rejections import rejected_totals
from shm.monitor.service.session import client_id
from shm.store.tables import leases
from shm.times import parse_time
from tests.docs.pages import PROJECT, blocks_of
from tests.support import Service, system_program, wait_for
from tests.support.alerting import MailReceiver
from tests.support.commands import with_shm_on_path
from tests.support.sites import stored


def follow(page, directory, replacements=(), conditions=None, start=None):
    """All that the commands printed. `start` stands in for the block that starts the service."""
    printed, replacements = "", dict(replacements)
    environment = with_shm_on_path(no_proxy="127.0.0.1")
    for block in blocks_of(PROJECT / "docs" / page):
        text = block.text
        for written, real in replacements.items():
            text = text.replace(written, real)
        if name := block.marks.get("file") or block.marks.get("append"):
            with (directory / name).open("a" if "append" in block.marks else "w", encoding="utf-8") as file:
                file.write(text)
        elif "background" in block.marks:
            replacements["-p 1883"] = f"-h 127.0.0.1 -p {start().mqtt_port}"
        elif block.language == "sh" and "root" not in block.marks:
            if "after" in block.marks:
                wait_for(conditions[block.marks["after"]], block.marks["after"])
            done = subprocess.run(["bash", "-ec", text], cwd=directory, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"
            printed += done.stdout
    return printed


def test_an_owner_gets_from_a_logger_file_to_an_acknowledged_mail(tmp_path):
    system_program("mosquitto_pub", package="mosquitto-clients")
    with MailReceiver() as mail, ExitStack() as running:
        address = {"mailtos://user:password@smtp.example.org:587": f"mailto://127.0.0.1:{mail.port}"}
        told = {"mail": lambda: any("Close the bridge to lorries" in text for text in mail.texts())}
        printed = follow(
            "guides/owner.md", tmp_path, address, told, lambda: running.enter_context(Service(tmp_path / "shm-data"))
        )
    assert "2025-05-06T07:10:00Z,14.8" in printed
    assert "47.5 mm" in printed
    assert "cknowledged" in printed
    assert mail.recipients == {"duty@example.org"}


def test_an_engineer_gets_from_drawings_and_cores_to_a_report(tmp_path):
    printed = follow("guides/engineer.md", tmp_path)
    assert "34.626 ± 3.83" in printed
    assert "BELOW TARGET" in printed.partition("Scenario broken_tendon")[2]
    assert "The response of w_mid" not in printed
    report = (tmp_path / "span.html").read_text()
    for words in ("drilled cores", "cracking_moment", "What if: broken tendon", "Not yet monitored"):
        assert words in report


def test_an_operator_finds_a_silent_sensor_and_restores_a_backup(
    tmp_path, monkeypatch, mosquitto, influxdb, postgresql
):
    system_program("mosquitto_pub", package="mosquitto-clients")
    data, readings, state = tmp_path / "shm", influxdb.new_url(), postgresql.new_url()
    data.mkdir()
    monkeypatch.setenv("SHM_DATA", str(data))
    bucket, database, service = readings.rpartition("/")[2], state.rpartition("/")[2], Service(data, mosquitto)
    addresses = {
        "mqtt://localhost:1883": mosquitto.url,
        "influxdb://localhost:8086/shm": readings,
        "postgresql://shm:PASSWORD@localhost/shm": state,
        "localhost:8088": f"127.0.0.1:{influxdb.backup_port}",
        "-database shm": f"-database {bucket}",
    }

    def rejection():
        with Installation(data) as installation:
            return rejected_totals(installation)

    def loss():
        service.stop()
        influxdb.query(f"DROP DATABASE {bucket}")
        postgresql.execute(f"DROP DATABASE {database} WITH (FORCE)")
        postgresql.execute(f"CREATE DATABASE {database} OWNER {database}")
        for path in [path for path in data.iterdir() if path.name not in ("shm.toml", "state.dump", "readings")]:
            (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        return True

    conditions = {
        "rejection": rejection,
        "storing": lambda: influxdb.query("SELECT * FROM readings", readings),
        "loss": loss,
    }
    with ExitStack() as running:
        printed = follow("guides/operator.md", data, addresses, conditions, lambda: running.enter_context(service))
    assert "Did you mean 'w_mid'?" in printed
    restored = printed.partition("time,value")[2]
    assert "Z,3.2\n" in restored
    assert "North logger" in restored
    with Installation(data) as installation, installation.store.state.read() as connection:
        # Or else the next start would report the service that ran during the backup as dead.
        assert leases.holders_of(connection, ASSESSING) == {}
        assert f" as {client_id(installation.store, '')} " in mosquitto.log_file.read_text()


def test_the_pages_on_the_api_and_on_mqtt_against_a_running_service(tmp_path):
    system_program("curl")
    system_program("mosquitto_pub", package="mosquitto-clients")
    (tmp_path / "mill-road.toml").write_text(example_text("mill-road"))
    (tmp_path / "logger.csv").write_text("time,w_mid\n2026-01-05 08:00,7.25\n")
    with Service(tmp_path / "shm-data") as service:
        printed = follow("api.md", tmp_path, {"http://127.0.0.1:8000": service.url})
        assert '"t":["2026-01-05T07:00:00Z","2026-05-06T08:30:00Z"],"v":[7.25,12.3]' in printed
        assert "Token 2 is revoked." in printed
        addresses = {
            "shm serve\n": "",
            "mosquitto_pub": f"mosquitto_pub -h 127.0.0.1 -p {service.mqtt_port}",
            "shm listen": f"shm listen --seconds 0 --broker {service.broker_url}",
        }
        follow("mqtt.md", tmp_path, addresses)
        with Installation(service.data) as installation:
            published = parse_time("2025-05-06T08:30:00Z")
            wait_for(lambda: published in stored(installation, "mill-road", "w_mid")[0], "the published reading")
