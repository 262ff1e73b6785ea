"""A simulated record of storms, from the readings to beta."""

import numpy as np
import pytest
from scipy import stats

from shm.times import DAY, HOUR, YEAR
from tests.support.frames import limit_state, pulses, variable
from tests.support.readings import START, Bridge

HOURS, CALM = 8766, 20.0


def assessed(installation, assumed, hours=HOURS, above=100):
    """Storms of six hours, about 60 a year, that exceed 100 kN by exponential amounts. Returns the result and peaks."""
    rng = np.random.default_rng(0)
    starts = 12 * np.flatnonzero(rng.random(hours // 12) < 60 * 12 * HOUR / YEAR)
    peaks, force = 100 + rng.exponential(30, len(starts)), rng.normal(CALM, 2, hours)
    for start, peak in zip(starts, peaks, strict=True):
        force[start : start + 6] = 100 + (peak - 100) * np.array([0.3, 0.6, 1, 0.8, 0.5, 0.2])
    monitor = f'monitor = {{ signal = "force", model = "pulses", above = "{above} kN", model_cov = 0 }}'
    bridge = Bridge(
        installation,
        '[sensors.force]\nkind = "force"\nunit = "MN"\ninterval = "1 h"\n'
        + variable("R", 600, 0.001, "kN")
        + variable("W", assumed, assumed / 4, "kN", f"{pulses(20, 0.001)}\n{monitor}", "gumbel")
        + limit_state("R - W"),
    )
    bridge.feed("force", START + HOUR * np.arange(hours), force / 1000)
    bridge.summarise()
    return bridge.assess(), peaks


def beta_of(peaks, hours):
    exceeding = stats.lomax(len(peaks), 100, (peaks - 100).sum()).sf(600)
    return stats.norm.isf(-np.expm1(-len(peaks) * YEAR / (hours * HOUR) * exceeding))


def test_rate_duration_and_intensity_come_from_the_readings(installation):
    result, peaks = assessed(installation, assumed=250)
    wind = result["variables"]["W"]
    assert (wind["basis"], wind["pulse_fit"]["pulses"]) == ("monitoring", len(peaks))
    assert wind["pulses"]["rate"] == pytest.approx(len(peaks), rel=1e-3)
    assert wind["pulses"]["duration_years"] == pytest.approx(6 * HOUR / YEAR)
    assert wind["pulses"]["base"] == pytest.approx(CALM, abs=0.1)
    assert result["limit_states"]["u"]["beta"] == pytest.approx(beta_of(peaks, HOURS), abs=0.01)


def test_a_short_record_beyond_the_assumption_lowers_beta_but_does_not_replace_it(installation):
    hours = 120 * DAY // HOUR
    result, peaks = assessed(installation, assumed=40, hours=hours)
    wind = result["variables"]["W"]
    assert wind["basis"] == "prior" and "plainly above" in wind["above_assumption"]
    assert result["limit_states"]["u"]["beta"] == pytest.approx(beta_of(peaks, hours), abs=0.01)
