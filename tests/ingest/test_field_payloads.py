"""What small devices and their decoders really send."""

import json
import random

import pytest

from ingest import Message, decode_message
from ingest.payloads.formats import likely_format
from shm.expressions.units import conversion
from shm.monitor.intake import Counts, Intake
from tests.ingest.mutation import RUNS, SEED
from tests.ingest.reading import ARRIVAL, at, decoded, define, gateway_reader

T = at("2025-05-16T08:30:00Z")
BAD_VALUES = ["nan", "-nan", "NAN", "inf", "-inf", "ovf", "-nan(ind)", "1.#INF", "None", "", "1.2.3", "9" * 5000]


def uplink(values, keys="", **units):
    message = {"time": "2025-05-16T08:30:00Z", "deviceInfo": {"deviceName": "n"}, "object": values}
    return decoded(gateway_reader("chirpstack", keys, **units).decode, message)


def test_one_bad_value_costs_only_itself():
    chance = random.Random(SEED)
    for _ in range(RUNS // 3):
        values = {name: chance.uniform(-99, 99) for name in ("a", "nan", "b:inf,", "c")}
        bad, space = chance.choice(list(values)), chance.choice(["", " "])
        cells = (f'"{name}":{space}{chance.choice(BAD_VALUES) if name == bad else one}' for name, one in values.items())
        found = decoded(decode_message, f'{{"t":{T},"values":{{{",".join(cells)}}},"tags":[{space}]}}', "shm/b")
        assert found.series == {name: [(T, one)] for name, one in values.items() if name != bad}
        assert [count for _, count in found.bad] == [1]


def test_one_bad_value_in_a_series_keeps_the_others_in_their_places():
    found = decoded(decode_message, f'{{"t0":{T},"dt":1,"v":[1,nan,,+4,.5]}}', "shm/b/a")
    assert found.series["a"] == [(T, 1), (T + 3 * 10**6, 4), (T + 4 * 10**6, 0.5)]


@pytest.mark.parametrize("values", ['{"a":56,5}', '{"a":56,"b":1', "{a:56}"])
def test_a_message_whose_form_is_broken_is_not_guessed_at(values):
    assert decoded(decode_message, f'{{"t":{T},"values":{values}}}', "shm/b").series == {}


def test_one_bad_unit_or_line_value_costs_only_itself():
    assert list(decoded(decode_message, {"t": T, "values": {"a": 1, "b": 2}, "unit": {"a": 5}}, "shm/b").series) == [
        "b"
    ]
    assert list(decoded(gateway_reader("influx").decode, f"m a=,b=2 {T}").series) == ["b"]


def test_one_value_that_overflows_its_conversion_costs_only_itself(installation):
    define(installation, a="mm")
    (batch,) = decode_message(Message("shm/b/a", b'{"t0":%d,"dt":1,"v":[1,1e308],"unit":"m"}' % T, ARRIVAL))[0]
    assert Intake(installation).accept([batch]) == Counts(stored=1, rejected=1)


def test_campbells_geojson():
    rows = {"2025-05-16T08:30:00Z": [1.5, "NAN"], "2025-05-16T08:30:01Z": [2.5], "2025-05-16T08:30:02Z": [3.5, 4]}
    feature = {
        "type": "Feature",
        "properties": {"loggerID": "CR6", "observationNames": ["a", "b"], "observations": rows},
    }
    found = decoded(gateway_reader("geojson").decode, feature)
    assert found.series == {"a": [(T, 1.5), (T + 2 * 10**6, 3.5)], "b": [(T, None), (T + 2 * 10**6, 4)]}
    assert [count for _, count in found.bad] == [1]
    assert likely_format(Message("gw", json.dumps(feature).encode(), ARRIVAL)) == "geojson"


def test_each_observation_of_a_feature_reaches_its_sensor_at_its_time():
    chance = random.Random(SEED)
    for _ in range(RUNS // 20):
        names = chance.sample(["a", "b"], chance.randint(1, 2))
        rows = {
            f"2025-05-16T08:{second // 60:02}:{second % 60:02}Z": [chance.uniform(-99, 99) for _ in names]
            for second in chance.sample(range(1800), chance.randint(1, 20))
        }
        feature = {"type": "Feature", "properties": {"observationNames": names, "observations": rows}}
        found = decoded(gateway_reader("geojson").decode, feature)
        assert {name: sorted(readings) for name, readings in found.series.items()} == {
            name: sorted((at(time), row[column]) for time, row in rows.items()) for column, name in enumerate(names)
        }


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        ({"strain": {"displayName": "Strain", "value": 412, "unit": "µm⋅m⁻¹"}}, ""),
        ({"e": {"value": 412, "unit": "µm⋅m⁻¹"}}, 'fields = { "e.value" = "strain" }'),
        ({"e": {"value": 412, "unit": "µm⋅m⁻¹"}}, 'fields = { "n/e" = "strain" }'),
        ({"strain": 412, "strain_unit": "um/m", "rssi": -80}, 'ignore = ["rssi"]'),
        ({"strain": 412, "unit": "um/m"}, ""),
    ],
)
def test_a_value_keeps_the_unit_that_it_carries(values, keys):
    found = uplink(values, keys, strain="mm/m")
    assert (found.values("strain"), found.bad) == ([412], [])
    assert conversion(found.units["strain"], "mm/m") == pytest.approx((0.001, 0))


def test_a_unit_beside_several_numbers_is_asked_about_where_it_matters():
    found = uplink({"strain": 412, "t": 20, "unit": "um/m"}, strain="mm/m", t="degC")
    assert (list(found.series), "'units'" in found.bad[0][0]) == (["t"], True)


def test_a_device_that_is_called_a_unit_costs_nothing():
    assert uplink({"a": 412, "unit": "Cabinet 7"}, a="mm").values("a") == [412]


def test_a_decoders_error_is_a_rejection():
    ((reason, _),) = uplink({"error": "protocol version 1 doesn't match v2"}).bad
    assert "protocol version 1" in reason
    found = uplink({"a": 1, "errors": ["channel 2 open"]})
    assert (found.values("a"), len(found.bad)) == ([1], 1)
    assert uplink({"a": 1, "error": "none"}).bad == []


@pytest.mark.parametrize("written", [250516093000, "250516093000", 20250516093000, "202505160930"])
def test_a_time_of_packed_digits_is_no_unix_time(written):
    message = {"ts": written, "a": 1}
    assert decoded(gateway_reader("json", 'time = "ts"\ntimezone = "+01:00"').decode, message).times("a") == [T]
    for payload in ({"t": written, "v": 1}, {"t": [written], "v": [1]}):
        assert "has no offset" in decoded(decode_message, payload, "shm/b/a").bad[0][0]


def test_lbs_is_a_force_or_a_mass_as_the_sensor_is():
    assert conversion("lbs", "N") == pytest.approx((4.4482216152605, 0))
    assert conversion("LBS", "kg") == pytest.approx((0.45359237, 0))
