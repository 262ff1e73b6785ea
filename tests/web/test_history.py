import math

import pytest

from shm.store.tables import assessments
from shm.times import MINUTE, now
from tests.web.bridges import API, OWN, add, client_of, model


def test_a_change_of_beta_is_shared_among_the_variables_that_moved(installation):
    add(installation, model("a", 100))
    latest = add(installation, model("a", 120).replace("mean = 70", "mean = 75"))["id"]
    why = client_of(installation).get(f"{API}/structures/a/assessments/{latest}/changes").json()["limit_states"]
    # Beta is (C - H) / 10.
    shares = {name: moved["share"] for name, moved in why["bearing"]["variables"].items()}
    assert shares == pytest.approx({"C": 2, "H": -0.5}, abs=1e-3)
    assert why["bearing"]["unexplained"] == pytest.approx(0, abs=1e-3)


def test_a_change_of_the_formula_is_not_laid_on_a_variable(installation):
    add(installation, model("a", 100))
    latest = add(installation, model("a", 110).replace("C - H", "C - H - 5"))["id"]
    why = client_of(installation).get(f"{API}/structures/a/assessments/{latest}/changes").json()["limit_states"]
    assert why["bearing"]["variables"]["C"]["share"] == pytest.approx(1, abs=1e-3)
    assert why["bearing"]["unexplained"] == pytest.approx(-0.5, abs=1e-3)


def test_evidence_moves_beta_is_marked_on_its_line_and_can_be_withdrawn(admin):
    entry = {"variable": "C", "value": "0.12 MN", "uncertainty": "6 kN"}
    added = admin.post(f"{OWN}/evidence", json=entry).json()
    # N(100, 8) with a measurement of 120 ± 6 is N(112.8, 4.8).
    expected = (112.8 - 70) / math.hypot(4.8, 6)
    assert added["beta"]["bearing"]["after"] == pytest.approx(expected, abs=1e-3)
    assert "on record already" in admin.post(f"{OWN}/evidence", json=entry).json()["detail"]
    why = admin.get(f"{OWN}/assessments/{added['assessment']}/changes").json()["limit_states"]["bearing"]
    assert {name: one["share"] for name, one in why["variables"].items()} == pytest.approx(
        {"C": expected - 3}, abs=1e-3
    )

    admin.post(f"{OWN}/evidence/{added['id']}/withdraw", json={"reason": "Another bridge's"})
    history = admin.get(f"{OWN}/history").json()
    assert [event["kind"] for event in history["events"]] == ["revision", "evidence", "evidence"]
    assert history["limit_states"]["bearing"]["beta"][-1] == pytest.approx(3, abs=1e-3)
    actions = [one["action"] for one in admin.get(f"{API}/audit").json()["items"]]
    assert [action for action in actions if action.startswith("evidence")] == ["evidence.withdraw", "evidence.add"]


def test_thinning_a_history_keeps_a_dip_and_an_undetermined_result(installation):
    result = add(installation, model("a"))
    with installation.store.state.write() as connection:
        for step in range(500):
            result["limit_states"]["bearing"]["beta"] = {137: 1.5, 301: None}.get(step, 8.0)
            assessments.add(connection, "a", 1, now() - (step + 1) * MINUTE, result)
    betas = (
        client_of(installation).get(f"{API}/structures/a/history?points=20").json()["limit_states"]["bearing"]["beta"]
    )
    assert len(betas) <= 21 and 1.5 in betas and None in betas
