"""Real parts for tests and benchmarks: the command, the service, a broker and the public data."""

from tests.support.commands import SHM, run_shm, shm_json
from tests.support.public_data import shared_file
from tests.support.servers import Dask, InfluxDB, Mosquitto, PostgreSQL, Publisher, Service, system_program
from tests.support.waiting import free_port, wait_for

__all__ = [
    "SHM",
    "Dask",
    "InfluxDB",
    "Mosquitto",
    "PostgreSQL",
    "Publisher",
    "Service",
    "free_port",
    "run_shm",
    "shared_file",
    "shm_json",
    "system_program",
    "wait_for",
]
