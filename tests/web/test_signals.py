import numpy as np

from shm.monitor.work import settle, summarise
from shm.times import DAY, HOUR, MINUTE, SECOND, iso, now, parse_time
from tests.web.bridges import API, OWN, add, client_of, feed

GAUGE = """
[structure]
id = "a"
timezone = "Europe/Berlin"
[sensors.w_mid]
unit = "mm"
interval = "1 min"
valid_range = [-100, 100]
spike = false
[thresholds]
sag = { signal = "w_mid", alarm = 45 }
jump = { signal = "w_mid", alarm = 500, change_over = "1 h" }
"""
SIGNAL = f"{API}/structures/a/signals/w_mid"
START = parse_time("2025-01-01")


def test_no_peak_is_lost_at_any_zoom_and_flags_thresholds_and_alerts_come_with_it(installation):
    add(installation, GAUGE)
    times = START + np.arange(60 * 1440) * MINUTE
    values = np.random.default_rng(0).normal(size=len(times))
    values[[12_345, 54_321, 70_000]] = 50, -60, 999
    feed(installation, "a", times, values)
    client = client_of(installation)
    for _ in ("from the readings", "from the summaries"):
        for reach, points in ((400 * DAY, 40), (5 * DAY, 100), (HOUR, 30), (2 * MINUTE, 1000)):
            span = {"from": iso(times[12_345] - reach), "to": iso(times[12_345] + reach), "points": points}
            series = client.get(SIGNAL, params=span).json()
            assert len(series["v"]) <= points and series["t"][series["v"].index(50)] == iso(times[12_345])
        assert series["v"] == values[12_343:12_347].tolist() and not series["thinned"]
        summarise(installation, "a")

    whole = client.get(SIGNAL, params={"points": 100}).json()
    assert (whole["readings"], min(whole["v"])) == (len(times), -60)
    assert whole["flags"][whole["v"].index(999)] == "out_of_range"
    assert [span["reason"] for span in whole["flagged"]] == ["out_of_range"]
    assert {name: levels["alarm"] for name, levels in whole["thresholds"].items()} == {"sag": 45}
    assert iso(times[12_345]) in [alert["raised_at"] for alert in whole["alerts"]]


def test_posted_readings_come_back_as_csv_and_times_without_an_offset_are_local(installation):
    add(installation, GAUGE)
    client = client_of(installation)
    rows = [{"t": iso(START + step * HOUR), "values": {"w_mid": 0.1 + step}} for step in range(3)]
    assert client.post(f"{API}/structures/a/readings", json=rows).json()["stored"] == 3
    answer = client.get(f"{SIGNAL}/export", params={"from": "2025-01-01T02:00"})
    assert answer.text == "time,value\n2025-01-01T01:00:00Z,1.1\n2025-01-01T02:00:00Z,2.1\n"
    assert client.get(f"{SIGNAL}?from=2025-01-01T02:00+01:00").json()["v"] == [1.1, 2.1]
    assert client.get(SIGNAL, params={"from": "2030-01-01"}).json()["v"] == []
    assert client.get(SIGNAL, params={"from": "2025-02-01", "to": "2025-01-01"}).status_code == 422
    assert "Did you mean 'w_mid'" in client.get(f"{SIGNAL}d").json()["detail"]


def test_a_silent_sensor_whose_clock_is_behind_says_so(installation):
    add(installation, GAUGE)
    client = client_of(installation)
    for minutes in (181, 180):
        row = {"t": iso(now() - minutes * MINUTE), "values": {"w_mid": 1}}
        client.post(f"{API}/structures/a/readings", json=row)
        settle(installation, "a")
    assert "is dated 3 h earlier" in client.get("/structures/a/signals").text


def test_a_chart_draws_no_line_through_a_silence(installation):
    add(installation, GAUGE)
    feed(installation, "a", START + np.array([0, 1, 2, 3, 500, 501, 502]) * MINUTE, range(7))
    chart = client_of(installation).get("/structures/a/signals/w_mid/chart").json()
    assert chart["series"][0]["y"] == [0, 1, 2, 3, None, 4, 5, 6]
    assert (chart["x"]["title"], chart["series"][0]["x"][0]) == ("Time (UTC+01:00)", (START + HOUR) / 1000)


def test_conflicting_readings_are_shown_with_the_digits_in_which_they_differ(installation):
    add(installation, GAUGE)
    for value in (1.1, 1.10000002):
        feed(installation, "a", [START], [value])
    page = client_of(installation).get("/structures/a/data").text
    assert ">1.1 mm<" in page and ">1.10000002 mm<" in page


def test_the_health_of_a_sensor_follows_its_readings(installation):
    add(installation, GAUGE)
    client = client_of(installation)

    def health():
        return client.get(f"{API}/structures/a/signals").json()["items"][0]["health"]

    assert health() == "no_readings"
    times = now() - SECOND - np.arange(300)[::-1] * MINUTE
    values = np.random.default_rng(0).normal(size=300)
    for part, expected in ((slice(100), "silent"), (slice(280, 299), "gaps"), (slice(100, 280), "ok")):
        feed(installation, "a", times[part], values[part])
        assert health() == expected
    feed(installation, "a", times[-1:], [999])
    assert health() in ("alert", "flagged")


def test_an_excluded_span_is_flagged_and_leaves_the_spectrum_until_it_is_taken_back(admin):
    whole = admin.get(f"{OWN}/spectra/girder").json()["cycles"]
    order = {"from": iso(now() - 40 * DAY), "to": iso(now() - 10 * DAY), "reason": "Works"}
    number = admin.post(f"{OWN}/exclusions", json=order).json()["id"]
    assert [span["reason"] for span in admin.get(f"{OWN}/signals/w_mid").json()["flagged"]] == ["excluded"]
    assert 0.45 < admin.get(f"{OWN}/spectra/girder").json()["cycles"] / whole < 0.55
    admin.post(f"{OWN}/exclusions/{number}/withdraw", json={"reason": "Postponed"}).raise_for_status()
    assert admin.get(f"{OWN}/spectra/girder").json()["cycles"] == whole


def test_an_upload_is_tried_stored_under_its_own_name_and_withdrawn(installation):
    add(installation, GAUGE)
    client, imports = client_of(installation), f"{API}/structures/a/imports"
    files = {"file": ("../../Brücke.csv", "time;LVDT 1\n2025-01-01 01:00:00;1,5\n2025-01-01 01:01:00;2,5\n")}
    options = {"map": "LVDT 1 = w_mid", "timezone": "+01:00", "start": ""}
    assert client.post(f"{imports}?dry_run=true", files=files, data=options).json()["stored"] == 2
    assert client.get(SIGNAL).json()["v"] == []
    assert client.post(imports, files=files, data=options).json()["files"][0]["name"] == "Brücke.csv"
    series = client.get(SIGNAL).json()
    assert (series["t"][0], series["v"]) == (iso(START), [1.5, 2.5])
    refusal = client.post(imports, files={"file": ("notes.txt", "No table here.")})
    assert refusal.status_code == 422 and refusal.json()["detail"].startswith("notes.txt: ")
    assert str(installation.directory) not in refusal.text and not list(installation.directory.glob("upload-*"))
    [entry] = client.get(imports).json()["items"]
    client.post(f"{imports}/{entry['id']}/withdraw", json={"reason": "Another bridge's"})
    assert client.get(SIGNAL).json()["v"] == []


def test_an_upload_with_a_large_loss_stores_nothing_until_that_is_accepted(installation):
    add(installation, GAUGE)
    client, imports = client_of(installation), f"{API}/structures/a/imports"
    rows = "".join(f"2025-01-01T00:{n:02}:00Z,{'x' if n % 3 == 0 else 1.5}\n" for n in range(60))
    files = {"file": ("a.csv", f"time,w_mid\n{rows}")}
    refusal = client.post(imports, files=files, data={"accept_loss": "", "skip_lines": ""})
    assert (refusal.status_code, "20 of 60 cells" in refusal.text, client.get(imports).json()["items"]) == (
        422,
        True,
        [],
    )
    assert client.post(imports, files=files, data={"accept_loss": "true"}).json()["stored"] == 40
