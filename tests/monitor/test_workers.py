import os
import subprocess
import sys
import threading

import pytest

from shm.errors import InputError, is_fault
from shm.monitor.lease import LeaseHolder
from shm.monitor.settings import load_settings
from shm.monitor.workers import WorkerFailed, WorkerPool
from shm.times import MINUTE, SECOND
from tests.support import worker_jobs
from tests.support.readings import Bridge


@pytest.fixture
def pool(installation):
    workers = WorkerPool(installation.directory, size=2, time_limit=MINUTE, idle_limit=MINUTE)
    yield workers
    workers.close()


def test_a_worker_that_dies_or_raises_spoils_nothing_for_the_next_job(pool):
    first = pool.run(worker_jobs.process_id)
    with pytest.raises(ValueError, match="no good"):
        pool.run(worker_jobs.refuse)
    assert pool.run(worker_jobs.process_id) == first != os.getpid()
    with pytest.raises(WorkerFailed, match="ended unexpectedly"):
        pool.run(worker_jobs.die)
    assert pool.run(worker_jobs.process_id) != first


def test_bad_input_and_a_fault_are_still_told_apart_after_the_journey_from_a_worker(pool):
    with pytest.raises(InputError, match="'noon' is not a time"):
        pool.run(worker_jobs.read_a_wrong_time)
    with pytest.raises(ValueError, match="broadcast") as raised:
        pool.run(worker_jobs.add_unequal_arrays)
    assert is_fault(raised.value)
    assert "in add_unequal_arrays" in raised.value.__notes__[0]


def test_a_job_that_hangs_is_killed_at_its_time_limit(installation):
    pool = WorkerPool(installation.directory, size=1, time_limit=SECOND, idle_limit=MINUTE)
    with pytest.raises(WorkerFailed, match="time limit of 1 s"):
        pool.run(worker_jobs.hang)
    pool.close()


HOLD = """
import sys
from shm.monitor import Installation
from shm.monitor.lease import LeaseHolder
holder = LeaseHolder(Installation(sys.argv[1]), "assessing", "the other")
print(holder.acquire(["b"]), flush=True)
input()
"""


def test_a_lease_is_free_the_moment_its_holder_dies(installation):
    Bridge(installation, "")
    command = [sys.executable, "-c", HOLD, installation.directory]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline() == b"True\n"
        with LeaseHolder(installation, "assessing", "this one") as holder:
            assert not holder.acquire(["b"])
            other.kill()
            other.wait()
            assert holder.acquire(["b"])


def test_of_many_who_ask_at_once_one_gets_the_lease(installation):
    Bridge(installation, "")
    holders = [LeaseHolder(installation, "assessing", f"holder {number}") for number in range(8)]
    threads = [threading.Thread(target=holder.acquire, args=(["b"],)) for holder in holders]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert sum(len(holder.held) for holder in holders) == 1
    for holder in holders:
        holder.close()


def test_a_variable_overrides_the_settings_file_and_a_misspelt_key_is_named(tmp_path, monkeypatch):
    (tmp_path / "shm.toml").write_text('assess_every = "5 min"\ntime_limit = "1 min"')
    monkeypatch.setenv("SHM_ASSESS_EVERY", "30 s")
    assert (load_settings(tmp_path).assess_every, load_settings(tmp_path).time_limit) == (30 * SECOND, MINUTE)
    (tmp_path / "shm.toml").write_text('asses_every = "5 min"')
    with pytest.raises(ValueError, match="'assess_every'"):
        load_settings(tmp_path)
