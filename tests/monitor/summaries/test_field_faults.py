"""Simulated months with a known truth, and the faults that field readings have."""

import numpy as np
import pytest
import rainflow as independent
from scipy import stats

from shm.monitor import loads
from shm.times import DAY, MINUTE, SECOND, YEAR, iso
from tests.support.readings import START, Bridge

DAYS, STEP = 112, 30 * SECOND
NEW_ZERO = START + 70 * DAY + 317 * MINUTE
FILE = f"""
built = 2024-01-01
service_life = "100 years"
[sensors.stress]
kind = "strain"
unit = "MPa"
interval = "30 s"
records = "samples"
missing = [-9999]
spike = 400
calibration = [{{ from = {iso(NEW_ZERO)}, offset = -140 }}]
temperature = {{ sensor = "deck", baseline = [2024-01-01, 2024-01-15] }}
[sensors.deck]
kind = "temperature"
unit = "degC"
interval = "10 min"
[variables.R]
distribution = "normal"
mean = 300
std = 15
unit = "MPa"
[variables.Q]
distribution = "gumbel"
mean = 150
cov = 0.2
unit = "MPa"
period = "1 year"
monitor = {{ signal = "stress", model = "maxima" }}
[limit_states.yielding]
g = "R - Q"
[spectra.weld]
signal = "stress"
detail = {{ curve = "own", category = "71 MPa", slopes = [3] }}
"""
# Lorries have exponential effects, so a day's maximum is Gumbel with this scale and location.
LORRIES, SCALE = 144, 6.0
LOCATION = 20 + SCALE * np.log(LORRIES)


@pytest.fixture
def bridge(installation):
    rng, times = np.random.default_rng(0), START + np.arange(0, DAYS * DAY, STEP)

    def deck(at):
        return 6 + 9 * np.sin(2 * np.pi * at / DAY) + 4 * np.sin(2 * np.pi * at / (9 * DAY)) + (at - START) / (9 * DAY)

    traffic = np.zeros(len(times))
    traffic[7::20] = 20 + rng.exponential(SCALE, DAYS * LORRIES)
    values = traffic + 8 * deck(times - 40 * MINUTE) + rng.normal(0, 0.02, len(times)) + 140 * (times >= NEW_ZERO)
    quiet = np.arange(15, len(times), 20)
    values[rng.choice(quiet, 60)] = rng.choice([-900, 1500], 60)
    values[rng.choice(quiet, 300)] = -9999
    day = (times - START) // DAY
    values[day == 30] = 123.4
    arrived = (day < 45) | (day >= 52)

    bridge = Bridge(installation, FILE)
    bridge.feed("stress", times[arrived], values[arrived])
    bridge.feed("deck", times[::20] - 2 * 60 * MINUTE, deck(times[::20] - 2 * 60 * MINUTE))
    bridge.traffic, bridge.deck = traffic, deck
    faults = {"missing": values == -9999, "spike": np.isin(values, [-900, 1500]), "stuck": day == 30}
    bridge.faults = {reason: int(rows[arrived].sum()) for reason, rows in faults.items()}
    return bridge


def test_the_load_and_the_damage_stay_within_their_intervals_and_the_faults_are_accounted_for(bridge):
    result = bridge.assess()
    variable, fatigue = result["variables"]["Q"], result["fatigue"]["weld"]
    assert (variable["basis"], variable["fit"]["blocks"]) == ("monitoring", DAYS - 8)
    low, high = variable["fit"]["intervals"]["location"]
    assert low < LOCATION < high
    low, high = variable["fit"]["intervals"]["scale"]
    assert low < SCALE < high
    assert variable["data"]["left_out"] == bridge.faults

    damage = sum(count * (size / 71) ** 3 / 2e6 for size, count in independent.count_cycles(bridge.traffic))
    low, high = fatigue["projected_damage_interval"]
    assert low < damage * 100 * YEAR / (DAYS * DAY) < high
    assert high / low < 1.2

    fit = bridge.reader("stress").fits["stress"].model
    assert (fit.coefficients[0], fit.lag) == (pytest.approx(8, rel=0.002), 40 * MINUTE)

    factors = loads.factors_of_variable(bridge.installation, "b", "Q", code_value=150)
    characteristic = stats.gumbel_r.ppf(0.98, LOCATION + SCALE * np.log(365.25), SCALE)
    low, high = factors["intervals"]["characteristic"]
    assert low < characteristic < high
    assert factors["alpha_lm"] == pytest.approx(factors["characteristic"] / 150)


def test_a_true_overload_of_one_reading_stays_in_the_maxima_and_lowers_beta(bridge):
    before, at = bridge.assess(), START + 80 * DAY + 10 * SECOND
    bridge.feed("stress", [at], [290 + 140 + 8 * bridge.deck(at - 40 * MINUTE)])
    after = bridge.assess()
    assert after["variables"]["Q"]["data"]["record"] == pytest.approx(290, abs=0.2)
    assert after["limit_states"]["yielding"]["beta"] < before["limit_states"]["yielding"]["beta"] - 1
