"""What only the servers can get wrong, and the way to them."""

import os
import signal
import time

import numpy as np
import pytest

from shm.examples import example_text
from shm.monitor import Installation, work
from shm.monitor.definitions import apply_definition
from shm.monitor.importing import import_files, import_options
from shm.monitor.importing.history import list_imports, withdraw_imports
from shm.monitor.rejections import rejected_totals
from shm.monitor.settings import load_settings
from shm.monitor.tokens import create_token, find_token
from shm.store import StoreError, moving
from shm.store.errors import StoreAway
from shm.store.influxdb import server as influx_server
from shm.times import DAY, SECOND
from tests.chain.test_public_records import TAMAR
from tests.support import InfluxDB, Mosquitto, Publisher, Service, run_shm, shared_file, shm_json, wait_for
from tests.support.readings import START, Bridge
from tests.support.sites import alerts_of, configured, site, stored

LIMIT = '[thresholds.heavy]\nsignal = "traffic_load"\nwarning = 9\nalarm = 10\n'


def outcome(installation, structure):
    """All that must not depend on the stores."""
    result = work.assess_stored(installation, structure)
    keys = ("kind", "source", "severity", "raised_at", "value", "peak", "cleared_at")
    alerts = [
        [one[key] for key in keys] for one in alerts_of(installation, structure=structure) if one["kind"] in KINDS
    ]
    readings = {
        name: [part.tobytes() for part in installation.store.read(series)]
        for name, series in installation.structure(structure).series.items()
    }
    return readings, sorted(alerts, key=str), result["limit_states"], result["variables"], result["thresholds"]


KINDS = ("threshold", "sensor")


def test_openlab_and_tamar_give_the_same_readings_alerts_and_beta_on_both(tmp_path, influxdb, postgresql):
    openlab = sorted(shared_file("data/openlab").glob("MD_*.txt"))
    tamar = shared_file("data/extremes/tamar_traffic_load.csv")
    with (
        Mosquitto(tmp_path / "mosquitto") as broker,
        site(tmp_path / "embedded") as embedded,
        site(tmp_path / "servers", readings=influxdb.new_url(), state=postgresql.new_url()) as servers,
    ):
        both = embedded, servers
        for installation in both:
            apply_definition(installation, example_text("openlab"))
            apply_definition(installation, TAMAR % "weekdays" + LIMIT)
            import_files(installation, "tamar", [tamar], import_options())
        services = [Service(installation.directory, broker) for installation in both]
        services[1].launch()
        with services[0], services[1], Publisher(broker.port) as gateway:
            run_shm("replay", "openlab", *openlab, "--broker", broker.url, data=embedded.directory)
            # Messages are taken in order, so all of the record is in once this one is rejected.
            gateway.publish("shm/openlab/LWA_4", "the end")
            wait_for(lambda: all(map(rejected_totals, both)))
        for structure in ("openlab", "tamar"):
            for installation in both:
                work.settle(installation, structure)
                assert not installation.store.journal.waiting().get(structure)
            expected = outcome(embedded, structure)
            assert expected[0] and expected[1] and (structure == "openlab" or expected[2]["bending"]["beta"])
            assert outcome(servers, structure) == expected


def test_a_move_keeps_everything_and_the_numbers_go_on(tmp_path, influxdb, postgresql):
    data, wrong = tmp_path / "data", tmp_path / "wrong.csv"
    wrong.write_text("time,s\n2024-01-01T00:00:01Z,77\n2024-01-01T00:00:02Z,78\n")
    model = '[sensors.s]\n[thresholds.high]\nsignal = "s"\nalarm = 50\n[variables.R]\ndistribution = "normal"\n'
    with site(data) as installation:
        bridge = Bridge(installation, model + 'mean = 4\nstd = 1\n[limit_states.x]\ng = "R"')
        import_files(installation, "b", [wrong], import_options())
        bridge.feed("s", START + np.array([1, 3, 2 * 86_400]) * SECOND, [1, np.nan, 3])
        token, before = create_token(installation, "admin"), outcome(installation, "b")
        bridge.feed("s", [START + 3 * DAY], [4])
        configured(data, readings=(readings := influxdb.new_url()), state=postgresql.new_url())
        with pytest.raises(StoreError, match="Stop the service"):
            moving.move(data, readings, None, print)
    with pytest.raises(StoreError, match="shm move"):
        Installation(data)
    # As if it had been cut short after the state.
    assert moving.move(data, None, load_settings(data).state, print).rows > 10
    with pytest.raises(StoreError, match="shm move"):
        Installation(data)
    assert shm_json("move", data=data) == {"rows": None, "readings": 5}

    with Installation(data) as installation:
        assert find_token(installation, token)
        np.testing.assert_array_equal(stored(installation)[1], [77, 78, np.nan, 3, 4])
        assert outcome(installation, "b")[2:] == before[2:]
        assert work.assess_stored(installation, "b")["id"] == 3
        assert [one["value"] for one in alerts_of(installation, kind="threshold")] == [77]
        withdraw_imports(installation, "b", [list_imports(installation, "b")[0]["id"]])
        np.testing.assert_array_equal(stored(installation)[1], [1, np.nan, 3, 4])
    # As docs/stores.md tells Grafana's users.
    query = """SELECT "value" FROM "readings" WHERE "structure" = 'b' AND "sensor" = 's' AND "rank" = '0'"""
    assert [row[1] for row in influxdb.query(query, readings)[0]["values"]] == [77, 78, 3, 4]

    configured(data, state=load_settings(data).state)
    with pytest.raises(StoreError, match="keeps its readings in InfluxDB"):
        Installation(data)
    configured(data)
    with pytest.raises(StoreError, match="another state store"):
        Installation(data)


def test_a_move_leaves_another_installation_alone(tmp_path, postgresql):
    url = postgresql.new_url()
    for installation in (site(tmp_path / "theirs", state=url), site(tmp_path / "ours")):
        with installation:
            Bridge(installation, "[sensors.s]").feed("s", [START], [1])
    with pytest.raises(StoreError, match="another installation"):
        moving.move(tmp_path / "ours", None, url, print)
    with pytest.raises(StoreError, match="in another data directory"):
        site(tmp_path / "third", state=url)
    with Installation(tmp_path / "ours") as installation:
        assert stored(installation)[1].tolist() == [1]


def test_two_installations_can_share_a_database_and_lost_readings_are_not_taken_for_none(tmp_path, influxdb):
    url = influxdb.new_url()
    with site(tmp_path / "one", readings=url) as one, site(tmp_path / "two", readings=url) as two:
        for installation, value in ((one, 1), (two, 2)):
            Bridge(installation, "[sensors.s]").feed("s", [START], [value])
            work.settle(installation, "b")
        assert [stored(installation)[1].tolist() for installation in (one, two)] == [[1], [2]]
        influxdb.query('DROP MEASUREMENT "readings"', url)
        with pytest.raises(StoreError, match="lacks the readings of 2024-01-01"):
            stored(one)


def test_influxdb_with_passwords_a_row_limit_and_a_standstill(tmp_path, monkeypatch):
    variables = {"INFLUXDB_HTTP_AUTH_ENABLED": "true", "INFLUXDB_HTTP_MAX_ROW_LIMIT": "10"}
    with InfluxDB(tmp_path / "influxdb", **variables) as server:
        admin = "admin", "secret"
        server.query("CREATE USER admin WITH PASSWORD 'secret' WITH ALL PRIVILEGES")
        server.query("CREATE USER shm WITH PASSWORD 'p@ss'", auth=admin)
        with site(tmp_path / "wrong", readings=f"influxdb://shm:hunter2@127.0.0.1:{server.port}/shm") as installation:
            with pytest.raises(StoreError, match="does not accept the password") as refusal:
                installation.store.readings.check()
            assert "hunter2" not in str(refusal.value)
        with site(tmp_path / "data", readings=f"influxdb://shm:p%40ss@127.0.0.1:{server.port}/shm") as installation:
            bridge, store = Bridge(installation, "[sensors.s]"), installation.store
            bridge.feed("s", START + np.arange(100), np.arange(100))
            with pytest.raises(StoreError, match="influx -execute") as refusal:
                store.store_journalled("b")
            for statement in str(refusal.value).split("'")[1].split("; "):
                server.query(statement, auth=admin)
            store.store_journalled("b")
            assert stored(installation)[1].tolist() == list(range(100))

            monkeypatch.setattr(influx_server, "_ANSWER", 0.5)
            bridge.feed("s", START + np.arange(100, 110), np.arange(100, 110))
            server.process.send_signal(signal.SIGSTOP)
            # Its threads work on until one of them has taken the signal.
            os.waitpid(server.process.pid, os.WUNTRACED)
            try:
                with pytest.raises(StoreAway, match="does not answer"):
                    store.store_journalled("b")
                monkeypatch.setattr(influx_server, "_ANSWER", 3600)
                series = installation.structure("b").series["s"]
                assert store.read(series, best_effort=True)[1].tolist() == list(range(100, 110))
            finally:
                server.process.send_signal(signal.SIGCONT)
            time.sleep(influx_server._BETWEEN_PROBES)
            store.store_journalled("b")
            assert stored(installation)[1].tolist() == list(range(110))
            store.readings.expire("b", series.id, START, [(START, START + 2)])
            assert stored(installation)[1].tolist() == [0, 1]


def test_postgresql_names_what_to_mend_and_never_the_password(tmp_path, postgresql):
    url = postgresql.new_url()
    for wrong, advice in ((url + "x", "createdb --owner"), (url.replace("word", "hunter2"), "Check the password")):
        with pytest.raises(StoreError, match=advice) as refusal:
            site(tmp_path, state=wrong)
        assert "p%40ss" not in str(refusal.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("readings", "http://shm:hunter2@localhost:8086/shm"),
        ("readings", "influxdb://shm:hunter2@localhost:8086"),
        ("readings", "influxdb://localhost:hunter2/shm"),
        ("readings", "influxdb://localhost/shm?password=hunter2"),
        ("state", "mysql://shm:hunter2@localhost/shm"),
        ("workers", "localhost:8786"),
        ("keep_readings", "2 h"),
        ("public_url", "bridges.example.org"),
    ],
)
def test_a_wrong_setting_is_named_without_its_value(tmp_path, key, value):
    with pytest.raises(ValueError, match=f"{key}: ") as refusal:
        load_settings(configured(tmp_path, **{key: value}))
    assert "hunter2" not in str(refusal.value)
