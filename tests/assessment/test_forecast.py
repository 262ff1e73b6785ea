"""The forecast against closed forms and quadrature. All readings are simulated."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from shm.assessment import forecast
from shm.assessment.forecast_cumulative import correlation_of_years
from shm.assessment.inputs import Monitoring
from shm.signals.summaries import summarise
from shm.signals.trace import Trace
from shm.structure import StructureError, load_structure
from shm.times import DAY, HOUR, YEAR, now, parse_time
from tests.support import run_shm, shm_json
from tests.support.readings import Bridge

AT = parse_time("2000-01-01") + 20 * YEAR
MODEL = """
built = 2000-01-01
[sensors.force]
kind = "force"
unit = "kN"
interval = "1 h"
uncertainty = 5
[constants]
loss = "2 kN/year"
year = "1 year"
[variables.R]
distribution = "normal"
mean = 460
std = 20
unit = "kN"
monitor = {{ signal = "force", model = "level" }}
[variables.P]
distribution = "normal"
mean = 150
std = 45
unit = "kN"
{period}
[limit_states.a]
g = "{g}"
{more}
"""
SPREAD = math.hypot(20, 45)


def model(g="R - loss * age - P", period='period = "1 year"', more=""):
    return MODEL.format(g=g, period=period, more=more)


def foreseen(years=30, monitoring=None, **changes):
    return forecast(load_structure('[structure]\nid = "b"' + model(**changes)), years, monitoring=monitoring, at=AT)


def years_until(day):
    return (date.fromisoformat(day) - date(2020, 1, 1)).days / 365.25


def test_a_linear_loss_of_resistance_matches_its_closed_form():
    result = foreseen()
    state = result["limit_states"]["a"]
    assert state["beta"] == pytest.approx((420 - 2 * np.arange(31) - 150) / SPREAD, abs=1e-4)
    assert years_until(state["below_target_on"]) == pytest.approx((270 - 4.7 * SPREAD) / 2, abs=0.005)
    assert (state["dates"][0], len(state["dates"])) == ("2020-01-01", 31)
    assert (result["inspect_by"], result["inspect_for"]) == (state["below_target_on"], "a")


@pytest.mark.parametrize("scatter", [20, 60])
def test_cumulative_beta_shares_the_resistance_and_draws_the_load_anew(scatter):
    state = foreseen(g=f"R + {scatter / 20 - 1} * (R - 230 * loss * year) - loss * age - P")["limit_states"]["a"]
    u = np.linspace(-9, 9, 4001)
    log_safe = stats.norm.logcdf(420 + scatter * u - 2 * np.arange(31)[:, np.newaxis], 150, 45).cumsum(axis=0)
    expected = stats.norm.isf(np.trapezoid(-np.expm1(log_safe) * stats.norm.pdf(u), u))
    assert state["cumulative_beta"] == pytest.approx(expected, abs=0.01)
    assert state["cumulative_target"][-1] == pytest.approx(stats.norm.ppf(stats.norm.cdf(4.7) ** 31))


def test_three_loads_that_follow_one_lorry_are_one_load_between_the_years():
    alpha = {"R": 0.5, "a": -0.5, "b": -0.5, "c": -0.5}
    between = correlation_of_years([alpha, alpha], {"R"}, {("a", "b"): 1.0, ("a", "c"): 1.0})
    assert between[0, 1] == pytest.approx(0.5**2 / (0.5**2 + 1.5**2))


def test_where_nothing_is_drawn_anew_the_worst_year_is_all_that_counts():
    state = foreseen(period="")["limit_states"]["a"]
    assert state["cumulative_beta"] == pytest.approx(state["beta"], abs=0.002)
    assert state["cumulative_target"] == [4.7] * 31


def test_a_longer_reference_period_leaves_the_cumulative_beta_as_it_is():
    yearly, longer = (foreseen(5, more=more)["limit_states"]["a"] for more in ("", 'reference_period = "50 years"'))
    assert longer["cumulative_beta"] == pytest.approx(yearly["cumulative_beta"])
    assert longer["cumulative_target"] == pytest.approx(yearly["cumulative_target"])
    assert longer["beta"][0] < yearly["beta"][0] - 0.5


def test_traffic_grows_from_today():
    state = foreseen(g="R - P", more="[forecast]\ngrowth = { P = 0.01 }")["limit_states"]["a"]
    growth = 1.01 ** np.arange(31)
    assert state["beta"] == pytest.approx((460 - 150 * growth) / np.hypot(20, 45 * growth), abs=1e-4)


def test_a_structure_that_does_not_change_has_no_date_and_one_under_target_has_today():
    assert foreseen(g="R - P")["inspect_by"] is None
    assert foreseen(g="R - 2 * P")["inspect_by"] == "2020-01-01"


def test_earlier_damage_that_is_too_much_is_due_today_without_readings():
    weld = '[sensors.s]\nunit = "MPa"\n[spectra.w]\nsignal = "s"\nearlier_damage = {}\n'
    weld += 'detail = {{ curve = "EN 1993-1-9", category = "80 MPa" }}'
    result = foreseen(2, g="R - P", more=weld.format(1))
    of_limit, of_curve = math.log(1.09), 0.2 * math.log(10)
    beta = (2 * of_curve - of_limit / 2) / math.sqrt(of_limit + of_curve**2)
    assert result["limit_states"]["w_fatigue"]["beta"] == [pytest.approx(beta), None, None]
    assert (result["inspect_by"], result["inspect_for"]) == ("2020-01-01", "w_fatigue")
    assert "w_fatigue" not in foreseen(2, g="R - P", more=weld.format(0.1))["limit_states"]


def test_nothing_is_vouched_for_beyond_a_year_that_is_undetermined():
    result = foreseen(8, g="R - P + 0 * sqrt((24.5 * year - age) / year) * R")
    state = result["limit_states"]["a"]
    assert state["below_target_on"] is None
    assert result["inspect_by"] == state["undetermined_from"] == state["dates"][5]
    assert state["cumulative_beta"][5:] == [None] * 4


def level(days, per_year, step=0.0, wave=0.0):
    times = AT - np.arange(days * 24, 0, -1) * HOUR
    years = (times - AT) / YEAR
    values = 460 + per_year * years + step * (years < -days / 730) + wave * np.sin(2 * np.pi * years)
    trace = Trace.of(times, values + np.random.default_rng(1).normal(0, 1, len(times)))
    return Monitoring(
        levels={"R": summarise(trace.between(AT - 7 * DAY, AT), HOUR)}, level_days={"R": summarise(trace, HOUR, DAY)}
    )


@pytest.mark.parametrize(("days", "step", "wave"), [(120, 0, 0), (240, 60, 0), (800, 0, 15)])
def test_a_falling_level_is_carried_forward_without_its_steps_and_seasons(days, step, wave):
    result = foreseen(20, level(days, -10, step, wave), g="R - P")
    assert result["trends"]["R"]["per_year"] == pytest.approx(-10, rel=0.05)
    # The forecast starts from the worst week, which with seasons lies a quarter of a year back.
    back = np.linspace(0, 1, 366)
    expected = (310 + (10 * back - wave * np.sin(2 * np.pi * back)).min() - 4.7 * math.hypot(5, 45)) / 10
    assert years_until(result["inspect_by"]) == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("per_year", "step"), [(0, 0), (0, 60), (10, 0)])
def test_noise_and_a_step_are_no_trend_and_a_rise_earns_no_credit(per_year, step):
    betas = foreseen(5, level(120, per_year, step), g="R - P")["limit_states"]["a"]["beta"]
    assert betas == pytest.approx([betas[0]] * 6)


@pytest.mark.parametrize(
    ("more", "words"),
    [("growth = { Q = 0.01 }", "no 'Q'"), ("growth = { P = 2 }", "write 0.02"), ('trends = ["P"]', "not monitored")],
)
def test_wrong_settings_are_refused(more, words):
    with pytest.raises(StructureError, match=words):
        foreseen(more=f"[forecast]\n{more}")


def test_the_command_forecasts_a_file(tmp_path):
    (path := tmp_path / "b.toml").write_text('[structure]\nid = "b"' + model())
    assert len(shm_json("forecast", path, "--years", 3)["limit_states"]["a"]["beta"]) == 4
    assert "Inspect by 2039-04" in run_shm("forecast", path).stdout


def test_a_stored_structure_is_forecast_with_its_trend_and_its_fatigue(installation):
    more = '[sensors.s]\nunit = "MPa"\ninterval = "10 min"\nspike = false\n'
    more += '[spectra.w]\nsignal = "s"\nearlier_damage = 0.1\nmodel_cov = 0\n'
    bridge = Bridge(installation, model("R - P", more=more + 'detail = { curve = "EN 1993-1-9", category = "80 MPa" }'))
    times = now() - np.arange(60 * 24, 0, -1) * HOUR
    bridge.feed(
        "force", times, 460 - 20 * (times - times[-1]) / YEAR + np.random.default_rng(0).normal(0, 1, len(times))
    )
    bridge.feed("s", now() - np.arange(1440, 0, -1) * HOUR // 6, 80.0 * (np.arange(1440) % 2))
    result = shm_json("forecast", "b", data=installation.directory)
    assert result["trends"]["R"]["per_year"] == pytest.approx(-20, rel=0.1)
    fatigue, rate = result["limit_states"]["w_fatigue"], 72 * 365.25 / 2e6
    assert fatigue["damage"][30] - fatigue["damage"][0] == pytest.approx(30 * rate, rel=0.01)
    of_limit = math.log(1.09)
    allowed = math.exp(0.4 * math.log(10) - of_limit / 2 - 3.8 * math.sqrt(of_limit + (0.2 * math.log(10)) ** 2))
    due = date.fromisoformat(fatigue["dates"][0]) + timedelta(365.25 * (allowed - 0.1) / rate - 10)
    assert abs((date.fromisoformat(fatigue["below_target_on"]) - due).days) < 60
