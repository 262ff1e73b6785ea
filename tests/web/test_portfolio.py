import re

import sqlalchemy as sa

from shm.monitor.definitions import apply_definition
from shm.times import DAY, MINUTE, now
from tests.web.bridges import API, add, client_of, feed, model

SENSOR = '[sensors.w_mid]\nunit = "mm"\n[thresholds.sag]\nsignal = "w_mid"\nwarning = 10\nalarm = 20\n'


def test_structures_come_by_urgency_and_what_is_unknown_or_stale_is_never_ok(installation):
    for name, capacity in (("sound", 150), ("weak", 110), ("weaker", 100), ("edited", 150)):
        add(installation, model(name, capacity))
    apply_definition(installation, model("edited", 160))
    apply_definition(installation, model("new"))
    for name, age, value in (
        ("alarmed", MINUTE, 25),
        ("warned", MINUTE, 15),
        ("stale", 3 * DAY, 1),
        ("fed", MINUTE, 1),
    ):
        add(installation, model(name, more=SENSOR))
        feed(installation, name, [now() - age], [value])
    add(installation, model("unfed", more=SENSOR))

    client = client_of(installation)
    found = {one["id"]: one for one in client.get(f"{API}/structures").json()["items"]}
    assert [(name, one["status"]) for name, one in found.items()] == [
        ("alarmed", "alarm"),
        ("weaker", "below_target"),
        ("weak", "below_target"),
        ("warned", "warning"),
        *((name, "unknown") for name in ("edited", "stale", "unfed", "new")),
        ("fed", "ok"),
        ("sound", "ok"),
    ]
    assert found["stale"]["reasons"] == ["Its newest reading is 3 days old."]
    for name, green in (("sound", True), ("edited", False), ("stale", False), ("unfed", False), ("new", False)):
        page = client.get(f"/structures/{name}").text
        assert ('class="badge ok"' in page, 'class="gauge ok"' in page) == (green, green), name

    page = client.get(f"{API}/structures", params={"search": "WEAK", "limit": 1}).json()
    assert ([one["id"] for one in page["items"]], page["total"], page["next_offset"]) == (["weaker"], 2, 1)
    assert client.get(f"{API}/structures?status=unknown").json()["total"] == 4


def test_the_trend_is_the_change_of_the_governing_beta(installation):
    add(installation, model("a", 150))
    add(installation, model("a", 130))
    trend = client_of(installation).get(f"{API}/structures/a").json()["trend"]
    assert (trend["direction"], round(trend["change"], 3)) == ("falling", -2)


def test_a_beta_that_turns_undetermined_does_not_hide_its_alarm(installation):
    add(installation, model("a", 100))
    unknowable = add(installation, model("a", 100).replace("C - H", "sqrt(H - 10 * C)"))
    assert unknowable["limit_states"]["bearing"]["status"] == "undetermined"
    assert client_of(installation).get(f"{API}/structures/a").json()["status"] == "alarm"


def test_a_retired_structure_comes_last_needs_no_attention_and_is_not_green(installation):
    for name in ("a", "b"):
        add(installation, model(name))
    client = client_of(installation)
    client.post(f"{API}/structures/a/retire", json={"reason": "Replaced"}).raise_for_status()
    assert [one["status"] for one in client.get(f"{API}/structures").json()["items"]] == ["ok", "retired"]
    assert "Your structure is in order" in client.get("/").text
    assert not re.search('class="(badge|gauge) ok"|Assess now', client.get("/structures/a").text)


def test_ten_times_the_structures_and_alerts_take_no_more_queries(installation):
    client, statements = client_of(installation), []

    def queries_with(numbers):
        for number in numbers:
            add(installation, model(f"s{number}", 100))
        counts = []
        for address in ("/", f"{API}/structures", f"{API}/alerts", "/admin", "/metrics", "/structures/s0") * 2:
            statements.clear()
            client.get(address).raise_for_status()
            counts.append(len(statements))
        return counts[len(counts) // 2 :]

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        few, many = queries_with(range(2)), queries_with(range(2, 20))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert min(few) > 0
    assert many == few


def test_every_page_of_an_empty_structure_says_what_to_do(installation):
    client = client_of(installation)
    assert "shm apply" in client.get("/").text
    apply_definition(installation, '[structure]\nid = "a"')
    for tab in ("", "/signals", "/loads", "/outlook", "/alerts", "/evidence", "/data", "/revisions"):
        assert 'class="empty"' in client.get(f"/structures/a{tab}").text, tab
    assert "not been assessed" in client.get(f"{API}/structures/a/assessment").json()["detail"]
