"""Separate processes, each with a data directory of its own, as on separate machines."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import numpy as np
import pytest

from alerts import outbox
from shm.monitor import assessing, work
from shm.monitor.lease import ASSESSING, DELIVERY, LeaseHolder, LeaseLost
from shm.monitor.service import Share
from shm.monitor.tokens import create_token
from shm.store.tables import leases
from shm.times import SECOND
from tests.production.test_faults import CHANNEL, MODEL
from tests.support import Dask, Service, run_shm, wait_for
from tests.support.alerting import WebReceiver
from tests.support.readings import START, Bridge
from tests.support.sites import Stream, alerts_of, configured, latest, site, stored

STRUCTURES = "b", "d"


def holder_of(installation, work_name, structure, services):
    with installation.store.state.read() as connection:
        holder = leases.holders_of(connection, work_name).get(structure)
    return holder and next((one for one in services if f"process {one.process.pid} " in holder.description), None)


def test_a_cluster_gives_what_one_process_gives_also_when_its_parts_are_killed(
    tmp_path, influxdb, postgresql, mosquitto
):
    assert [[one in Share(number, 2) for one in STRUCTURES] for number in (1, 2)] == [[False, True], [True, False]]
    with ExitStack() as running:
        receiver, dask = running.enter_context(WebReceiver()), Dask(tmp_path)
        settings = {"readings": influxdb.new_url(), "state": postgresql.new_url(), "workers": dask.url}
        settings |= {"assess_every": "2 s", "lease_timeout": "5 s", "more": CHANNEL % receiver.url}
        cluster = running.enter_context(site(tmp_path / "commands", **settings))
        for structure in STRUCTURES:
            Bridge(cluster, MODEL, structure)

        def process(name, *arguments):
            return Service(configured(tmp_path / name, **settings), mosquitto, *arguments)

        ingests = [process(f"ingest {n}", "--role", "ingest", "--share", f"{n}/2") for n in (1, 2)]
        schedulers = [process(f"scheduler {n}", "--role", "scheduler", "--role", "delivery") for n in (1, 2)]
        web, workers = process("web", "--role", "web"), [Dask(tmp_path, dask) for _ in range(2)]
        everything = [dask, *workers, *ingests, *schedulers, web]
        for server in everything:
            server.launch()
            running.push(server)
        for server in everything:
            server.start()
        stream = running.enter_context(Stream(mosquitto.port, STRUCTURES))

        def told(source, event="raised"):
            return [
                one for one in receiver.taken if one["alert"]["source"].startswith(source) and one["event"] == event
            ]

        def overload(number):
            stream.overload()
            wait_for(lambda: len(told("high")) >= 2 * number, f"the alerts of overload {number}")

        def assessed_again():
            before = max((latest(cluster, one) or {}).get("id", 0) for one in STRUCTURES)
            wait_for(lambda: all((latest(cluster, one) or {}).get("id", 0) > before for one in STRUCTURES))

        def outbox_is_empty():
            with cluster.store.state.read() as connection:
                return not outbox.waiting(connection)

        overload(1)
        wait_for(lambda: cluster.cluster.check() or cluster.cluster.size == 2, "both workers")
        assessed_again()
        assert httpx.get(f"{ingests[0].url}/sign-in", trust_env=False).status_code == 404

        scheduler = holder_of(cluster, ASSESSING, "b", schedulers)
        workers[0].kill()
        wait_for(lambda: told("lost worker", "cleared"), "word of the worker")
        assert scheduler.ready()

        # A sender that dies between sending and noting it sends again, under the same id. That is not at issue here.
        wait_for(outbox_is_empty)
        before = len(receiver.taken)
        for server in (scheduler, ingests[0]):
            server.kill()
        stream.overload()
        wait_for(lambda: any("No ingest process runs for d" in one["text"] for one in receiver.taken[before:]))
        ingests[0].start()
        wait_for(lambda: len(told("high")) == 4 and told("unattended", "cleared"))
        (standby,) = set(schedulers) - {scheduler}
        assessed_again()
        assert any("scheduler+delivery" in one["alert"]["message"] for one in told("restart"))
        assert holder_of(cluster, DELIVERY, "", schedulers) is standby

        workers[1].kill()
        wait_for(lambda: not standby.ready() and told("workers"), "word that the cluster has no worker")
        overload(3)
        workers[0].start()
        wait_for(lambda: standby.ready() and told("workers", "cleared"))

        for structure in STRUCTURES:
            stream.account(cluster, structure)
        # Over HTTP, into a journal that no ingest process sees.
        last = int(stream.times[-1])
        posted = {last + stream.STEP: 100.0, last + 2 * stream.STEP: 7000.0, last + 3 * stream.STEP: 100.0}
        httpx.post(
            f"{web.url}/api/v1/structures/b/readings",
            json=[{"t": t, "values": {"s": value}} for t, value in posted.items()],
            headers={"Authorization": f"Bearer {create_token(cluster, 'gateway', 'b')}"},
            trust_env=False,
        ).raise_for_status()
        wait_for(lambda: len(told("high")) == 7 and len(stored(cluster)[0]) == len(stream.values) + 3)
        wait_for(lambda: cluster.store.newest_readings()["b"] == max(posted) and outbox_is_empty())

        single = running.enter_context(site(tmp_path / "single", CHANNEL % receiver.url))
        for structure in STRUCTURES:
            bridge = Bridge(single, MODEL, structure)
            bridge.feed("s", stream.times, stream.values)
            if structure == "b":
                bridge.feed("s", list(posted), list(posted.values()))
            work.settle(single, structure)
            found, expected = (work.assess_stored(one, structure) for one in (cluster, single))
            assert expected["variables"]["P"]["basis"] == "monitoring"
            assert (found["limit_states"], found["variables"]) == (expected["limit_states"], expected["variables"])
            found, expected = (
                [(one["raised_at"], one["value"]) for one in alerts_of(each, structure=structure, kind="threshold")]
                for each in (cluster, single)
            )
            assert found == expected
        assert set(Counter(one["alert"]["id"] for one in told("")).values()) == {1}
        assert not [one.log for one in (*ingests, *schedulers, web) if "Traceback" in one.log]


@pytest.fixture
def two_machines(tmp_path, influxdb, postgresql):
    settings = {"readings": influxdb.new_url(), "state": postgresql.new_url(), "lease_timeout": "3 s"}
    with site(tmp_path / "one", **settings) as one, site(tmp_path / "two", **settings) as two:
        yield one, two


def test_a_holder_that_stood_still_is_replaced_and_cannot_store_its_result(two_machines):
    one, two = two_machines
    Bridge(one, "")
    with LeaseHolder(one, ASSESSING, "first") as first, LeaseHolder(two, ASSESSING, "second") as second:
        assert first.acquire(["b"])
        computed = assessing.compute(one, "b")
        # It renews its lease, so the timeout alone frees nothing.
        until = time.monotonic() + 4.5
        while time.monotonic() < until:
            assert not second.acquire(["b"])
            time.sleep(0.2)
        with first._changing:
            wait_for(lambda: second.acquire(["b"]))
            with pytest.raises(LeaseLost):
                assessing.record(one, "b", computed, first)
        wait_for(lambda: not first.held)
        assert assessing.record(two, "b", computed, second) == 1


def test_two_journals_of_one_structure_lose_no_alert_to_each_other(two_machines):
    own = '[sensors.{0}]\nspike = false\n[thresholds.{0}_high]\nsignal = "{0}"\nalarm = 1\noff_delay = "1 s"\n'
    text = own.format("s") + own.format("t")
    bridges = [Bridge(installation, text) for installation in two_machines]

    def send(bridge, sensor):
        for number in range(20):
            bridge.feed(sensor, START + (100 * number + np.arange(5)) * SECOND, [0, 2, 0, 0, 0])
            work.relieve_journal(bridge.installation, "b")

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(send, bridges, "st"))
    found = alerts_of(two_machines[0], kind="threshold")
    assert Counter((one["source"], one["active"]) for one in found) == {
        ("s_high", False): 20,
        ("t_high", False): 20,
    }


def test_a_standby_for_ingest_takes_over_the_session_with_a_structure_that_has_left_its_share(installation, mosquitto):
    Bridge(installation, '[sensors.s]\nrate = "200 Hz"')
    first, second = (
        Service(installation.directory, mosquitto, "--role", "ingest", "--share", n) for n in ("1/1", "1/2")
    )
    assert "b" not in Share(1, 2)
    with first, Stream(mosquitto.port) as stream, second:
        assert "standing by" in second.log
        first.kill()
        stream.flow()
        stream.account(installation)
        wait_for(lambda: any(one["source"].startswith("restart") for one in alerts_of(installation)))


@pytest.mark.parametrize(("arguments", "advice"), [(["--share", "3/2"], "1/2"), (["--role", "ingest"], "--broker")])
def test_wrong_roles_are_refused(tmp_path, arguments, advice):
    assert advice in run_shm("serve", *arguments, data=tmp_path, status=2).stderr
