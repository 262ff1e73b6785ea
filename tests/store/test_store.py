import math
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given, settings
from hypothesis import strategies as st

from shm.monitor import Installation
from shm.store import Run, Store, StoreError, blocks
from shm.store.errors import JournalFull
from shm.store.tables import sources, whole_schema
from shm.times import DAY, HOUR
from tests.support.readings import Bridge

reading = st.tuples(st.integers(0, 30), st.sampled_from([1.0, 2.0, math.nan]))
arrival = st.tuples(st.integers(0, 2), st.lists(reading, min_size=1, max_size=12), st.booleans())


def run_of(series, source, readings):
    hours, values = zip(*readings, strict=True)
    return Run("b", series.id, source, np.array(hours) * 3 * HOUR, np.array(values))


@settings(max_examples=25)
@given(st.lists(arrival, min_size=1, max_size=8), st.none() | st.integers(0, 2))
def test_the_first_value_of_a_source_that_is_not_withdrawn_counts(arrivals, withdrawn):
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as directory:
        patch.setattr(blocks, "READINGS_PER_BLOCK", 3)
        with Installation(Path(directory)) as installation:
            Bridge(installation, "[sensors.s]")
            store, series = installation.store, installation.structure("b").series["s"]
            with store.state.write() as connection:
                numbers = [sources.find_or_add(connection, "b", "import", 0, fingerprint=str(n)) for n in range(3)]
            for source, readings, stored_at_once in arrivals:
                store.journal.append([run_of(series, numbers[source], readings)], 0)
                if stored_at_once:
                    store.store_journalled("b")
            if withdrawn is not None:
                store.withdraw("b", numbers[withdrawn], [series], "test", "wrong zone")
            from_journal_too = store.read(series)
            store.store_journalled("b")

            expected = {}
            for source, readings, _ in arrivals:
                for hour, value in readings if source != withdrawn else ():
                    if math.isnan(expected.get(hour, math.nan)):
                        expected[hour] = value
            for times, values in (from_journal_too, store.read(series)):
                assert (times // (3 * HOUR)).tolist() == sorted(expected)
                np.testing.assert_array_equal(values, [expected[hour] for hour in sorted(expected)])


def test_the_neighbours_of_a_span_are_found_across_blocks_and_days(installation):
    bridge = Bridge(installation, "[sensors.s]")
    times = 20_000 * DAY + np.array([0, 1, 30, 31, 32, 60, 61, 500]) * HOUR
    bridge.feed("s", times, np.arange(8))
    installation.store.store_journalled("b")
    series = installation.structure("b").series["s"]
    assert installation.store.around(series, times[3], times[3] + 1, 2, 4 * DAY) == (times[1], times[5] + 1)
    assert installation.store.around(series, times[3], times[3] + 1, 9, 4 * DAY) == (times[0], times[6] + 1)


def test_a_full_journal_refuses_more_and_keeps_what_it_has(tmp_path):
    with closing(Store(tmp_path, journal_limit=100_000)) as store:
        run = Run("b", 1, 1, np.arange(10_000), np.zeros(10_000))
        store.journal.append([run], 0)
        with pytest.raises(JournalFull, match="journal_limit"):
            store.journal.append([run], 0)
        assert [len(entry.times) for entry in store.journal.entries("b", 0)] == [10_000]


def test_the_migrations_create_exactly_the_tables_that_the_code_uses(installation):
    with installation.store.state.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), whole_schema()) == []


@pytest.mark.parametrize(
    ("file", "statement"),
    [
        ("state.db", "UPDATE alembic_version SET version_num = '9999'"),
        ("journal.db", "PRAGMA user_version = 99"),
        ("readings.db", "PRAGMA user_version = 99"),
    ],
)
def test_a_store_of_a_newer_version_is_refused_untouched(tmp_path, file, statement):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / file)) as connection, connection:
        connection.execute(statement)
    before = (tmp_path / file).read_bytes()
    with pytest.raises(StoreError, match="newer version"):
        Store(tmp_path)
    assert (tmp_path / file).read_bytes() == before
