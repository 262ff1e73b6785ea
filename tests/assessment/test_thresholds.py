import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from shm.assessment import assess
from shm.assessment.inputs import Monitoring
from shm.signals.summaries import summarise
from shm.signals.trace import Trace
from shm.structure import load_structure
from shm.times import DAY, HOUR

FILE = """
[structure]
id = "b"
[sensors.w]
[variables.R]
distribution = "normal"
mean = {R}
std = {std}
[variables.P]
distribution = "normal"
mean = 150
cov = 0.3
period = "1 year"
monitor = {{ signal = "w", model = "maxima", model_cov = 0 }}
[limit_states.a]
g = "{g}"
[thresholds.t]
signal = "w"
limit_state = "a"
variable = "{variable}"
response = {response}
"""


def levels(monitoring=None, **changes):
    text = FILE.format(**{"R": 420, "std": 20, "g": "R - P", "variable": "P", "response": '"P / 7.4"'} | changes)
    return assess(load_structure(text), monitoring=monitoring).thresholds["t"]


def daily_maxima(location, scale):
    values = stats.gumbel_r.ppf((np.random.default_rng(0).permutation(200) + 0.5) / 200, location, scale)
    return Monitoring(maxima={"P": summarise(Trace.of(np.arange(200) * DAY + HOUR, values), DAY, DAY)})


def test_the_warning_level_of_fifty_years_is_a_mean_yearly_maximum():
    def log_pf(mean):
        def failing(r):
            return stats.norm.pdf(r, 420, 20) * -math.expm1(50 * stats.norm.logcdf(r, mean, 0.3 * mean))

        return math.log(integrate.quad(failing, 200, 600, epsabs=0)[0])

    expected = optimize.brentq(lambda mean: log_pf(mean) - stats.norm.logsf(3.8), 150, 250)
    text = FILE.format(R=420, std=20, g="R - P", variable="P", response='"P"')
    text = text.replace('g = "R - P"', 'g = "R - P"\nreference_period = "50 years"\ntarget_beta = 3.8')
    assert assess(load_structure(text)).thresholds["t"].warning == pytest.approx(expected, rel=1e-3)


def test_the_checked_levels_of_a_deflection():
    found = levels()
    assert found.values == pytest.approx({"warning": 166.767, "alarm": 326.0}, abs=1e-3)
    assert (found.warning, found.alarm) == pytest.approx((22.536, 44.054), abs=1e-3)
    assert found.direction == "above"
    assert found.yearly_chance["warning"] == pytest.approx(stats.norm.sf(166.767, 150, 45), abs=1e-4)
    assert found.crossings["alarm"] == pytest.approx(stats.norm.sf(326, 150, 45), rel=1e-3)


def test_the_levels_do_not_depend_on_how_g_is_written():
    found = levels(g="1 - P / R")
    assert found.values == pytest.approx({"warning": 166.767, "alarm": 326.0}, abs=0.02)


def test_a_table_is_interpolated():
    found = levels(response="[[0, 0], [170, 23], [400, 90]]")
    assert (found.warning, found.alarm) == pytest.approx((166.767 * 23 / 170, 23 + 156 * 67 / 230), abs=1e-3)


def test_a_level_beyond_the_table_takes_its_end_and_says_so():
    found = levels(response="[[0, 0], [170, 23]]")
    assert found.alarm == 23
    assert "outside the response table" in found.notes[0]


def test_a_sensor_that_reads_a_load_as_negative_is_watched_below():
    found = levels(response='"-P / 7.4"')
    assert (found.direction, found.alarm) == ("below", pytest.approx(-44.054, abs=1e-3))


def test_a_falling_resistance_is_watched_below():
    found = levels(variable="R", response='"R"')
    mean = optimize.brentq(lambda mean: (mean - 150) / math.hypot(mean / 21, 45) - 4.7, 200, 420)
    assert (found.direction, found.warning, found.alarm) == (
        "below",
        pytest.approx(mean),
        pytest.approx(150 + 4.7 * 45),
    )


def test_a_series_system_gives_the_level_of_the_system_and_not_of_one_mode():
    text = FILE.format(R=420, std=20, g="min(R - P, R2 - P)", variable="P", response='"P"')
    twin = '[variables.R2]\ndistribution = "normal"\nmean = 420\nstd = 20'
    alarm = assess(load_structure(text + twin)).thresholds["t"].alarm
    assert alarm == pytest.approx(stats.norm.ppf(stats.norm.sf(4.7) / 2, 420, 20), abs=0.3)


def test_under_target_there_is_an_alarm_level_and_no_warning_level():
    found = levels(R=350)
    assert (found.warning, found.alarm) == (None, pytest.approx((350 - 94) / 7.4))
    assert "under its target already" in found.notes[0]


def test_where_no_load_reaches_the_target_there_is_no_alarm_level():
    found = levels(std=100)
    assert (found.warning, found.alarm) == (None, None)
    assert any("No alarm level" in note for note in found.notes)


def test_against_a_fixed_capacity_the_alarm_level_is_that_capacity():
    assert levels(g="400 - P").values == pytest.approx({"warning": 400 / (1 + 4.7 * 0.3), "alarm": 400}, abs=1e-4)


def test_light_monitored_traffic_never_loosens_a_level():
    found = levels(daily_maxima(40, 1))
    assert (found.warning, found.alarm) == pytest.approx((22.536, 44.054), abs=1e-3)
    assert found.crossings["warning"] < 1e-6


def test_monitored_traffic_with_a_wide_scatter_tightens_the_warning_level():
    found = levels(daily_maxima(-20, 12))
    assert found.warning < 20
    assert "the warning level with the monitoring data" in found.origin


@pytest.mark.parametrize("monitoring", [None, daily_maxima(60, 5)])
def test_at_the_alarm_level_beta_is_the_target_with_the_gauges_factor(monitoring):
    text = FILE.format(R=420, std=20, g="R - P", variable="P", response='"P / 7.4"').replace(", model_cov = 0", "")
    load = 7.4 * assess(load_structure(text), monitoring=monitoring).thresholds["t"].alarm
    spread = math.sqrt(math.log1p(0.07**2))
    factor = stats.lognorm(spread, scale=math.exp(-(spread**2) / 2))
    pf = integrate.quad(lambda x: factor.pdf(x) * stats.norm.cdf(load * x, 420, 20), 0.6, 2, epsabs=0)[0]
    assert stats.norm.isf(pf) == pytest.approx(4.7, abs=0.01)


def test_the_alarm_level_of_a_level_has_its_sensors_uncertainty():
    text = FILE.format(R=420, std=20, g="R - P", variable="P", response='"P"').replace('period = "1 year"', "")
    text = text.replace('"maxima", model_cov = 0', '"level"').replace("[sensors.w]", "[sensors.w]\nuncertainty = 15")
    assert assess(load_structure(text)).thresholds["t"].alarm == pytest.approx(420 - 4.7 * 25, abs=0.1)


def test_without_a_monitor_a_reading_is_taken_as_exact():
    text = FILE.format(R=420, std=20, g="R - P", variable="P", response='"P"').replace("monitor =", "# monitor =")
    assert assess(load_structure(text)).thresholds["t"].alarm == pytest.approx(420 - 4.7 * 20, abs=0.01)
