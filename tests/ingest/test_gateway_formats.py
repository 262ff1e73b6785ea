"""Each format against the rules of its own documentation."""

import pytest

from ingest import Message
from ingest.payloads.formats import likely_format
from shm.expressions.units import conversion
from tests.ingest.reading import ARRIVAL, at, decoded, gateway_reader

T = at("2025-05-06T08:30:00Z")
SECONDS, MS, S = T // 10**6, T // 1000, 10**6


def read(format_, payload, keys="", topic="gw", sent_on=None, retained=False, **units):
    return decoded(gateway_reader(format_, keys, topic, **units).decode, payload, sent_on or topic, retained)


class TestSenML:
    """RFC 8428, section 4."""

    def test_base_fields_carry_forward_until_they_are_given_anew(self):
        pack = [
            {"bn": "urn:dev:7:", "bt": SECONDS + 0.25, "bu": "m", "bv": 10, "n": "a", "v": 1},
            {"n": "a", "t": -5, "v": 2},
            {"n": "b", "u": "Cel", "t": 0.000001, "v": 3},
            {"bt": SECONDS + 60, "bv": 0, "n": "a", "v": 4},
        ]
        found = read("senml", pack, a="mm", b="K")
        assert found.series == {
            "a": [(T + 250_000, 11), (T - 4_750_000, 12), (T + 60 * S, 4)],
            "b": [(T + 250_001, 13)],
        }
        assert found.units == {"a": "m", "b": "degC"}

    def test_the_name_is_base_name_and_name_joined(self):
        pack = [{"bn": "x:", "n": "e", "t": SECONDS, "v": 1}, {"bn": "y:e", "t": SECONDS, "v": 2}]
        assert read("senml", pack, 'fields = { "x:e" = "a", "y:e" = "b" }').series == {"a": [(T, 1)], "b": [(T, 2)]}

    def test_a_summed_time_under_2_to_the_28_is_relative_to_now(self):
        pack = [{"n": "a", "v": 1}, {"bt": -60, "n": "a", "t": 10, "v": 2}, {"bt": 2**28 - 1, "t": 1, "n": "b", "v": 3}]
        assert read("senml", pack).series == {"a": [(ARRIVAL, 1), (ARRIVAL - 50 * S, 2)], "b": [(2**28 * S, 3)]}

    def test_a_retained_pack_with_relative_times_is_not_stamped_anew(self):
        assert read("senml", [{"n": "a", "t": -5, "v": 1}], retained=True).series == {}

    @pytest.mark.parametrize(("extra", "cause"), [({"scale_": 2}, "scale_"), ({"bver": 11}, "version")])
    def test_what_must_be_understood_refuses_the_whole_pack(self, extra, cause):
        found = read("senml", [{"n": "a", "t": SECONDS, "v": 1}, {"n": "b", "v": 1, **extra}])
        assert found.series == {}
        assert cause in found.bad[0][0]

    def test_other_labels_words_and_flags_are_passed_over(self):
        found = read(
            "senml", [{"n": "a", "t": SECONDS, "v": 1, "foo": 2}, {"n": "site", "vs": "x"}, {"n": "on", "vb": True}]
        )
        assert (found.series, found.bad) == ({"a": [(T, 1)]}, [])

    def test_a_sum_is_not_taken_for_the_value(self):
        found = read("senml", [{"n": "a", "t": SECONDS, "s": 5}])
        assert found.series == {}
        assert "a.sum" in found.bad[0][0]

    def test_a_sum_has_its_own_base_and_the_unit_times_seconds(self):
        pack = [{"bt": SECONDS, "bv": 1, "bs": 3600, "n": "a", "u": "W", "v": 2, "s": 7200}]
        found = read("senml", pack, 'fields = { "a.sum" = "b" }', a="W", b="kJ")
        assert (found.series, found.bad) == ({"a": [(T, 3)], "b": [(T, 10_800)]}, [])
        assert conversion(found.units["b"], "kJ") == (0.001, 0)

    @pytest.mark.parametrize(
        ("record", "cause"),
        [
            ({"n": "a", "value": 1}, "must have one of"),
            ({"n": "a", "v": 1, "vs": "2"}, "must have one of"),
            ({"n": "a", "vd": "1234"}, "not a number"),
            ({"n": "a", "bt": 7200, "v": 1}, "in the future"),
        ],
    )
    def test_a_record_that_is_no_reading_is_rejected_alone(self, record, cause):
        found = read("senml", [{"bn": "x:"}, {"n": "b", "t": SECONDS, "v": 2}, record])
        assert (found.series, [count for _, count in found.bad]) == ({"b": [(T, 2)]}, [1])
        assert cause in found.bad[0][0]

    def test_null_is_missing_whatever_the_base_value(self):
        assert read("senml", [{"bv": 5, "n": "a", "t": SECONDS, "v": None}]).series == {"a": [(T, None)]}

    def test_percent_is_a_ratio_and_g_a_gram(self):
        found = read("senml", [{"n": "a", "u": "%", "v": 0.5}, {"n": "b", "u": "g", "v": 1}], a="%", b="m/s^2")
        assert conversion(found.units["a"], "%") == (100, 0)
        assert "b" not in found.series


class TestThingsBoard:
    def test_a_flat_object_is_stamped_on_arrival(self):
        assert read("thingsboard", {"a": 1, "b": "2.5", "firmware": "v1.2"}).series == {
            "a": [(ARRIVAL, 1)],
            "b": [(ARRIVAL, 2.5)],
        }

    def test_ts_is_in_milliseconds_and_may_be_text(self):
        records = [{"ts": MS + 1, "values": {"a": 1}}, {"ts": str(MS + 2), "values": {"a": 2}}, {"ts": MS + 3, "a": 3}]
        assert read("thingsboard", records).series == {"a": [(T + 1000, 1), (T + 2000, 2), (T + 3000, 3)]}

    def test_the_gateway_form_is_keyed_by_device(self):
        message = {"Pier 1": [{"ts": MS, "values": {"e": 1}}], "Pier 2": [{"ts": MS, "values": {"e": 2}}]}
        found = read("thingsboard", message, 'fields = { "Pier 1/e" = "a", "pier2/E" = "b" }')
        assert found.series == {"a": [(T, 1)], "b": [(T, 2)]}

    def test_a_bad_time_rejects_its_record_alone(self):
        found = read("thingsboard", [{"ts": "soon", "values": {"a": 1, "b": 1}}, {"ts": MS, "values": {"a": 2}}])
        assert (found.series, found.bad[0][1]) == ({"a": [(T, 2)]}, 2)


def uplink(decoded_payload, device="node-1"):
    return {
        "end_device_ids": {"device_id": device, "application_ids": {"application_id": "app"}},
        "received_at": "2025-05-06T08:30:00.400000000Z",
        "uplink_message": {
            "f_port": 1,
            "f_cnt": 7,
            "frm_payload": "AQI=",
            "received_at": "2025-05-06T08:30:00.123456789Z",
        }
        | ({"decoded_payload": decoded_payload} if decoded_payload else {}),
    }


class TestTheThingsStack:
    def test_the_decoded_payload_is_read_at_the_time_of_receipt(self):
        assert read("things-stack", uplink({"a": 1.5})).series == {"a": [(T + 123_457, 1.5)]}

    def test_the_time_of_measurement_can_be_named(self):
        found = read("things-stack", uplink({"a": 1.5, "measured": SECONDS - 600}), 'time = "measured"')
        assert (found.series, found.bad) == ({"a": [(T - 600 * S, 1.5)]}, [])

    def test_a_join_is_no_fault_but_an_uplink_that_was_not_decoded_is(self):
        assert read("things-stack", {"end_device_ids": {"device_id": "n"}, "join_accept": {}}).bad == []
        assert "payload formatter" in read("things-stack", uplink(None)).bad[0][0]


def event(**keys):
    return {"time": "2025-05-06T10:30:00.000000600+02:00", "deviceInfo": {"deviceName": "node-1"}, **keys}


class TestChirpStack:
    def test_the_object_may_be_nested_and_the_time_has_nine_digits(self):
        message = event(fPort=1, object={"analogInput": {"1": 2.5}, "tilt": [0.1, 0.2]})
        found = read("chirpstack", message, 'fields = { "analogInput.1" = "a", "tilt[1]" = "b" }\nignore = ["tilt*"]')
        assert (found.series, found.bad) == ({"a": [(T + 1, 2.5)], "b": [(T + 1, 0.2)]}, [])

    @pytest.mark.parametrize(
        ("kind", "keys"),
        [("status", {"margin": 7}), ("join", {"devAddr": "01"}), ("integration", {"object": {"a": 1}})],
    )
    def test_other_events_hold_no_readings(self, kind, keys):
        found = read(
            "chirpstack", event(**keys), topic="application/1/#", sent_on=f"application/1/device/0a/event/{kind}"
        )
        assert (found.series, found.bad) == ({}, [])

    def test_version_3_has_the_object_as_text(self):
        message = {"deviceName": "n", "publishedAt": "2025-05-06T08:30:00Z", "objectJSON": '{"a": 3}'}
        assert read("chirpstack", message).series == {"a": [(T, 3)]}

    def test_an_uplink_without_a_codec_is_rejected(self):
        assert "codec" in read("chirpstack", event(fPort=1, data="AQI=")).bad[0][0]


def campbell(fields, *rows):
    head = {"signature": 1, "environment": {"station_name": "pier", "table_name": "fast"}, "fields": fields}
    return {
        "head": head,
        "data": [{"time": f"2025-05-06T09:30:0{n}", "no": n, "vals": row} for n, row in enumerate(rows)],
    }


class TestCsiJson:
    KEYS = 'timezone = "+01:00"\nfields = { "v(1,2)" = "b" }'
    FIELDS = ({"name": "a", "units": "mm", "process": "Smp"}, {"name": "v(1,2)", "type": "xsd:float", "process": "Smp"})

    def test_values_are_paired_with_the_fields_of_their_own_message(self):
        found = read("csijson", campbell(self.FIELDS, [1, 2], ["NAN", -7999]), self.KEYS)
        assert found.series == {"a": [(T, 1), (T + S, None)], "b": [(T, 2), (T + S, None)]}
        assert found.units == {"a": "mm", "b": None}
        assert read("csijson", campbell(self.FIELDS[::-1], [1, 2]), self.KEYS).series == {"a": [(T, 2)], "b": [(T, 1)]}

    def test_nan_in_an_integer_variable_is_missing(self):
        found = read("csijson", campbell(self.FIELDS, [-2147483648, -2.147484e9]), self.KEYS)
        assert found.series == {"a": [(T, None)], "b": [(T, None)]}

    def test_a_row_of_another_length_is_not_paired(self):
        found = read("csijson", campbell(self.FIELDS, [1], [3, 4]), self.KEYS)
        assert (found.series["a"], found.bad[0][1]) == ([(T + S, 3)], 1)

    def test_a_time_without_a_zone_is_not_guessed(self):
        found = read("csijson", campbell(self.FIELDS, [1, 2]))
        assert found.series == {}
        assert "timezone" in found.bad[0][0]

    def test_an_average_does_not_pass_for_a_sample_unless_it_is_listed(self):
        message = campbell([{"name": "a", "process": "Avg"}], [1])
        assert "not a sample" in read("csijson", message, 'timezone = "+01:00"').bad[0][0]
        assert read("csijson", message, 'timezone = "+01:00"\nfields = { a = "a" }').series == {"a": [(T, 1)]}


class TestInflux:
    def test_suffixes_exponents_comments_and_strings(self):
        lines = f'# note\nm a=-3i,b=4u,text="x, y=\\"1\\" z",on=t {T}000\r\n\nm a=1.5e3 {T + 1}000\n'
        found = read("influx", lines)
        assert (found.series, found.bad) == ({"a": [(T, -3), (T + 1, 1500)], "b": [(T, 4)]}, [])

    def test_escapes(self):
        line = rf"my\ deck\,1,at=pier\ 2\=north e\ x\,\=y=1 {T}000"
        assert read("influx", line, "fields = { 'my deck,1/pier 2=north/e x,=y' = 'a' }").series == {"a": [(T, 1)]}

    @pytest.mark.parametrize("stamp", [SECONDS, MS, T, T * 1000])
    def test_the_precision_is_told_by_size(self, stamp):
        assert read("influx", f"m a=1 {stamp}").series == {"a": [(T, 1)]}

    def test_a_stated_precision_counts(self):
        assert read("influx", f"m a=1 {SECONDS}", 'precision = "ms"').series == {"a": [(SECONDS * 1000, 1)]}

    def test_a_tag_may_name_the_sensor(self):
        lines = f"strain,host=gw,sensor=a value=1 {T}\nstrain,sensor=b,host=gw value=2 {T}"
        assert read("influx", lines, 'tags = ["sensor"]').series == {"a": [(T, 1)], "b": [(T, 2)]}

    def test_series_with_other_tags_are_not_mixed(self):
        assert read("influx", f"m,pier=1 a=1 {T}").series == {}
        assert read("influx", f"m,pier=1 a=1 {T}", "tags = []").series == {"a": [(T, 1)]}

    def test_a_bad_line_is_named_and_stops_no_other(self):
        found = read("influx", f"m a=1 {T}\nm a\nm b=2")
        assert found.series == {"a": [(T, 1)], "b": [(ARRIVAL, 2)]}
        assert "Line 2" in found.bad[0][0]


class TestAnyJson:
    def test_paths_for_time_and_values(self):
        message = {"meta": {"at": "2025-05-06 10:30:00"}, "ch": [{"x": 1}, {"x": 2}]}
        keys = 'time = "$.meta.at"\ntimezone = "Europe/Berlin"\nfields = { "$.ch[0].x" = "a", "ch[1].x" = "b" }'
        assert read("json", message, keys).series == {"a": [(T, 1)], "b": [(T, 2)]}

    def test_records_that_name_their_sensor_and_unit(self):
        message = {"t": MS, "d": {"rows": [{"id": "a", "value": 1, "u": "m"}, {"id": "b", "value": 2, "t": MS + 1}]}}
        found = read("json", message, 'time = "t"\nrecords = "d.rows"\ndevice_field = "id"\nunit_field = "u"')
        assert (found.series, found.units, found.bad) == (
            {"a": [(T, 1)], "b": [(T + 1000, 2)]},
            {"a": "m", "b": None},
            [],
        )

    def test_lists_of_values_with_a_step_or_with_their_times(self):
        expected = {"a": [(T, 1), (T + 10_000, 2)]}
        assert read("json", {"t": MS, "a": [1, 2]}, 'time = "t"\ninterval = "10 ms"').series == expected
        assert read("json", {"t": [MS, MS + 10], "a": [1, 2]}, 'time = "t"').series == expected

    def test_a_message_without_its_time_is_not_stamped(self):
        found = read("json", {"a": 1}, 'time = "t"')
        assert found.series == {}
        assert "no field 't'" in found.bad[0][0]

    def test_a_bare_number_is_named_by_the_wildcard_of_its_topic(self):
        assert read("json", "1.5", 'time = "arrival"', "site/+", "site/a").series == {"a": [(ARRIVAL, 1.5)]}

    @pytest.mark.parametrize("payload", ['{"a":' * 40 + "1" + "}" * 40, {"a": [0] * 10_001}], ids=["deep", "wide"])
    def test_limits_are_stated(self, payload):
        assert "10,000 values, 32 levels" in read("json", payload, 'time = "arrival"').bad[0][0]


class TestMapping:
    def test_devices_behind_a_wildcard_do_not_share_a_sensor_by_accident(self):
        def behind_wildcard(keys, device="node-1"):
            return read("things-stack", uplink({"a": 1}, device), keys, "v3/+/up", f"v3/{device}/up")

        assert behind_wildcard("").series == {}
        assert 'device = "node-1"' in behind_wildcard("").bad[0][0]
        assert list(behind_wildcard('device = "node-1"').series) == ["a"]
        other = behind_wildcard('device = "node-1"', "node-2")
        assert (other.series, other.bad) == ({}, [])

    def test_a_number_that_nothing_claims_is_rejected_until_it_is_ignored(self):
        assert "'battery'" in read("thingsboard", {"a": 1, "battery": 3.3}).bad[0][0]
        assert read("thingsboard", {"a": 1, "battery": 3.3}, 'ignore = ["Batt*"]').bad == []

    def test_a_unit_is_converted_or_refused_and_can_be_put_right(self):
        pack = [{"n": "a", "u": "V", "v": 1}]
        assert "cannot be converted" in read("senml", pack, a="mm").bad[0][0]
        assert read("senml", pack, 'units = { a = "m" }', a="mm").units == {"a": "m"}

    @pytest.mark.parametrize(
        ("format_", "keys", "cause"),
        [
            ("json", "", "path of the time"),
            ("senml", 'time = "t"', "line 11.*no use"),
            ("influx", 'fields = { x = "aa" }', "line 11.*Did you mean 'a'"),
            ("sennml", "", "Did you mean 'senml'"),
        ],
    )
    def test_a_wrong_gateway_is_refused_with_its_line(self, format_, keys, cause):
        with pytest.raises(ValueError, match=cause):
            gateway_reader(format_, keys)


@pytest.mark.parametrize(
    ("payload", "format_"),
    [
        (b'[{"n": "a", "v": 1}]', "senml"),
        (b'{"d": [{"ts": 1, "values": {"a": 1}}]}', "thingsboard"),
        (b'{"end_device_ids": {}}', "things-stack"),
        (b"m a=1", "influx"),
        (b'{"a": 1}', "json"),
        (b"\xff\x00", None),
    ],
)
def test_the_likely_format_is_suggested(payload, format_):
    assert likely_format(Message("gw", payload, 0)) == format_
