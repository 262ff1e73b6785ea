"""Each form of the dashboard sends what a route of the API takes."""

import re
from html.parser import HTMLParser

from shm.times import now
from tests.web.bridges import API, OWN, feed

TABS = ("", "/signals", "/alerts", "/evidence", "/data", "/definition")
PAGES = (
    *(f"/structures/mill-road{tab}" for tab in TABS),
    "/structures/canal/definition",
    "/alerts/1",
    "/alerts/2",
    "/admin",
)


class Forms(HTMLParser):
    def __init__(self):
        super().__init__()
        self.found, self._fields = [], set()

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._fields = set()
            for method in ("post", "delete"):
                if address := given.get(f"data-{method}"):
                    self.found.append((method, address.partition("?")[0], self._fields))
        elif tag in ("input", "select", "textarea") and "name" in given:
            self._fields.add(given["name"])

    def handle_endtag(self, tag):
        if tag == "form":
            self._fields = set()


def test_each_form_names_a_route_and_has_its_required_keys_and_no_others(admin, bridges):
    feed(bridges, "mill-road", [now()], [50])
    admin.post(f"{OWN}/readings", json={"values": {"unknown": 1}})
    admin.post(f"{OWN}/imports", files={"file": ("a.csv", "time,w_mid\n2025-01-01T00:00:00Z,1\n")}).raise_for_status()
    for route, body in {
        f"{OWN}/exclusions": {"from": "2025-01-01", "to": "2025-01-02", "reason": "Works"},
        f"{OWN}/evidence": {"variable": "C", "value": 100, "uncertainty": 60},
        f"{OWN}/out-of-service": {"reason": "Paint"},
        f"{API}/alerts/1/shelve": {},
        f"{API}/structures/canal/retire": {"reason": "Replaced"},
    }.items():
        admin.post(route, json=body).raise_for_status()
    forms = Forms()
    for address in PAGES:
        forms.feed(admin.get(address).raise_for_status().text)

    document, reached = admin.app.openapi(), set()
    for method, address, fields in forms.found:
        (route,) = (one for one in document["paths"] if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", one), address))
        named = re.findall(r"schemas/(\w+)", str(document["paths"][route][method].get("requestBody")))
        body = document["components"]["schemas"][named[0]] if named else {}
        assert set(body.get("required", ())) <= fields <= set(body.get("properties", ())), address
        reached.add(route)
    # The pages' scripts and gateways post these, and no channel is set here to test.
    without_a_form = {"check", "assessment", "backtest", "session", "readings", "imports", "test"}
    posted = {route for route, methods in document["paths"].items() if "post" in methods}
    assert {route.rpartition("/")[2] for route in posted - reached} == without_a_form
