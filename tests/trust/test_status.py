"""A status rests on real values: what is missing, faulty, excluded or withdrawn is no sign of life.

All readings are simulated.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from shm.cli.app import build_app
from shm.monitor import Installation, doctor, liveness
from shm.monitor.alerting.last_values import needed_sensors
from shm.monitor.portfolio import portfolio
from shm.monitor.watching import scan_folders
from shm.store import Store
from shm.structure import load_structure
from shm.times import DAY, HOUR, MINUTE, SECOND, iso, now, parse_time
from tests.released import story
from tests.support.alerting import Site
from tests.support.readings import Bridge
from tests.support.sites import site as configured_site
from tests.web.bridges import API, client_of

HEAD = '[structure]\nid = "b"\n'
MODEL = """
[variables]
C = { distribution = "normal", mean = 150, std = 8 }
H = { distribution = "normal", mean = 70, std = 6 }
[limit_states.bearing]
g = "C - H"
"""


def gauge(name, more='interval = "1 h"'):
    return f'[sensors.{name}]\nunit = "mm"\n{more}\n[thresholds.of_{name}]\nsignal = "{name}"\nalarm = 50\n'


def hours(first_day, last_day=0):
    """Hourly times, from and to so many days ago."""
    return now() // MINUTE * MINUTE - HOUR * np.arange(round(24 * first_day), round(24 * last_day) - 1, -1)


def wave(times):
    return (10 + np.sin(times // MINUTE * 0.37)).round(4)


def ending(times, days_ago, value=np.nan):
    """A sound signal that reads `value` after so many days before the last of the times."""
    return np.where(times > times[-1] - days_ago * DAY, value, wave(times))


def write_log(path, times, **columns):
    rows = [",".join([iso(int(t)), *(str(one[n]).upper() for one in columns.values())]) for n, t in enumerate(times)]
    path.write_text("\n".join([",".join(["time", *columns]), *rows, ""]))
    return path


class Owner:
    """Works on the structure `b` through the commands, and looks at it through the API. No service runs."""

    def __init__(self, installation, text):
        self.installation, self.folder = installation, installation.directory.parent
        self.apply(text)
        self.client = client_of(installation)

    def run(self, line):
        return story.shm(line, self.installation.directory)

    def apply(self, text):
        (self.folder / "b.toml").write_text(HEAD + text + MODEL)
        self.run(f"apply {self.folder / 'b.toml'}")

    def upload(self, times, **columns):
        self.run(f"import b {write_log(self.folder / 'logger.csv', times, **columns)}")

    def standing(self):
        return self.client.get(f"{API}/structures/b").raise_for_status().json()

    def signals(self):
        return {one["name"]: one for one in self.client.get(f"{API}/structures/b/signals").json()["items"]}

    def assess(self):
        """The active alerts afterwards."""
        self.run("assess b")
        return sorted((one for one in self.run("alerts list") if one["active"]), key=lambda one: one["source"])


def test_case_13_gauges_that_have_held_nan_for_20_and_400_days(installation):
    owner, times = Owner(installation, gauge("g1") + gauge("g2") + gauge("g3")), hours(430)
    owner.upload(times, g1=wave(times), g2=ending(times, 20), g3=ending(times, 400))
    lasts = {"g1": iso(times[-1]), "g2": iso(times[-1] - 20 * DAY), "g3": iso(times[-1] - 400 * DAY)}

    # First from the readings, and after an assessment from their summaries.
    for status in ("unknown", "warning"):
        standing, signals = owner.standing(), owner.signals()
        assert (standing["status"], standing["lagging_sensors"]) == (status, ["g2", "g3"])
        assert "“g2” has had no usable value for 20 days" in standing["reasons"][-2]
        assert "“g3” has had no usable value for 400 days" in standing["reasons"][-1]
        assert {name: one["last_reading_at"] for name, one in signals.items()} == lasts
        assert [one["health"] for one in signals.values()] == ["ok", "silent", "silent"]
        told = owner.assess()
        assert [(one["id"], one["kind"], one["severity"], one["source"]) for one in told] == [
            (1, "sensor", "warning", "g2"),
            (2, "sensor", "warning", "g3"),
        ]
    assert lasts["g2"] in told[0]["message"]
    assert 'shm_lagging_sensors{structure="b"} 2.0' in owner.client.get("/metrics").text
    report = owner.client.get(f"{API}/structures/b/report").text
    assert "“g3” has had no usable value" in report
    assert "Met target when last known" in report
    assert "b needs g2, g3" in doctor._sensors(installation)[1]
    printed = CliRunner().invoke(build_app(), ["assess", "b", "--data", str(installation.directory)])
    assert "“g2” has had no usable value" in printed.stderr

    owner.upload(times[-1:] + SECOND, g2=[10.5], g3=[10.5])
    assert owner.assess() == []
    for number in (1, 2):
        owner.run(f"alerts ack {number}")
    assert owner.standing()["status"] == "ok"


def test_case_14_the_only_recent_readings_are_those_of_a_withdrawn_import(installation):
    owner, old, recent = Owner(installation, gauge("g1")), hours(40, 30), hours(2)
    owner.upload(old, g1=wave(old))
    owner.upload(recent, g1=wave(recent))
    assert (owner.assess(), owner.standing()["status"]) == ([], "ok")

    owner.run("imports withdraw b 2 --reason 'Of another bridge'")
    for _ in ("before", "after an assessment"):
        standing, signal = owner.standing(), owner.signals()["g1"]
        assert (standing["status"], standing["stale"], standing["last_reading_at"]) == ("unknown", True, iso(old[-1]))
        assert "30 days old" in standing["reasons"][0]
        assert (signal["health"], signal["last_reading_at"]) == ("silent", iso(old[-1]))
        owner.assess()
    age = owner.client.get("/metrics").text.split('shm_reading_age_seconds{structure="b"} ')[1].split()[0]
    assert float(age) == pytest.approx(30 * 86_400, abs=600)
    assert doctor._sensors(installation)[0] == "warning"

    owner.run("imports withdraw b 1 --reason 'That one too'")
    assert (owner.standing()["status"], owner.standing()["last_reading_at"]) == ("unknown", None)


@pytest.mark.parametrize(
    ("keys", "value", "health", "words"),
    [
        ("missing = [-9999]", -9999, "silent", "no usable value since"),
        ("valid_range = [0, 60]", -70, "alert", "outside its valid range"),
        ("", 3.25, "alert", "is stuck"),
    ],
)
def test_readings_that_no_result_can_use_are_no_sign_of_life_and_raise_one_alert(
    installation, keys, value, health, words
):
    owner, times = Owner(installation, gauge("g1") + gauge("g2", f'interval = "1 h"\n{keys}')), hours(10)
    values = ending(times, 3, value)
    # In two files, so that the fault goes on from one to the next.
    for part in (slice(-24), slice(-24, None)):
        owner.upload(times[part], g1=wave(times)[part], g2=values[part])
    for _ in ("before", "after an assessment"):
        assert owner.standing()["lagging_sensors"] == ["g2"]
        signal = owner.signals()["g2"]
        assert (signal["health"], signal["last_reading_at"]) == (health, iso(times[-1] - 3 * DAY))
        (alert,) = owner.assess()
        assert words in alert["message"]


def test_a_sensor_whose_calibration_is_not_yet_valid_has_never_had_a_value(installation):
    keys = 'interval = "1 h"\nraw_unit = "mV/V"\ncalibration = [{ from = 2200-01-01, gain = 2.0 }]'
    owner, times = Owner(installation, gauge("g1") + gauge("g2", keys)), hours(3)
    owner.upload(times, g1=wave(times), g2=wave(times))
    assert ["No calibration" in one["message"] for one in owner.assess()] == [True]
    assert "“g2” has never had a usable value" in owner.standing()["reasons"][-1]


def test_a_code_that_is_declared_missing_later_changes_the_status_at_once(installation):
    keys = 'interval = "1 h"\nstuck_after = false\n'
    owner, times = Owner(installation, gauge("g1") + gauge("g2", keys)), hours(10)
    owner.upload(times, g1=wave(times), g2=ending(times, 3, -9999))
    assert (owner.assess(), owner.standing()["status"]) == ([], "ok")
    owner.apply(gauge("g1") + gauge("g2", f"{keys}missing = [-9999]"))
    assert owner.standing()["lagging_sensors"] == ["g2"]


def test_an_exclusion_up_to_the_present_counts_also_for_readings_that_come_later(installation):
    owner, times = Owner(installation, gauge("g1") + gauge("g2")), hours(10)
    owner.upload(times[:-48], g1=wave(times[:-48]), g2=wave(times[:-48]))
    owner.run(f"exclusions add b --from {iso(times[-60])} --to {iso(now() + DAY)} --sensor g2 --reason Loose")
    assert owner.standing()["lagging_sensors"] == []
    owner.upload(times[-48:], g1=wave(times[-48:]), g2=wave(times[-48:]))
    assert owner.standing()["lagging_sensors"] == ["g2"]
    assert [owner.signals()["g2"][key] for key in ("health", "last_reading_at")] == ["flagged", iso(times[-61])]
    assert [one["source"] for one in owner.assess()] == ["g2"]
    owner.run("exclusions withdraw b 1 --reason 'It was tight'")
    assert (owner.standing()["lagging_sensors"], owner.assess()) == ([], [])


def test_a_sensor_lags_after_three_intervals_and_at_least_a_day_and_only_if_it_is_needed(installation):
    hourly, weekly = 'interval = "1 h"', 'interval = "7 days"'
    ages = {"live": 0, "a": 23 * HOUR, "b": 25 * HOUR, "c": 20 * DAY, "d": 22 * DAY, "e": 25 * HOUR, "spare": 99 * DAY}
    keys = {"live": hourly, "a": hourly, "b": hourly, "c": weekly, "d": weekly, "e": "", "never": hourly}
    bridge, at = Bridge(installation, "".join(map(gauge, keys, keys.values())) + "[sensors.spare]"), now()
    assert portfolio(installation)[0]["reasons"] == ["No readings have arrived yet."]
    for name, age in ages.items():
        bridge.feed(name, [at - age], [1])
    (standing,) = portfolio(installation)
    assert (standing["status"], standing["lagging_sensors"]) == ("unknown", ["b", "d", "e", "never"])
    assert all(f"“{name}”" in " ".join(standing["reasons"]) for name in standing["lagging_sensors"])


def test_the_sensors_that_results_and_thresholds_need():
    def sensor(name, thermometer):
        compensation = f'temperature = {{ sensor = "{thermometer}", coefficient = 1 }}'
        return f'[sensors.{name}]\nunit = "MPa"\n{compensation}\n[sensors.{thermometer}]\nkind = "temperature"\nunit = "degC"\n'  # noqa: E501

    names = ("level", "traffic", "counted", "plain", "limited", "spare")
    normal = 'distribution = "normal", mean = 10, std = 1'
    text = f"""
[sensors]
left = {{ unit = "MPa" }}
right = {{ unit = "MPa" }}
cause = {{ unit = "MPa" }}
witness = {{ unit = "MPa" }}
{"".join(sensor(name, f"t_{name}") for name in names)}
[signals.sum]
expression = "left + right"
unit = "MPa"
[variables]
L = {{ {normal}, unit = "MPa", monitor = {{ signal = "level", model = "level" }} }}
Q = {{ {normal}, unit = "MPa", period = "1 year", monitor = {{ signal = "traffic", model = "maxima", part = "traffic" }} }}
k = {{ {normal}, monitor = {{ signal = "sum", model = "slope", against = "cause" }} }}
[spectra]
weld = {{ signal = "counted" }}
bolt = {{ signal = "plain", compensated = false }}
[thresholds.high]
signal = "limited"
alarm = 50
confirm = {{ signal = "witness", above = 20 }}
"""  # noqa: E501
    needed = needed_sensors(load_structure(HEAD + text, "b"))
    assert set(needed) == {"left", "right", "cause", "witness", "t_level", "t_counted", *names[:-1]}


def test_a_logger_whose_only_gauge_writes_nan_is_told_of_and_withdrawing_the_file_clears_nothing(installation):
    owner, old, recent = Owner(installation, gauge("g1")), hours(12, 10), hours(9)
    owner.upload(old, g1=wave(old))
    owner.upload(recent, g1=np.where(recent > recent[0], np.nan, 9.5))
    assert [one["source"] for one in owner.assess()] == ["g1"]
    assert owner.standing()["last_reading_at"] == iso(recent[0])
    owner.run("imports withdraw b 2 --reason Useless")
    assert [one["source"] for one in owner.assess()] == ["g1"]
    owner.apply('[sensors.g1]\nunit = "mm"\n')
    assert owner.assess() == []


def test_late_values_count_between_missing_ones_and_in_their_place(installation):
    owner, times = Owner(installation, gauge("g1") + gauge("g2")), hours(10)
    owner.upload(times, g1=wave(times), g2=ending(times, 5))
    owner.upload(times[-3:] - MINUTE, g2=wave(times[-3:]))
    assert owner.standing()["lagging_sensors"] == []
    owner.run("imports withdraw b 2 --reason 'Wrong clock'")
    assert owner.standing()["lagging_sensors"] == ["g2"]
    owner.upload(times[-3:], g2=wave(times[-3:]))
    assert owner.standing()["lagging_sensors"] == []


def test_missing_values_over_http_and_in_watched_files(tmp_path):
    (tmp_path / "drop").mkdir()
    watch = f'[[watch]]\nfolder = "{tmp_path / "drop"}"\nstructure = "b"\n'
    with configured_site(tmp_path / "data", watch) as installation:
        owner, times = Owner(installation, gauge("g1") + gauge("g2") + gauge("g3")), hours(5)
        write_log(tmp_path / "drop/logger.csv", times, g1=wave(times), g2=ending(times, 2))
        scan_folders(installation)
        rows = [{"t": iso(times[0]), "values": {"g3": 1.0}}, {"t": iso(times[-1]), "values": {"g3": None}}]
        owner.client.post(f"{API}/structures/b/readings", json=rows).raise_for_status()
        assert owner.standing()["lagging_sensors"] == ["g2", "g3"]
        assert [one["source"] for one in owner.assess()] == ["g2", "g3"]


def test_a_data_directory_of_the_first_release_gets_the_same_status(tmp_path):
    data = shutil.copytree(Path(story.__file__).parent / "0.1.0/data", tmp_path / "data")
    with Installation(data) as installation:
        (standing,) = portfolio(installation, "pinned")
        assert standing["last_reading_at"] == iso(story.LAST_AT)
        times = story.LAST_AT + HOUR * np.arange(1, 49)
        story.shm(
            f"import pinned {write_log(tmp_path / 'a.csv', times, w_mid=times * np.nan, t_deck=wave(times))}", data
        )
        assert portfolio(installation, "pinned")[0]["lagging_sensors"] == ["w_mid"]


def test_the_portfolio_reads_no_readings_and_what_it_cannot_check_is_unknown(installation, monkeypatch):
    owner, times = Owner(installation, gauge("g1") + gauge("g2")), hours(10)
    owner.upload(times, g1=wave(times), g2=ending(times, 5, -9999))
    owner.assess()
    owner.upload(times[-1:] + SECOND, g1=[9], g2=[-9999])
    with monkeypatch.context() as patched:
        patched.setattr(Store, "read", None)
        patched.setattr(Store, "span", None)
        assert owner.standing()["last_reading_at"] == iso(times[-1] + SECOND)

    monkeypatch.setattr(liveness, "MOST_READINGS", 10)
    owner.apply(gauge("g1") + gauge("g2", 'interval = "1 h"\nmissing = [-9999]'))
    assert "Its sensors have not been checked yet. The next assessment does that." in owner.standing()["reasons"]
    owner.assess()
    assert owner.standing()["lagging_sensors"] == ["g2"]


@pytest.fixture
def live(tmp_path):
    sites = []

    def make(text):
        sites.append(Site(tmp_path / "data", text).at_present())
        return sites[0]

    yield make
    sites[0].installation.close()


def active(site):
    return sorted(one["source"] for one in site.alerts() if one["active"])


def test_a_lagging_sensor_that_then_counts_as_silent_keeps_its_one_alert(live):
    site = live(gauge("a", 'rate = "1 Hz"') + gauge("b", 'rate = "1 Hz"'))
    site.send("a", [-2 * 86_400, 0], [1, np.nan])
    site.send("b", 0, [1])
    story.shm("assess b", site.installation.directory)
    assert active(site) == ["a"]
    site.wait(1)
    story.shm("assess b", site.installation.directory)
    assert len(site.alerts()) == 1
    site.send("a", 1, [2])
    assert active(site) == []


def test_a_live_sensor_has_an_hour_for_its_first_value_before_anyone_is_told(live):
    site = live(gauge("a", 'rate = "1 Hz"') + gauge("b", 'rate = "1 Hz"'))
    site.send("a", 0, [1])
    story.shm("assess b", site.installation.directory)
    assert (site.alerts(), portfolio(site.installation)[0]["status"]) == ([], "unknown")


def test_silent_after_puts_off_the_alert_of_a_file_that_comes_weekly_but_not_the_status(installation):
    owner, times = (
        Owner(installation, gauge("g1") + gauge("g2", 'interval = "1 h"\nsilent_after = "8 days"')),
        hours(12),
    )
    owner.upload(times[:-72], g1=wave(times[:-72]))
    owner.upload(times[:-216], g2=wave(times[:-216]))
    assert (owner.assess(), owner.standing()["lagging_sensors"]) == ([], ["g2"])
    owner.upload(times[-72:], g1=wave(times[-72:]))
    assert [one["source"] for one in owner.assess()] == ["g2"]


def test_a_file_that_ends_in_missing_values_does_not_end_a_silence(live, tmp_path):
    site, times = live(gauge("a", 'silent_after = "2 h"')), hours(3)
    story.shm(f"import b {write_log(tmp_path / 'a.csv', times, a=ending(times, 1))}", site.installation.directory)
    site.wait(1)
    assert active(site) == ["a"]
    later = np.array([times[-1] + SECOND, times[-1] + 3 * HOUR])
    story.shm(f"import b {write_log(tmp_path / 'b.csv', later, a=[9, np.nan])}", site.installation.directory)
    assert active(site) == ["a"]


def test_a_silence_that_a_withdrawn_import_ended_returns(live, tmp_path):
    site = live(gauge("a", 'silent_after = "2 h"'))
    data = site.installation.directory
    site.send("a", -3 * 3600, [1])
    times = hours(0.05)
    story.shm(f"import b {write_log(tmp_path / 'a.csv', times, a=wave(times))}", data)
    site.wait(1)
    assert active(site) == []
    story.shm("imports withdraw b 2 --reason Mistaken", data)
    site.wait(1)
    assert active(site) == ["a"]


TRIGGERED = ['rate = "100 Hz"\nrecords = "events"', 'records = "peaks"']


@pytest.mark.parametrize("keys", TRIGGERED)
def test_a_quiet_weekend_of_a_triggered_logger_is_no_silence_but_an_outage_is(live, keys):
    site = live(gauge("a", keys))
    site.send("a", [-0.02, -0.01], [1, 2])
    site.wait(3.5 * 86_400)
    assert site.alerts() == []
    site.wait(0.6 * 86_400)
    assert active(site) == ["a"]


@pytest.mark.parametrize("keys", TRIGGERED)
@pytest.mark.parametrize("beside", ["", '[sensors.t]\ninterval = "1 h"\n'], ids=["alone", "with a thermometer"])
def test_a_triggered_logger_is_in_order_over_a_long_weekend_and_not_after_five_days(installation, keys, beside):
    owner = Owner(installation, gauge("a", keys) + beside)
    if beside:
        owner.upload(hours(9), t=wave(hours(9)))
    for quiet_days, status, health in ((5, "unknown", "silent"), (3.5, "ok", "ok")):
        times = (hours(quiet_days + 1, quiet_days)[:, None] + np.arange(0, SECOND // 20, SECOND // 100)).ravel()
        owner.upload(times, a=wave(times) + np.arange(len(times)) % 5)
        if status == "ok":
            assert owner.assess() == []
        standing = owner.standing()
        assert (standing["status"], owner.signals()["a"]["health"]) == (status, health)
        assert (standing["stale"] or standing["lagging_sensors"] == ["a"]) == (status == "unknown")
        assert parse_time(owner.signals()["a"]["last_reading_at"]) == times[-1]


def test_peaks_of_each_interval_are_expected_like_any_regular_reading(live):
    site = live(gauge("a", 'records = "peaks"\ninterval = "10 min"'))
    site.send("a", 0, [1])
    site.wait(1805)
    assert active(site) == ["a"]
