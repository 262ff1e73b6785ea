import pytest

from ingest import decode_message
from ingest.payloads import MAX_PAYLOAD
from tests.ingest.reading import ARRIVAL, at, decoded

T = at("2025-05-06T08:30:00Z")


def native(payload, topic="shm/b/a", **options):
    return decoded(decode_message, payload, topic, **options)


@pytest.mark.parametrize(
    "time",
    ["2025-05-06T08:30:00Z", "2025-05-06 10:30:00+02:00", 1746520200, 1746520200.0, 1746520200_000, "1746520200000",
     1746520200_000_000, 1746520200_000_000_000],
)  # fmt: skip
def test_a_time_is_iso_or_unix_in_any_unit(time):
    assert native({"t": time, "v": 12.3}).series == {"a": [(T, 12.3)]}


@pytest.mark.parametrize("payload", ["12.3", " +12.30\n", b"12.3\0", '"12.3"', '{"v": 12.3}'])
def test_a_bare_value_is_stamped_on_arrival(payload):
    assert native(payload).series == {"a": [(ARRIVAL, 12.3)]}


def test_a_retained_value_counts_only_with_its_own_time():
    assert native("12.3", retained=True).series == {}
    assert native({"t": T, "v": 1}, retained=True).series == {"a": [(T, 1)]}


def test_even_steps_do_not_drift():
    found = native({"t0": T, "dt": 1 / 256, "v": [0] * 257})
    assert (found.times("a")[1], found.times("a")[-1]) == (T + 3906, T + 1_000_000)


def test_a_structure_s_message_holds_several_sensors_and_times():
    found = native(
        [{"t": T, "values": {"a": 1, "b": None}, "unit": {"a": "mm"}}, {"t": T + 1, "values": {"a": 2}}], "shm/b"
    )
    assert found.series == {"a": [(T, 1), (T + 1, 2)], "b": [(T, None)]}


def test_a_bad_value_is_rejected_alone():
    found = native(f'{{"t": [{T}, {T + 1}, {T + 2}, {T + 3}], "v": [1, NaN, true, 4]}}')
    assert found.series == {"a": [(T, 1), (T + 3, 4)]}
    assert [count for _, count in found.bad] == [2]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ("", "empty"),
        ("12,3", "not a number"),
        ('{"t": 1, "v": ', "not valid JSON"),
        ({"t": "2025-05-06T08:30:00", "v": 1}, "no offset"),
        ({"time": T, "v": 1}, 'no time "t"'),
        ({"t": [T], "v": [1, 2]}, "1 times"),
        ({"t0": T, "dt": 0, "v": [1, 2]}, '"dt"'),
        ({"t": T, "v": 1, "units": "m"}, '"unit"'),
        ('{"t": 1746520200, "v": 1e999}', "finite"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param("[" + "{}," * 500_000 + "{}]", "500,000 objects", id="objects"),
        pytest.param("[" + "0," * 500_000 + "0]", "500,000 records", id="records"),
        pytest.param(b"1" * (MAX_PAYLOAD + 1), "limit", id="large"),
    ],
)
def test_what_cannot_be_read_says_why(payload, cause):
    found = native(payload)
    assert found.series == {}
    assert cause in found.bad[0][0]
