import shutil

import pytest

from shm.monitor import Installation
from tests.web.bridges import build, client_of


@pytest.fixture(scope="session")
def bridges_directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("bridges")
    with Installation(directory) as installation:
        build(installation)
    return directory


@pytest.fixture
def bridges(bridges_directory, tmp_path):
    with Installation(shutil.copytree(bridges_directory, tmp_path / "bridges")) as installation:
        yield installation


@pytest.fixture
def admin(bridges):
    return client_of(bridges)
