"""What every readings store and every state store must do, on real servers."""

import itertools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from shm.monitor import Installation
from shm.store import Run, StoreError, blocks
from shm.store.tables import conditions, conflicts, counters, extents, sources, whole_schema
from shm.times import DAY, HOUR, SECOND, parse_time
from tests.support.readings import START, Bridge
from tests.support.sites import site

_numbers = itertools.count()


@pytest.fixture(scope="module", params=["embedded", "servers"])
def shared(request, tmp_path_factory):
    urls = {}
    if request.param == "servers":
        urls = {key: request.getfixturevalue(name).new_url() for key, name in SERVERS.items()}
    with site(tmp_path_factory.mktemp(request.param), **urls) as installation:
        yield installation


SERVERS = {"readings": "influxdb", "state": "postgresql"}


class Sensor:
    """A new structure's only series, with three imports as its sources."""

    def __init__(self, installation, name="s"):
        self.store, self.id = installation.store, f"b{next(_numbers)}"
        Bridge(installation, f"[sensors.'{name}']", self.id)
        self.series = installation.structure(self.id).series[name]
        with self.store.state.write() as connection:
            self.sources = [sources.find_or_add(connection, self.id, "import", 0, fingerprint=n) for n in "abc"]

    def add(self, times, values, source=0, stored=True):
        run = Run(self.id, self.series.id, self.sources[source], np.asarray(times), np.asarray(values, float))
        self.store.journal.append([run], 0)
        if stored:
            self.store.store_journalled(self.id)

    def read(self, *span):
        return self.store.read(self.series, *span)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(blocks, "READINGS_PER_BLOCK", 3)
    monkeypatch.setattr(extents, "READINGS_PER_EXTENT", 3)


reading = st.tuples(st.integers(0, 30), st.sampled_from([1.0, 2.0, math.nan]))
arrival = st.tuples(st.integers(0, 2), st.lists(reading, min_size=1, max_size=12), st.booleans())


@settings(max_examples=25, phases=[Phase.generate])
@given(st.lists(arrival, min_size=1, max_size=8), st.none() | st.integers(0, 2))
def test_the_first_value_of_a_source_that_is_not_withdrawn_counts(shared, small_pieces, arrivals, withdrawn):
    sensor = Sensor(shared)
    for source, readings, stored_at_once in arrivals:
        sensor.add([3 * HOUR * step for step, _ in readings], [v for _, v in readings], source, stored_at_once)
    if withdrawn is not None:
        shared.store.withdraw(sensor.id, sensor.sources[withdrawn], [sensor.series], "test", "wrong zone")
    from_journal_too = sensor.read()
    shared.store.store_journalled(sensor.id)

    expected = {}
    for source, readings, _ in arrivals:
        for step, value in readings if source != withdrawn else ():
            if math.isnan(expected.get(step, math.nan)):
                expected[step] = value
    times = [3 * HOUR * step for step in sorted(expected)]
    for found in (from_journal_too, sensor.read()):
        assert found[0].tolist() == times
        np.testing.assert_array_equal(found[1], [expected[step] for step in sorted(expected)])
    assert shared.store.span(sensor.series) == ((times[0], times[-1]) if times else None)
    if times:
        middle = len(times) // 2
        around = times[max(middle - 2, 0)], times[min(middle + 2, len(times) - 1)] + 1
        assert shared.store.around(sensor.series, times[middle], times[middle] + 1, 2, 9 * DAY) == around


def test_every_value_comes_back_bit_for_bit_at_any_time_under_any_name(shared):
    sensor = Sensor(shared, 'µ,"x"=1')
    values = np.array([0.1 + 0.2, -0.0, 0.0, 5e-324, 1.7976931348623157e308, 3.0, -1e21, 2.0**53 + 2, math.nan])
    times = [parse_time("1700-01-02"), -1, 0, 1, *(START + np.arange(5))]
    sensor.add(times, values)
    assert sensor.read()[0].tolist() == times
    assert sensor.read()[1][:-1].tobytes() == values[:-1].tobytes()
    assert np.isnan(sensor.read()[1][-1])
    assert sensor.read(0, START + 1)[0].tolist() == [0, 1, START]


def test_a_conflict_is_counted_once_however_often_its_batch_is_stored(shared):
    sensor = Sensor(shared)
    sensor.add(START + np.arange(4), [1, 2, 3, 4])
    for _ in range(2):
        sensor.add(START + np.arange(2, 6), [3, 9, 5, 6], source=1)
    assert sensor.read()[1].tolist() == [1, 2, 3, 4, 5, 6]
    with shared.store.state.read() as connection:
        assert [(one.kept, one.refused) for one in conflicts.latest(connection, sensor.id)] == [(4, 9)]


def test_a_long_series_is_read_in_pieces_of_bounded_size(shared):
    sensor = Sensor(shared)
    times = START + DAY - 100 * SECOND + np.arange(40_000) * (SECOND // 100)
    sensor.add(times, np.arange(40_000))
    stop = shared.store.stretch(sensor.series, START, START + 9 * DAY, 10_000)
    assert 10_000 <= len(sensor.read(START, stop)[0]) <= 10_000 + 2 * 8192
    np.testing.assert_array_equal(sensor.read()[1], np.arange(40_000))


def test_writers_of_one_series_lose_nothing_to_each_other(shared):
    sensor = Sensor(shared)
    runs = [
        Run(sensor.id, sensor.series.id, one, START + np.arange(50), np.full(50, one * 1.0)) for one in sensor.sources
    ]
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda run: shared.store.readings.write([run], ()), runs))
    for one in sensor.sources:
        others = set(sensor.sources) - {one}
        assert shared.store.readings.read(sensor.series.id, START, START + 50, others)[1].tolist() == [one] * 50


def test_an_expired_day_keeps_the_spans_that_are_named_and_no_other_day_changes(shared, small_pieces):
    sensor = Sensor(shared)
    sensor.add(START + np.arange(72) * HOUR, np.arange(72))
    sensor.add([START + 30 * HOUR], [-1], source=1)
    kept = [(START + 29 * HOUR, START + 31 * HOUR), (START + 47 * HOUR, START + 48 * HOUR)]
    for _ in range(2):
        shared.store.readings.expire(sensor.id, sensor.series.id, START + DAY, kept)
        assert sensor.read()[1].tolist() == [*range(24), 29, 30, *range(47, 72)]
    shared.store.withdraw(sensor.id, sensor.sources[0], [sensor.series], "test", "wrong")
    assert sensor.read()[1].tolist() == [-1]


@pytest.mark.parametrize("scopes", [(None, None), ("b", "b"), (None, "b")])
def test_no_writer_comes_between_anothers_read_and_its_write(shared, scopes):
    state, name = shared.store.state, f"count {scopes}"

    def add(scope):
        for _ in range(15):
            with state.write(scope) as connection:
                counters.add(connection, "b", name, 1)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add, 2 * scopes))
    with state.read() as connection:
        assert counters.totals(connection, name) == {"b": 60}


def test_a_reader_keeps_its_view_and_a_failed_transaction_leaves_nothing(shared):
    state = shared.store.state
    with state.read() as view:
        assert counters.totals(view, "view") == {}
        with state.write() as connection:
            counters.add(connection, "b", "view", 1)
        assert counters.totals(view, "view") == {}
    with pytest.raises(ZeroDivisionError), state.write() as connection:
        counters.add(connection, "b", "view", 1)
        raise ZeroDivisionError
    with state.read() as connection:
        assert counters.totals(connection, "view") == {"b": 1}


def test_exclusive_work_is_done_by_one_at_a_time(shared):
    inside, seen = threading.Semaphore(1), []

    def work(_):
        with shared.store.state.exclusive("this"):
            seen.append(inside.acquire(blocking=False))
            time.sleep(0.01)
            inside.release()

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(8)))
    assert seen == [True] * 8


def test_documents_keep_what_json_has_no_word_for(shared):
    state = {"peak": math.inf, "low": -math.inf, "text": "a\0b \ud800 µ", "time": 2**62}
    with shared.store.state.write() as connection:
        conditions.save(connection, "b", {"odd": state, "nan": {"value": math.nan}}, {})
        assert conditions.one(connection, "b", "odd") == state
        assert math.isnan(conditions.one(connection, "b", "nan")["value"])


def test_the_migrations_create_exactly_the_tables_that_the_code_uses(shared):
    with shared.store.state.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), whole_schema()) == []


def test_a_state_of_a_newer_version_is_refused_untouched(shared):
    version = sa.table("alembic_version", sa.column("version_num"))
    with shared.store.state.write() as connection:
        present = connection.scalar(sa.select(version))
        connection.execute(version.update().values(version_num="9999"))
    try:
        with pytest.raises(StoreError, match="newer version"):
            Installation(shared.directory)
    finally:
        with shared.store.state.write() as connection:
            assert connection.scalar(sa.select(version)) == "9999"
            connection.execute(version.update().values(version_num=present))
