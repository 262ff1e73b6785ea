from shm.monitor.definitions import apply_definition
from shm.times import HOUR, MINUTE, now, parse_time
from tests.support import shm_json
from tests.web.bridges import API, OWN, add, feed, model


def test_a_shelf_without_a_time_lasts_eight_hours_as_on_the_command_line(admin, bridges):
    feed(bridges, "mill-road", [now()], [50])
    [alert] = admin.get(f"{API}/alerts", params={"kind": "threshold"}).json()["items"]
    for body in (None, {"reason": "Load test"}):
        shelved = admin.post(f"{API}/alerts/{alert['id']}/shelve", json=body).json()
        assert abs(parse_time(shelved["shelved_until"]) - now() - 8 * HOUR) < MINUTE


def test_a_time_without_an_offset_is_the_structures_in_the_api_and_in_the_command(admin, bridges):
    apply_definition(bridges, model("east", more='timezone = "Asia/Tokyo"'))
    local = "2099-01-01T09:00"
    admin.post(f"{API}/structures/east/out-of-service", json={"until": local, "reason": "Paint"}).raise_for_status()
    [by_api] = admin.get(f"{API}/outages").json()["items"]
    order = "alerts", "out-of-service", "east", "--until", local, "--reason", "Paint"
    [by_command] = shm_json(*order, data=bridges.directory)
    assert (by_api["until"], by_command["until"]) == ("2099-01-01T00:00:00Z",) * 2
    assert by_api.keys() == by_command.keys()


def test_an_alert_is_shelved_commented_and_acknowledged_and_keeps_its_history(admin, bridges):
    feed(bridges, "mill-road", [now()], [50])
    [alert] = admin.get(f"{API}/alerts", params={"kind": "threshold"}).json()["items"]
    assert (alert["source"], alert["severity"], alert["value"]) == ("midspan", "alarm", 50)
    own = f"{API}/alerts/{alert['id']}"

    for wrong in ({"duration": "soon"}, {"duration": "2 years"}, {"until": "2001-01-01"}):
        assert admin.post(f"{own}/shelve", json=wrong).status_code == 422, wrong
    shelved = admin.post(f"{own}/shelve", json={"duration": "8 h", "reason": "Load test"}).json()
    assert abs(parse_time(shelved["shelved_until"]) - now() - 8 * HOUR) < MINUTE
    assert admin.post(f"{own}/unshelve").json()["shelved_until"] is None
    assert admin.post(f"{own}/comment", json={"text": "  "}).status_code == 422
    assert admin.post(f"{own}/comment", json={"text": "On my way"}).status_code == 200
    assert admin.post(f"{own}/ack").json()["acknowledged_by"] == "admin (token 1)"
    assert "still watched" in admin.post(f"{own}/close", json={"reason": "Tiresome"}).json()["detail"]

    shown = admin.get(own).json()
    assert [one["event"] for one in shown["history"]] == ["raised", "shelved", "unshelved", "comment", "acknowledged"]
    assert (shown["signal"], shown["active"]) == ("w_mid", True)
    assert admin.get(f"{API}/structures/mill-road").json()["status"] == "alarm"


def test_an_empty_end_does_not_take_a_structure_out_of_service_for_good(admin):
    for key in ("until", "duration"):
        assert admin.post(f"{OWN}/out-of-service", json={key: "", "reason": "Paint"}).status_code == 422
    assert admin.get(f"{API}/outages").json()["total"] == 0


def test_a_comment_may_be_in_any_script_but_holds_no_control_character(admin):
    text = "12\u202fkN, ترک\u200cها, 橋\u3000点検"
    admin.post(f"{API}/alerts/1/comment", json={"text": text}).raise_for_status()
    assert admin.get(f"{API}/alerts/1").json()["history"][-1]["reason"] == text
    for control in "\0\x1b\x9b\u202e":
        assert admin.post(f"{API}/alerts/1/comment", json={"text": f"a{control}b"}).status_code == 422


def test_the_list_of_all_alerts_says_which_are_simulated(admin, bridges):
    before = admin.get("/alerts").text.count("simulated readings")
    add(bridges, model("real", 100))
    add(bridges, model("made-up", 100, more="simulated = true"))
    assert admin.get("/alerts").text.count("simulated readings") == before + 1
