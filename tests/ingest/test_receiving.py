"""Messages through routes and intake into the real store, and running rejected ones again."""

import json

import numpy as np
import pytest

from ingest import Batch, Message
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Counts, Intake
from shm.monitor.receiver import Receiver
from shm.monitor.rejections import list_rejections, rejected_totals, retry_rejections
from shm.times import DAY, now
from tests.ingest.reading import ARRIVAL, at, define, stored, structure_text

T = at("2025-05-16T08:30:00Z")
GATEWAY = '[gateways.g]\ntopic = "site/7/up"\nformat = "thingsboard"\n'


@pytest.fixture
def receiver(installation):
    return Receiver(installation, lambda: None)


def message(topic, payload, retained=False):
    return Message(topic, json.dumps(payload).encode(), ARRIVAL, retained)


def allow(installation, topics='b = ["site/#"]'):
    (installation.directory / "shm.toml").write_text(f"[topics]\n{topics}")


def test_bad_input_is_counted_and_kept_and_stops_nothing_else(installation, receiver):
    define(installation, a="mm")
    times = [10, T, now() + 3650 * DAY]
    receiver(
        [
            Message("shm/b/a", b"\xff{", ARRIVAL),
            message("shm/nobody/a", 1),
            message("shm/b/c", 1),
            message("shm/b/a", {"t": T + 1, "v": 1, "unit": "kN"}),
            message("shm/b/a", {"t": times, "v": [1, 2, 3], "unit": "m"}),
        ]
    )
    assert stored(installation, "a") == [(T, 2000)]
    assert rejected_totals(installation) == {"b": 5, None: 1}
    reasons = " ".join(one["reason"] for one in list_rejections(installation))
    for cause in ("no structure", "no sensor", "cannot be converted", "too long ago", "in the future"):
        assert cause in reasons


@pytest.mark.parametrize("typed", ["mill_road", "MILL-ROAD"])
def test_a_mistyped_id_is_rejected_with_the_near_one(installation, receiver, typed):
    apply_definition(installation, structure_text(a="").replace('"b"', '"mill-road"'))
    receiver([message(f"shm/{typed}/a", 1)])
    (entry,) = list_rejections(installation)
    assert (entry["structure"], entry["reason"]) == (
        None,
        f"There is no structure '{typed}'. Did you mean 'mill-road'?",
    )


def test_a_structure_reads_only_the_topics_that_the_settings_allow_it(installation, receiver):
    with pytest.raises(ValueError, match=r'b = \["site/7/up"\] under \[topics\]'):
        define(installation, more=GATEWAY, a="")
    allow(installation)
    with pytest.raises(ValueError, match="do not allow"):
        define(installation, more=GATEWAY.replace("site/7", "+/7"), a="")
    define(installation, more=GATEWAY, a="")
    assert receiver.topics() == ["shm/#", "site/7/up"]

    allow(installation, 'other = ["site/#"]')
    receiver([message("site/7/up", {"a": 1})])
    assert (receiver.topics(), stored(installation, "a")) == (["shm/#"], [])
    with pytest.raises(ValueError, match="do not allow"):
        receiver.router.check()


def test_two_structures_may_share_a_gateway(installation, receiver):
    allow(installation, 'b = ["site/#"]\nc = ["site/#"]')
    define(installation, more=GATEWAY + 'device = "one"', a="")
    apply_definition(installation, structure_text(more=GATEWAY + 'device = "two"', a="").replace('"b"', '"c"'))
    receiver([message("site/7/up", {"one": [{"ts": T, "values": {"a": 1}}], "two": [{"ts": T, "values": {"a": 2}}]})])
    assert stored(installation, "a") == [(T, 1)]
    assert installation.store.read(installation.structure("c").series["a"])[1].tolist() == [2]
    assert list_rejections(installation) == []


def test_rejected_messages_are_stored_once_the_file_is_mended(installation, receiver):
    receiver([message("shm/b/a", {"t": T, "v": 1})])
    allow(installation)
    define(installation, more=GATEWAY, a="")
    receiver(
        [message("shm/b/c", {"t0": T + n * 10**8, "dt": 0.01, "v": [-1.234567890123e-100] * 1000}) for n in range(5)]
    )
    receiver([message("site/7/up", {"a": 2, "e1": 3}), message("shm/b/a", "oops")])

    define(installation, more=GATEWAY + 'fields = { e1 = "d" }', a="", c="", d="")
    outcome = retry_rejections(installation, "b")
    assert (outcome.counts.stored, outcome.counts.duplicates, outcome.remaining) == (5002, 1, 1)
    assert (stored(installation, "a"), stored(installation, "d")) == ([(T, 1), (ARRIVAL, 2)], [(ARRIVAL, 3)])
    assert len(stored(installation, "c")) == 5000
    assert [one["payload"] for one in list_rejections(installation)] == ['"oops"']


@pytest.mark.parametrize("topic", ["site/7/#", "shm/b/#"])
def test_what_a_gateway_sent_in_a_wrong_unit_is_stored_once_the_sensor_has_the_right_one(installation, receiver, topic):
    allow(installation)
    gateway = f'[gateways.g]\ntopic = "{topic}"\nformat = "senml"\ndevice = "up"\n'
    define(installation, more=gateway, a="kN")
    receiver([message(topic.replace("#", "up"), [{"n": "a", "u": "m", "t": T / 1e6, "v": 2}])])
    assert len(list_rejections(installation)) == 1
    define(installation, more=gateway, a="mm")
    assert retry_rejections(installation, "b").mended == 1
    assert stored(installation, "a") == [(T, 2000)]


def test_a_retained_value_is_not_stamped_by_running_it_again(installation, receiver):
    define(installation, a="")
    receiver([message("site/7/up", {"a": 1}, retained=True)])
    allow(installation)
    define(installation, more=GATEWAY, a="")
    assert retry_rejections(installation).mended == 1
    assert stored(installation, "a") == []


def test_a_code_for_no_value_in_single_precision_is_not_converted_into_a_reading(installation):
    define(installation, more="missing = [-999.9]", a="mm")
    code = float(np.float32(-999.9))
    counts = Intake(installation).accept([Batch("b", "a", T + np.arange(2), np.array([code, 2.0]), "m")])
    assert stored(installation, "a") == [(T, code), (T + 1, 2000)]
    assert counts == Counts(stored=1, missing=1)
