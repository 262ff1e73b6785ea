import shutil
import sqlite3
import threading
import zipfile
from contextlib import ExitStack, closing

import numpy as np
import pytest

from ingest.mqtt.publisher import Publisher
from shm.monitor import Installation, work
from shm.monitor.lease import ASSESSING, LeaseHolder, alerting
from shm.monitor.reindexing import reindex
from shm.monitor.service import Share
from shm.monitor.service.ingesting import Ingesting
from shm.monitor.service.troubles import Troubles
from shm.store import StoreError, backups
from shm.times import SECOND
from tests.support import run_shm, shm_json, wait_for
from tests.support.readings import START, Bridge
from tests.support.sites import alerts_of, site, stored

SENSOR = '[sensors.s]\ninterval = "1 s"\nspike = false\n[thresholds.high]\nsignal = "s"\nalarm = 1000\n'


def values_of(batch):
    values = np.arange(100) % 7 + batch % 5.0
    values[50] = 2000 + batch if batch % 10 == 0 else 0
    return values


def test_a_backup_taken_under_load_restores_whole(tmp_path):
    stop, acknowledged, taken = threading.Event(), [], {}
    with site(tmp_path / "data", assess_every="7 min") as installation:
        bridge = Bridge(installation, SENSOR)

        def feed():
            while not stop.is_set():
                batch = len(acknowledged)
                bridge.feed("s", START + (100 * batch + np.arange(100)) * SECOND, values_of(batch))
                acknowledged.append(batch)

        def follow():
            while not stop.is_set():
                work.relieve_journal(installation, "b")
                bridge.summarise()

        threads = [threading.Thread(target=target) for target in (feed, follow)]
        list(map(threading.Thread.start, threads))
        try:
            for number in range(4):
                wait_for(lambda goal=len(acknowledged) + 10: len(acknowledged) > goal)  # noqa: B008
                taken[file := tmp_path / f"{number}.zip"] = len(acknowledged)
                backups.back_up(installation.directory, file)
            taken[file := tmp_path / "command.zip"] = len(acknowledged)
            assert shm_json("backup", file, data=installation.directory)["structures"] == ["b"]
        finally:
            stop.set()
            list(map(threading.Thread.join, threads))
    assert file.stat().st_mode & 0o077 == 0

    run_shm("restore", file, data=file.with_suffix(""))
    for file, at_least in taken.items():
        if not file.with_suffix("").exists():
            backups.restore(file, file.with_suffix(""))
        with Installation(file.with_suffix("")) as restored:
            assert restored.settings.assess_every == 420 * SECOND
            work.settle(restored, "b")
            work.summarise(restored, "b")
            times, values = stored(restored)
            batches = len(times) // 100
            assert batches >= at_least
            np.testing.assert_array_equal(times, START + np.arange(100 * batches) * SECOND)
            np.testing.assert_array_equal(values, np.concatenate([values_of(batch) for batch in range(batches)]))
            assert [one["value"] for one in alerts_of(restored, kind="threshold", limit=10**5)] == [
                2000 + batch for batch in range(0, batches, 10)
            ]
            overview = Bridge(restored, SENSOR).reader("s").overview((START, START + 10**7 * SECOND), 100)
            assert overview.readings == len(times)


@pytest.fixture
def backup(installation, tmp_path):
    Bridge(installation, SENSOR).feed("s", START + np.arange(10_000) * SECOND, np.random.default_rng(0).random(10_000))
    backups.back_up(installation.directory, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def test_nothing_is_overwritten_but_an_earlier_backup(installation, backup, tmp_path):
    backups.back_up(installation.directory, backup)
    with pytest.raises(StoreError, match="is not a backup"):
        backups.back_up(installation.directory, installation.directory / "state.db")
    with pytest.raises(StoreError, match="in use"):
        backups.restore(backup, installation.directory)
    backups.restore(backup, tmp_path / "again")
    with pytest.raises(StoreError, match="holds data"):
        backups.restore(backup, tmp_path / "again")


def test_a_damaged_or_newer_backup_restores_nothing(backup, tmp_path):
    content = backup.read_bytes()
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(tmp_path / "parts")
    with closing(sqlite3.connect(tmp_path / "parts" / "readings.db")) as connection:
        connection.execute("PRAGMA user_version = 99")
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as archive:
        for part in (tmp_path / "parts").iterdir():
            archive.write(part, part.name)
    middle = len(content) // 2
    for wrong, problem in (
        (content[:middle], "not a whole backup"),
        (content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :], "damaged"),
        ((tmp_path / "newer.zip").read_bytes(), "newer version"),
    ):
        backup.write_bytes(wrong)
        with pytest.raises(StoreError, match=problem):
            backups.restore(backup, tmp_path / "restored")
        assert not list((tmp_path / "restored").glob("*.db"))


def test_a_state_that_is_older_than_influxdb_takes_up_the_readings_since_with_their_alerts(tmp_path, influxdb):
    url, file, restored = influxdb.new_url(), tmp_path / "backup.zip", tmp_path / "restored"
    times = START + np.array([0, 1, 2, 3 * 86_400]) * SECOND
    with site(tmp_path / "data", readings=url) as installation:
        bridge = Bridge(installation, SENSOR)
        bridge.feed("s", times[:1], [1])
        work.settle(installation, "b")
        assert "influxd backup" in run_shm("backup", file, data=installation.directory).stderr
        bridge.feed("s", times[1:], [2000, np.nan, 4])
        Bridge(installation, "[sensors.s]", "later").feed("s", times[:1], [77])
        for structure in ("b", "later"):
            work.settle(installation, structure)

    backups.restore(file, restored)
    outcome = shm_json("reindex", data=restored)
    assert (outcome["readings"], "1 series" in outcome["warnings"][0]) == (3, True)
    with Installation(restored) as installation:
        np.testing.assert_array_equal(stored(installation), [times, [1, 2000, np.nan, 4]])
        assert [one["value"] for one in alerts_of(installation, kind="threshold")] == [2000]
        # It would otherwise get the number, and so the readings, of the sensor that the state has forgotten.
        Bridge(installation, "[sensors.s]", "new").feed("s", times[1:2], [5])
        work.settle(installation, "new")
        assert stored(installation, "new")[1].tolist() == [5]

        influxdb.query(f"DELETE FROM readings WHERE structure = 'b' AND time > {times[1] * 1000}", url)
        outcome = reindex(installation, by="test")
        assert outcome.readings == 0
        assert "lacks 2 readings of b, s, between 2024-01-01 and 2024-01-04" in outcome.warnings[1]


def test_a_journal_that_is_older_than_the_state_passes_over_no_new_reading(tmp_path, postgresql):
    with site(tmp_path / "data", state=postgresql.new_url()) as installation:
        bridge = Bridge(installation, SENSOR)
        bridge.feed("s", [START], [1])
        backups.back_up(installation.directory, tmp_path / "backup.zip", backups.embedded(None, "a server"))
        for second in range(1, 4):
            bridge.feed("s", [START + second * SECOND], [1])
        work.settle(installation, "b")
    backups.restore(tmp_path / "backup.zip", tmp_path / "restored")
    with Installation(tmp_path / "restored") as installation:
        Bridge(installation, SENSOR).feed("s", [START + 9 * SECOND], [2000])
        work.settle(installation, "b")
        assert [one["value"] for one in alerts_of(installation, kind="threshold")] == [2000]


def ingesting(installation, broker):
    leases = LeaseHolder(installation, alerting(installation), "test")
    return Ingesting(installation, broker.url, Share(1, 1), leases, Troubles(installation))


def test_a_new_directory_gets_what_the_broker_queued_and_two_that_run_at_once_know_of_it(
    tmp_path, influxdb, postgresql, mosquitto
):
    servers = {"readings": influxdb.new_url(), "state": postgresql.new_url()}
    with site(tmp_path / "lost", **servers) as lost, site(tmp_path / "new", **servers) as new, ExitStack() as running:
        Bridge(lost, SENSOR)
        before = ingesting(lost, mosquitto).subscriber
        before.start()
        before.wait_until_ready()
        before.stop()
        with Publisher(mosquitto.url) as gateway:
            gateway.publish("shm/b/s", b"7.5")

        restored = ingesting(new, mosquitto)
        restored.start()
        running.callback(restored.stop)
        wait_for(lambda: stored(new)[1].tolist() == [7.5], "the queued reading")

        def alerts_of_a_rival():
            restored._judge_connection()
            restored._troubles.report()
            return [one for one in alerts_of(new) if one["source"] == "session"]

        assert alerts_of_a_rival() == []

        rival = ingesting(lost, mosquitto)
        rival.start()
        running.callback(rival.stop)
        assert "a restored copy" in wait_for(alerts_of_a_rival, "word of the rival")[0]["message"]


def deaths_found_by(installation):
    deaths = []
    with LeaseHolder(installation, ASSESSING, "the next service", deaths.append, lasting=True) as holder:
        assert holder.acquire(["b"])
    return deaths


def test_the_service_that_ran_during_a_backup_is_not_reported_dead(installation, tmp_path):
    Bridge(installation, SENSOR)
    with LeaseHolder(installation, ASSESSING, "the service", lasting=True) as holder:
        assert holder.acquire(["b"])
        backups.back_up(installation.directory, tmp_path / "backup.zip")
        for name in ("restored", "killed"):
            backups.restore(tmp_path / "backup.zip", tmp_path / name)
        shutil.copytree(installation.directory / "locks", tmp_path / "killed" / "locks")
    with Installation(tmp_path / "restored") as restored, Installation(tmp_path / "killed") as killed:
        assert (len(deaths_found_by(restored)), len(deaths_found_by(killed))) == (0, 1)


def test_nor_is_it_waited_for_once_the_servers_are_reindexed(tmp_path, influxdb, postgresql):
    servers = {"readings": influxdb.new_url(), "state": postgresql.new_url()}
    with site(tmp_path / "lost", **servers) as lost, site(tmp_path / "new", **servers) as new:
        Bridge(lost, SENSOR)
        with LeaseHolder(lost, ASSESSING, "the service", lasting=True) as holder:
            assert holder.acquire(["b"])
            reindex(new, by="test")
            assert deaths_found_by(new) == []
