"""Every route, with no token, with each role and with a token for another structure."""

import re

import pytest

from shm.monitor import Installation
from shm.monitor.tokens import create_token, find_token, revoke_token
from shm.web import pages
from tests.support import wait_for
from tests.web.bridges import API, OWN, bearer, client_of, model

EVERYONE = {"viewer", "operator", "owner", "gateway", "admin"}
OPEN = {"/healthz", "/readyz", "/docs", "/sign-in"}
# The first pattern that fits "METHOD path" gives the roles that may.
POLICY = {
    r"(GET|DELETE) /api/v1/session": EVERYONE,
    r"\w+ (/api/v1/(tokens|health|channels).*|/admin)": {"admin"},
    r"POST .*/readings": {"gateway", "owner", "admin"},
    r"GET (/api/v1/audit|/audit|/new)": {"owner", "admin"},
    r"GET .*|POST /api/v1/session": EVERYONE - {"gateway"},
    r"POST .*(/alerts/.*|/assessments|-service)": {"operator", "owner", "admin"},
    r".*": {"owner", "admin"},
}
NAMES = {"signals": "w_mid", "variables": "P", "spectra": "girder", "history": "bearing", "channels": "none"}
FROM_OUR_PAGE = {"X-Requested-With": "dashboard"}


def routes_of(client):
    documented = [(method.upper(), path) for path, own in client.app.openapi()["paths"].items() for method in own]
    shown = [(method, route.path) for router in pages.ROUTERS for route in router.routes for method in route.methods]
    assert len(documented) > 50 and len(shown) > 20
    for method, path in documented + shown:
        address = re.sub(r"(\w+)/\{name\}", lambda found: f"{found[1]}/{NAMES[found[1]]}", path)
        address = address.replace("tokens/{number}", "tokens/999").format(structure_id="mill-road", number=1)
        address += "?limit_state=bearing" if address.endswith("/plan") else ""
        yield method, address, next(roles for rule, roles in POLICY.items() if re.fullmatch(rule, f"{method} {path}"))


def test_without_a_valid_token_every_route_but_the_open_ones_refuses(bridges):
    client = client_of(bridges, role=None)
    revoked, expired = create_token(bridges, "admin"), create_token(bridges, "admin", lifetime=1)
    revoke_token(bridges, find_token(bridges, revoked).id)
    for headers in ({}, *({"Authorization": f"Bearer {secret}"} for secret in (revoked, expired, "shm_wrong"))):
        for method, address, _ in routes_of(client):
            answer = client.request(method, address, headers=headers)
            if address in OPEN:
                assert answer.status_code == 200, address
            elif method == "GET" and not address.startswith((API, "/metrics")):
                assert answer.status_code == 303 and answer.headers["location"].startswith("/sign-in"), address
            else:
                assert answer.status_code == 401, address
                assert answer.headers["content-type"] == "application/problem+json"


def test_each_role_may_exactly_what_it_is_meant_for(bridges):
    client = client_of(bridges, role=None)
    for role in sorted(EVERYONE):
        headers = bearer(bridges, role, "mill-road" if role == "operator" else None)
        for method, address, roles in routes_of(client):
            status = client.request(method, address, headers=headers).status_code
            if role not in roles and address not in OPEN:
                assert status == 403, (role, method, address)
            elif method == "GET":
                assert status == 200, (role, address)
            else:
                assert status in (200, 201, 204, 404, 422), (role, method, address)


def test_a_token_for_another_structure_learns_nothing_of_this_one(bridges, admin):
    assert admin.post(f"{OWN}/readings", content="not JSON").status_code == 422
    assert admin.post(f"{OWN}/out-of-service", json={"reason": "Painting"}).status_code == 204
    create_token(bridges, "gateway", "mill-road")
    assert admin.get(f"{API}/alerts/1").json()["structure"] == "mill-road"
    headers = bearer(bridges, "admin", "canal")
    for method, address, _ in routes_of(admin):
        body = {"text" if address.endswith("/comment") else "reason": "Mine"}
        answer = admin.request(method, address, headers=headers, json=body)
        if "mill-road" in address:
            assert answer.status_code == 403, (method, address)
        elif "/alerts/1" in address:
            assert answer.status_code == 404, (method, address)
        elif address not in OPEN:
            assert not re.search("mill.road", answer.text, re.IGNORECASE), address
    for listing in ("alerts", "audit", "rejections", "outages"):
        assert admin.get(f"{API}/{listing}?structure=mill-road").json()["total"]
        assert admin.get(f"{API}/{listing}?structure=mill-road", headers=headers).status_code == 403
    assert 'shm_beta{limit_state="bearing",structure="canal"} 8.0' in admin.get("/metrics", headers=headers).text


def test_a_token_cannot_be_widened_through_a_file_or_another_token(bridges, admin):
    headers = bearer(bridges, "admin", "canal", lifetime=10**9)
    for method, route in (("PUT", "definition"), ("POST", "draft/assessment"), ("POST", "draft/backtest")):
        answer = admin.request(method, f"{API}/structures/canal/{route}", content=model("mill-road"), headers=headers)
        assert answer.status_code == 422 and "was sent for 'canal'" in answer.json()["detail"]
    assert bridges.structure("mill-road").revision == 1
    for order in ({}, {"structure": "mill-road", "expires": "1 min"}, {"structure": "canal"}):
        assert admin.post(f"{API}/tokens", json={"role": "viewer", **order}, headers=headers).status_code == 403
    assert admin.delete(f"{API}/tokens/1", headers=headers).status_code == 404


def test_a_sign_in_is_an_httponly_cookie_that_other_sites_cannot_use_and_that_ends_with_its_token(bridges):
    browser, secret = client_of(bridges, role=None), create_token(bridges, "operator")
    cookie = browser.post(f"{API}/session", headers={"Authorization": f"Bearer {secret}"}).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and secret not in cookie
    assert "script-src 'self';" in browser.get("/").headers["content-security-policy"]
    for headers in ({}, FROM_OUR_PAGE | {"Sec-Fetch-Site": "cross-site"}):
        assert browser.post(f"{API}/alerts/1/ack", headers=headers).status_code == 403
    assert browser.post(f"{API}/alerts/1/ack", headers=FROM_OUR_PAGE).json()["acknowledged"]
    revoke_token(bridges, find_token(bridges, secret).id)
    assert browser.get("/").status_code == 303


def test_a_cookie_is_useless_after_signing_out(bridges):
    browser = client_of(bridges, role=None)
    kept = browser.post(f"{API}/session", headers=bearer(bridges, "viewer")).cookies["shm_session"]
    assert browser.delete(f"{API}/session", headers=FROM_OUR_PAGE).status_code == 204
    assert browser.get(f"{API}/structures", headers={"Cookie": f"shm_session={kept}"}).status_code == 401


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("evidence", b" " * (2**20 + 1), 413, "1,048,576 bytes"),
        ("draft/assessment", b"#" * (4 * 2**20 + 1), 413, "4,194,304 bytes"),
        ("evidence", b"[" * 100_000, 422, "32 levels"),
        ("evidence", b'{"variable": "C", "value": NaN, "uncertainty": 1}', 422, "value"),
        ("evidence", b'{"variable": "C", "valeu": 1}', 422, "valeu"),
    ],
    ids=["large JSON", "large file", "deep JSON", "NaN", "unknown key"],
)
def test_a_body_past_a_limit_is_refused_in_words(admin, route, body, status, words):
    for content in (body, iter([body])):
        answer = admin.post(f"{OWN}/{route}", content=content, headers={"Content-Type": "application/json"})
        assert answer.status_code == status and words in answer.json()["detail"]


def test_a_caller_past_its_rate_waits_and_others_do_not(tmp_path, monkeypatch):
    monkeypatch.setenv("SHM_REQUESTS_PER_SECOND", "0.2")
    with Installation(tmp_path) as installation:
        client = client_of(installation)
        refusal = wait_for(lambda: [one for one in [client.get(f"{API}/session")] if one.status_code == 429])[0]
        assert 1 <= int(refusal.headers["retry-after"]) <= 5
        assert client.get(f"{API}/session", headers=bearer(installation, "viewer")).status_code == 200


def test_readiness_tells_no_detail_but_the_pages_warn(bridges):
    client = client_of(bridges, health=lambda: {"ingest": "The broker at a secret place is away."})
    answer = client.get("/readyz")
    assert answer.status_code == 503 and "secret" not in answer.text
    assert "Part of the service is not working" in client.get("/").text
