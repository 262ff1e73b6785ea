"""At a release, `python -m tests.released.record` pins it in a new folder here. Those folders are never edited."""

import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from shm.examples import example_names, example_text
from shm.monitor import Installation
from shm.store.belonging import JOURNAL_FILE
from tests.released.story import shm
from tests.released.surface import STORED, client_for, surface, token_of
from tests.support import InfluxDB, PostgreSQL
from tests.support.sites import configured

HERE = Path(__file__).parent


def write_json(file, content):
    """A line for each key."""
    lines = (f"{json.dumps(key)}: {json.dumps(content[key], default=sorted)}" for key in sorted(content))
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_servers(place, folder):
    """The same installation after `shm move`, as the servers' own tools write it."""
    with InfluxDB(place / "influxdb") as influxdb, PostgreSQL() as postgresql:
        readings, state = influxdb.new_url(), postgresql.new_url()
        data = shutil.copytree(place / "data", place / "moved")
        configured(data, (data / "shm.toml").read_text(), readings=readings, state=state)
        shm("move", data)
        folder.mkdir()
        shutil.copy(data / JOURNAL_FILE, folder)
        subprocess.run(["pg_dump", "--format=custom", "--no-owner", "--file", folder / "state.dump", state], check=True)
        host, database = f"127.0.0.1:{influxdb.backup_port}", readings.rpartition("/")[2]
        backup = ["influxd", "backup", "-portable", "-host", host, "-db", database, folder / "readings"]
        subprocess.run(backup, check=True, capture_output=True)


def record(folder):
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(scratch)
        names, answers = surface(place)
        (folder / "structures").mkdir(parents=True)
        write_json(folder / "surface.json", names)
        for name in example_names():
            (folder / "structures" / f"{name}.toml").write_text(example_text(name))
        shutil.copy(HERE.parent / "structure/every_section.toml", folder / "structures")
        shutil.copytree(place / "data", folder / "data", ignore=shutil.ignore_patterns("*.lock", "locks"))
        shutil.copy(place / "backup.zip", folder)
        record_servers(place, folder / "servers")
        with Installation(place / "data") as installation, client_for(installation, token_of(answers)) as client:
            stored = {path: client.get(path).raise_for_status().json() for path in STORED}
        write_json(folder / "stored.json", stored | {"token": token_of(answers)})


if __name__ == "__main__":
    if (target := HERE / version("bridge-shm")).exists():
        sys.exit(f"{target} is pinned already. Raise the version in pyproject.toml first.")
    record(target)
