"""Fixtures for all tests, and the rule that in CI a skipped test fails."""

import gc
import os
from pathlib import Path

# Before numpy is imported: tests run side by side, and threads would crowd each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support import InfluxDB, Mosquitto, PostgreSQL

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--on-servers", action="store_true", help="give each test InfluxDB and PostgreSQL as its stores")


def pytest_collection_modifyitems(items):
    """The folders that start whole services come first, so that no core waits for one long test at the end."""
    first = {Path(__file__).parent / name for name in ("chain", "docs", "production", "released", "web")}
    items.sort(key=lambda item: first.isdisjoint(item.path.parents))


def pytest_collection_finish():
    """Spare the collector the walk through all that was imported."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch, request):
    for name in [name for name in os.environ if name.startswith("SHM_")]:
        monkeypatch.delenv(name)
    if request.config.getoption("--on-servers"):
        monkeypatch.setenv("SHM_READINGS", request.getfixturevalue("influxdb").new_url())
        monkeypatch.setenv("SHM_STATE", request.getfixturevalue("postgresql").new_url())


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture(scope="session")
def postgresql():
    with PostgreSQL() as server:
        yield server


@pytest.fixture
def installation(tmp_path):
    from shm.monitor import Installation

    with Installation(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


def _fail_a_skip(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI nothing may be skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_a_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_a_skip((yield))
