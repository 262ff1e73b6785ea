"""A thing has the same keys and values in the API as in a command's JSON."""

import json

from typer.testing import CliRunner

from shm.cli.app import build_app
from tests.web.bridges import API, MILL_ROAD, OWN

LISTS = {
    "alerts list": f"{API}/alerts",
    "alerts outages": f"{API}/outages",
    "evidence list mill-road": f"{OWN}/evidence",
    "exclusions list mill-road": f"{OWN}/exclusions",
    "imports list mill-road": f"{OWN}/imports",
    "imports conflicts mill-road": f"{OWN}/conflicts",
    "rejections list": f"{API}/rejections",
    "token list": f"{API}/tokens",
    "priors": f"{API}/priors?limit=1000",
}


def test_lists_and_checks_are_the_same_on_both_faces(admin, bridges, tmp_path, monkeypatch):
    monkeypatch.setenv("SHM_DATA", str(bridges.directory))
    monkeypatch.chdir(tmp_path)
    app = build_app()

    def shm(line):
        return json.loads(CliRunner().invoke(app, f"{line} --json", catch_exceptions=False).stdout)

    for number in (1, 2):
        (tmp_path / "logger.csv").write_text(
            f"time,w_mid\n2025-01-01T00:00:00Z,{number}\nnever,1\n2025-02-0{number}T00:00:00Z,1\n"
        )
        shm("import mill-road logger.csv")
        shm(f"exclusions add mill-road --from 2025-01-0{number} --to 2025-01-03 --reason Works")
        shm("token create --role viewer")
    shm("evidence add mill-road C --value 120 --uncertainty 60")
    shm("alerts out-of-service mill-road w_mid --reason Repair")
    withdrawn = {}
    for kind in ("evidence", "exclusions", "imports"):
        withdrawn[kind] = shm(f"{kind} list mill-road")[0]["id"]
        shm(f"{kind} withdraw mill-road {withdrawn[kind]} --reason Mistaken")

    for line, route in LISTS.items():
        assert admin.get(route).json()["items"] == shm(line) != [], line
    for kind in withdrawn:
        assert admin.get(f"{OWN}/{kind}").json()["items"][0]["withdrawn"]["reason"] == "Mistaken"
    (tmp_path / "draft.toml").write_text(MILL_ROAD)
    assert admin.post(f"{API}/check", content=MILL_ROAD).json() == shm("check draft.toml")
