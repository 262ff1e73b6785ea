"""The files in deploy/, checked without Docker, and their settings run on Debian's servers."""

import json
import os
import re
import ssl
import subprocess
from contextlib import ExitStack

import httpx
import pytest
import yaml

from ingest import Publisher
from shm.monitor import Installation
from shm.monitor.doctor import examine
from shm.monitor.settings import Settings
from shm.monitor.tokens import create_token
from tests.production.test_brokers import DEPLOY, deployed_mosquitto, prepared
from tests.support import InfluxDB, Service, free_port, run_shm, shm_json, system_program, wait_for
from tests.support.readings import Bridge
from tests.support.sites import configured, site, stored
from tests.support.waiting import listens

SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_image_runs_as_no_root_and_copies_what_exists():
    lines = (DEPLOY / "Dockerfile").read_text().splitlines()
    last_stage = lines[max(at for at, line in enumerate(lines) if line.startswith("FROM")) :]
    assert [line for line in last_stage if line.startswith("USER")] == ["USER 10001:10001"]
    copied = [name for line in lines if line.startswith("COPY") and "--from" not in line for name in line.split()[1:-1]]
    allowed = re.findall(r"^!(.+)$", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert sorted(copied) == sorted(allowed)
    assert all((DEPLOY.parent / name).exists() for name in copied)


def test_compose_has_no_default_password_and_opens_only_tls():
    for name, service in SERVICES.items():
        for key, value in service.get("environment", {}).items():
            assert ":-" not in value
            if "PASSWORD" in key or "@" in value:
                assert re.search(r"(^|:)\$\{\w+PASSWORD:\?[^}]+\}($|@)", value), key
            if name == "shm" and key.startswith("SHM_"):
                assert key[4:].lower() in Settings.model_fields
    assert sorted(port for one in SERVICES.values() for port in one.get("ports", ())) == [
        "443:443",
        "80:80",
        "8883:8883",
    ]


def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path):
    analyze = system_program("systemd-analyze", "systemd")
    unit = tmp_path / "shm.service"
    unit.write_text((DEPLOY / "shm.service").read_text().replace("/opt/shm/bin/shm", "/bin/true"))
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, check=True)
    assert "shm.service" not in verified.stderr
    subprocess.run([analyze, "security", "--offline=true", "--threshold=20", unit], capture_output=True, check=True)


def test_the_settings_of_compose_work_on_real_servers_behind_tls(tmp_path, postgresql, monkeypatch):
    caddy = system_program("caddy")
    variables, password = prepared(deploy := tmp_path / "deploy")
    mounted = [one.partition(":")[0] for service in SERVICES.values() for one in service["volumes"] if one[0] == "."]
    assert all((deploy / path).exists() for path in mounted)
    environments = {
        name: {key: re.sub(r"\$\{(\w+):[^}]*\}", lambda found: variables[found[1]], text) for key, text in own.items()}
        for name, service in SERVICES.items()
        if (own := service.get("environment"))
    }
    with ExitStack() as running:
        broker = running.enter_context(deployed_mosquitto(deploy))
        influx, postgres = environments["influxdb"], environments["postgresql"]
        influxdb = running.enter_context(InfluxDB(tmp_path / "influxdb", **influx))
        # What the images do with these variables at their first start.
        admin = influx["INFLUXDB_ADMIN_USER"], influx["INFLUXDB_ADMIN_PASSWORD"]
        influxdb.query(f"CREATE USER {admin[0]} WITH PASSWORD '{admin[1]}' WITH ALL PRIVILEGES")
        for statement in (
            "CREATE DATABASE {INFLUXDB_DB}",
            "CREATE USER {INFLUXDB_USER} WITH PASSWORD '{INFLUXDB_USER_PASSWORD}'",
            "GRANT ALL ON {INFLUXDB_DB} TO {INFLUXDB_USER}",
        ):
            influxdb.query(statement.format(**influx), auth=admin)
        postgresql.execute("CREATE ROLE {POSTGRES_USER} LOGIN PASSWORD '{POSTGRES_PASSWORD}'".format(**postgres))
        postgresql.execute("CREATE DATABASE {POSTGRES_USER} OWNER {POSTGRES_USER}".format(**postgres))

        trusted = deploy / "secrets" / "certificate.pem"
        for key, text in environments["shm"].items():
            for name, server in (
                ("influxdb:8086", influxdb),
                ("postgresql:5432", postgresql),
                ("mosquitto:8883", broker),
            ):
                text = text.replace(name, f"127.0.0.1:{server.port}")
            monkeypatch.setenv(key, text.replace("/certificate.pem", str(trusted)))
        installation = running.enter_context(Installation(tmp_path / "data"))
        Bridge(installation, "[sensors.s]")
        broker.url = os.environ["SHM_BROKER"]
        service = running.enter_context(Service(installation.directory, broker))

        port = free_port()
        own = (deploy / "Caddyfile").read_text()
        own = own.replace("# tls /path/to/certificate.pem /path/to/key.pem", f"tls {trusted} {deploy}/secrets/key.pem")
        (deploy / "Caddyfile").write_text("{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n}\n" + own)
        places = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(tmp_path))
        places |= {"SHM_HOST": f"localhost:{port}", "SHM_UPSTREAM": f"127.0.0.1:{service.port}"}
        proxy = running.enter_context(subprocess.Popen([caddy, "run"], cwd=deploy, env=places))
        running.callback(proxy.kill)
        wait_for(lambda: listens(port) or proxy.poll())

        with Publisher(f"mqtts://b:{password}@localhost:{broker.port}?ca={trusted}") as gateway:
            gateway.publish("shm/b/s", b'{"t": "2025-01-01T00:00:00Z", "v": 12.5}')
        wait_for(lambda: len(stored(installation)[0]))
        headers = {"Authorization": f"Bearer {create_token(installation, 'viewer')}"}
        secure = {"verify": ssl.create_default_context(cafile=trusted), "trust_env": False}
        with httpx.Client(base_url=f"https://localhost:{port}/api/v1", headers=headers, **secure) as client:
            answer = client.get("/structures/b/signals/s/export")
            assert (answer.text.split()[-1], answer.headers["strict-transport-security"][:7]) == (
                "2025-01-01T00:00:00Z,12.5",
                "max-age",
            )
            assert "Secure" in client.post("/session").headers["set-cookie"]

        found = {one["check"]: one["status"] for one in shm_json("doctor", data=installation.directory)["checks"]}
        assert found.pop("channels") == "warning"
        assert found.pop("disk") != "failed"
        assert set(found.values()) == {"ok"}
        assert "pg_dump" in run_shm("backup", tmp_path / "backup", data=installation.directory, status=1).stderr
        service.stop()
        assert {json.loads(line)["level"] for line in service.log.splitlines()} == {"info"}
        assert not any(secret in service.log for key, secret in variables.items() if "PASSWORD" in key)


def test_the_doctor_names_each_connection_that_fails(tmp_path):
    nobody = f"127.0.0.1:{free_port()}"
    settings = {"readings": f"influxdb://u:hunter2@{nobody}/shm", "broker": f"mqtt://u:hunter2@{nobody}"}
    with site(tmp_path / "data", workers=f"tcp://{nobody}", **settings) as installation:
        Bridge(installation, "[sensors.s]")
    done = run_shm("doctor", data=tmp_path / "data", status=1)
    failed = {line.split()[1]: line for line in done.stdout.splitlines() if line.startswith("FAILED")}
    assert failed.keys() == {"broker", "readings", "workers"}
    assert all(nobody in line for line in failed.values())
    assert "hunter2" not in done.stdout + done.stderr

    found = {one.check: one for one in examine(configured(tmp_path / "other", state=f"postgresql://{nobody}/shm"))}
    assert (found["state"].status, nobody in found["state"].detail) == ("failed", True)


def test_the_doctor_finds_a_mistyped_mail_address_and_files_that_the_service_cannot_write(tmp_path):
    if os.getuid():
        pytest.skip("needs the right to give a directory away")
    data = configured(tmp_path / "data", '[channels.mail]\napprise = "mialto://user:hunter2@example.org"')
    Installation(data).close()
    os.chown(data, 10001, 10001)
    found = {one.check: one for one in examine(data)}
    assert (found["ownership"].status, found["channels"].status) == ("warning", "failed")
    assert "hunter2" not in found["channels"].detail


@pytest.mark.parametrize(("text", "advice"), [('stat = "x"', "'state'"), ("[mqtt]\nkey = 'k'", "certificate")])
def test_the_doctor_explains_wrong_settings(tmp_path, text, advice):
    (finding,) = examine(configured(tmp_path, text))
    assert (finding.check, finding.status, advice in finding.detail) == ("settings", "failed", True)
