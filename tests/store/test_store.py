import sqlite3
from contextlib import closing

import numpy as np
import pytest

from shm.store import Run, Store, StoreError
from shm.store.errors import JournalFull
from shm.times import DAY, HOUR
from tests.support.readings import Bridge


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
