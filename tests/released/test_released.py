"""The two promises: what a release stored opens whole, and what a program used of it is still there."""

import csv
import io
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from shm.monitor import Installation
from shm.structure import load_structure
from shm.times import parse_time
from tests.released import story
from tests.released.surface import NEEDS, OWN, breaks, client_for, surface
from tests.support import system_program
from tests.support.sites import configured

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_no_name_of_any_release_has_gone(tmp_path):
    present, _ = surface(tmp_path)
    assert RELEASES
    for release in RELEASES:
        assert breaks(json.loads((release / "surface.json").read_text()), present) == []


def test_a_lost_name_and_a_new_duty_are_breaks_and_an_addition_is_none():
    released = {"f": ["a", "b"], f"{NEEDS}f": ["a"], "g": []}
    assert breaks(released, {"f": ["a", "b", "c", "c.d"], f"{NEEDS}f": ["c.d"], "g": [], "h": []}) == []
    assert breaks(released, {"f": ["a", "c"], f"{NEEDS}f": ["a", "c"]}) == ["f lacks b", f"{NEEDS}f now c", "g is gone"]


@each_release
def test_its_structure_files_load(release):
    files = list((release / "structures").glob("*.toml"))
    assert len(files) >= 10
    for file in files:
        load_structure(file.read_text(), file.name)


@each_release
def test_its_data_directory_opens_whole(release, tmp_path):
    check_whole(release, shutil.copytree(release / "data", tmp_path / "data"))


@each_release
def test_its_backup_restores_whole(release, tmp_path):
    story.shm(f"restore '{release / 'backup.zip'}'", tmp_path / "data")
    check_whole(release, tmp_path / "data")


@each_release
def test_its_data_in_influxdb_and_postgresql_opens_whole(release, tmp_path, influxdb, postgresql):
    servers, readings, state = release / "servers", influxdb.new_url(), postgresql.new_url()
    data = configured(tmp_path / "data", (release / "data/shm.toml").read_text(), readings=readings, state=state)
    shutil.copy(servers / "journal.db", data)
    pg_restore = system_program("pg_restore", "postgresql")
    subprocess.run([pg_restore, "--no-owner", "--dbname", state, servers / "state.dump"], check=True)
    (manifest,) = (servers / "readings").glob("*.manifest")
    names = ["-db", json.loads(manifest.read_text())["files"][0]["database"], "-newdb", readings.rpartition("/")[2]]
    restore = ["restore", "-portable", "-host", f"127.0.0.1:{influxdb.backup_port}", *names, servers / "readings"]
    subprocess.run([system_program("influxd", "influxdb"), *restore], check=True)
    check_whole(release, data)


def check_whole(release, data):
    stored = json.loads((release / "stored.json").read_text())
    with Installation(data) as installation, client_for(installation, stored.pop("token")) as client:
        for path, answer in stored.items():
            assert_within(answer, client.get(path).raise_for_status().json(), path)
        assert "Südseite" in client.get(f"{OWN}/definition").text
        assert installation.structure("other").retired
        _, *rows = csv.reader(io.StringIO(client.get(f"{OWN}/signals/w_mid/export").text))
    # The readings of the first day have expired.
    times = [*story.TIMES[24:], story.OVERLOAD_AT, story.LAST_AT]
    np.testing.assert_array_equal([parse_time(time) for time, _ in rows], times)
    raw = np.array([*story.DEFLECTIONS[24:], story.OVERLOAD, story.LAST])
    np.testing.assert_allclose([float(value) for _, value in rows], 2 * raw + 1, rtol=1e-15)

    assessment = story.shm("assess pinned", data)
    assert assessment["limit_states"]["bearing"]["beta"] == pytest.approx(6, abs=0.01)
    assert assessment["variables"]["f_c"]["basis"] == "evidence"
    # Of forty days, one is excluded.
    assert assessment["variables"]["P"]["fit"]["blocks"] >= 39


def assert_within(old, new, where):
    """A later version may add keys."""
    if isinstance(old, dict):
        for key in old.keys() - {"last_used_at"}:
            assert_within(old[key], new[key], f"{where} {key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for pair in zip(old, new, strict=True):
            assert_within(*pair, where)
    else:
        assert new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old), where
