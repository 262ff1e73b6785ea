import pytest

from tests.web.bridges import API, MILL_ROAD, OWN, model


def test_an_editor_cannot_overwrite_another_unawares_and_a_wrong_file_changes_nothing(admin):
    opened = admin.get(f"{OWN}/definition")
    assert (opened.text, opened.headers["content-type"].split(";")[0]) == (MILL_ROAD, "application/toml")
    based_on = {"If-Match": opened.headers["etag"]}
    first, second = (MILL_ROAD.replace("mean = 100", f"mean = {mean}") for mean in (110, 120))
    assert admin.put(f"{OWN}/definition", content=first, headers=based_on).json()["revision"] == 2
    assert admin.put(f"{OWN}/definition", content=second, headers=based_on).status_code == 412
    assert admin.put(f"{OWN}/definition", content=second, headers={"If-None-Match": "*"}).status_code == 412

    refusal = admin.put(f"{OWN}/definition", content=first.replace("std = 6", "sdt = 6"))
    line = MILL_ROAD.splitlines().index("std = 6") + 1
    assert refusal.status_code == 422 and line in [fault["line"] for fault in refusal.json()["errors"]]
    assert admin.get(f"{OWN}/definition").text == first
    assert admin.get(f"{OWN}/revisions/1").text == MILL_ROAD
    lines = admin.get(f"{OWN}/revisions/2/changes").json()["lines"]
    changed = [(one["change"], one["text"]) for one in lines if one["change"] in ("removed", "added")]
    assert changed == [("removed", "mean = 100"), ("added", "mean = 110")]
    entry = admin.get(f"{API}/audit").json()["items"][0]
    assert (entry["by"], entry["action"], entry["structure"]) == ("admin (token 1)", "definition.apply", "mill-road")
    assert admin.put(f"{API}/structures/weir/definition", content=model("weir")).status_code == 201


def test_a_preview_stores_nothing_and_gives_what_applying_gives_even_where_the_summaries_change(admin, bridges):
    draft = MILL_ROAD.replace("7.4 kN/mm", "14.8 kN/mm").replace("mean = 100", "mean = 120")
    before = admin.get(f"{OWN}/assessment").json()
    preview = admin.post(f"{OWN}/draft/assessment", content=draft).json()
    assert preview["after"]["limit_states"]["bearing"]["beta"] == pytest.approx(5, abs=1e-3)
    locations = [
        result["variables"]["P"]["fit"]["location"] for result in (before, preview["before"], preview["after"])
    ]
    assert locations == pytest.approx([locations[0], locations[0], 2 * locations[0]])
    assert admin.get(f"{OWN}/assessment").json() == before
    assert admin.get(f"{OWN}/variables/P/extremes").json()["fit"]["location"] == pytest.approx(locations[0])
    assert admin.get(f"{OWN}/definition").text == MILL_ROAD and not list(bridges.directory.glob("preview-*"))

    admin.put(f"{OWN}/definition", content=draft)
    applied = admin.post(f"{OWN}/assessments").json()["limit_states"]
    for name in ("bending", "bearing"):
        assert preview["after"]["limit_states"][name]["beta"] == pytest.approx(applied[name]["beta"])

    new = admin.post(f"{API}/structures/weir/draft/assessment", content=model("weir")).json()
    assert new["before"] is None and new["after"]["limit_states"]["bearing"]["beta"] == pytest.approx(8, abs=1e-3)
    assert bridges.find("weir") is None

    values = admin.get(f"{OWN}/signals/w_mid", params={"points": 10_000}).json()["v"]
    level = sum(sorted(values)[-2:]) / 2
    tested = admin.post(f"{OWN}/draft/backtest", content=draft.replace("warning = 30", f"warning = {level}")).json()
    assert [alert["value"] for alert in tested["alerts"]] == [max(values)]
    assert admin.get(f"{API}/alerts?all=true&kind=threshold").json()["total"] == 0
