import shutil

import pytest

from shm.monitor import Installation
from shm.monitor.settings import load_settings
from shm.store.moving import move
from tests.web.bridges import build, client_of


@pytest.fixture(scope="session")
def bridges_directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("bridges")
    with Installation(directory) as installation:
        build(installation)
    return directory


@pytest.fixture
def bridges(bridges_directory, tmp_path):
    directory = shutil.copytree(bridges_directory, tmp_path / "bridges")
    # With --on-servers.
    if (settings := load_settings(directory)).state:
        move(directory, settings.readings, settings.state, lambda step: None)
    with Installation(directory) as installation:
        yield installation


@pytest.fixture
def admin(bridges):
    return client_of(bridges)
