"""Beta of formulas under pulse loads."""

import numpy as np
import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.structure import StructureError, load_structure
from tests.support.frames import HEAD, limit_state, pulses, result_of, variable
from tests.support.pulses import history, worst_of_each_period


def wind_and_snow(resistance, more=""):
    loads = variable("W", 384, 115.2, more=pulses(5, 0.005, more)) + variable(
        "S", 432, 129.6, more=pulses(1, 0.1, more)
    )
    return HEAD + variable("R", resistance, 80) + loads


def by_wen(resistance, std, years, *terms):
    """Beta of R against processes given as (rate, survival function of the effect)."""

    def density(r):
        return stats.norm.pdf(r, resistance, std) * -np.expm1(-years * sum(rate * sf(r) for rate, sf in terms))

    return stats.norm.isf(integrate.quad(density, max(resistance - 9 * std, 0), resistance + 6 * std, epsabs=0)[0])


ALONE = (5, stats.norm(384, 115.2).sf), (1, stats.norm(432, 129.6).sf)
TOGETHER = (0.525, stats.norm(816, np.hypot(115.2, 129.6)).sf)


@pytest.mark.parametrize(("resistance", "years"), [(1900, 50), (1700, 1), (2600, 50)])
def test_a_sum_of_loads_has_the_beta_of_wens_formula(resistance, years):
    found = result_of(wind_and_snow(resistance) + limit_state("R - W - S", years))
    assert found["beta"] == pytest.approx(by_wen(resistance, 80, years, *ALONE, TOGETHER), abs=0.015)
    assert found["coincidences"] == [
        {"loads": ["S", "W"], "rate": pytest.approx(0.525), "duration_years": pytest.approx(0.1 / 21)}
    ]
    point = found["design_point"]
    assert point["W"] + point["S"] == pytest.approx(point["R"], rel=1e-3)
    assert found["alpha"].keys() == {"R", "S", "W"}
    assert min(found["modes"], key=lambda name: found["modes"][name]["beta"]) == "S with W"


def test_skewed_intensities_have_the_beta_of_their_convolution():
    loads = "".join(variable(name, 50, 50, more=pulses(10, 0.01), family="exponential") for name in "AB")
    found = result_of(HEAD + variable("R", 900, 40) + loads + limit_state("R - A - B", 50))
    expected = by_wen(900, 40, 50, (20, stats.expon(0, 50).sf), (2, stats.gamma(2, 0, 50).sf))
    assert found["beta"] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("effect", "function", "resistance"),
    [("W + S", np.add, 1400), ("sqrt(W^2 + S^2)", np.hypot, 1000), ("W - S", np.subtract, 880)],
)
def test_beta_is_that_of_a_simulation_of_every_pulse_or_slightly_lower(effect, function, resistance):
    rng, lives = np.random.default_rng(0), 12_000
    loads = [(5, 0.005, lambda n: rng.normal(384, 115.2, n)), (1, 0.1, lambda n: rng.normal(432, 129.6, n))]
    times, values = history(loads, 20 * lives, rng)
    worst = worst_of_each_period(times, function(*values), 20, lives)
    simulated = stats.norm.isf(stats.norm.cdf(worst, resistance, 80).mean())
    assert -0.08 < result_of(wind_and_snow(resistance) + limit_state(f"R - ({effect})", 20))["beta"] - simulated < 0.03


def test_a_rare_load_counts_by_its_rate():
    impact = variable("A", 100, 30, more='pulses = { interval = "2000 years", duration = "1 s" }')
    text = HEAD + variable("R", 150, 15) + impact
    expected = pytest.approx(by_wen(150, 15, 1, (1 / 2000, stats.norm(100, 30).sf)), abs=0.015)
    assert result_of(text + limit_state("R - A"))["beta"] == expected
    assert result_of(text + limit_state("R / A - 1"))["beta"] == expected


def test_a_load_that_helps_is_not_relied_on():
    text = HEAD + variable("R", 100, 25) + variable("A", 50, 5, more=pulses(50, 0.001)) + limit_state("R + A")
    assert result_of(text)["beta"] == pytest.approx(4, abs=0.01)


def test_simultaneous_maxima_condemn_what_coincidence_passes():
    state = limit_state("R - W - S", 50)
    assert result_of(wind_and_snow(1850) + state)["status"] == "ok"
    assert result_of(wind_and_snow(1850, ", simultaneous = true") + state)["status"] == "below_target"


def test_dense_pulses_give_the_better_of_two_safe_bounds_and_say_so():
    def beta(more=""):
        loads = variable("A", 100, 30, more=pulses(5000, 1e-4, more)) + variable(
            "B", 200, 60, more=pulses(1, 0.3, more)
        )
        return result_of(HEAD + variable("R", 650, 40) + loads + limit_state("R - A - B"))

    found = beta()
    assert found["beta"] == pytest.approx(beta(", simultaneous = true")["beta"], abs=0.015)
    assert "pulses of A are too dense" in found["warnings"][0]


def test_a_threshold_is_where_the_load_held_at_it_meets_the_target():
    sensor = '[sensors.w]\nkind = "other"\n[thresholds.w]\nsignal = "w"\nlimit_state = "u"\nvariable = "W"\n'
    text = wind_and_snow(1900) + limit_state("R - W - S", 1, "target_beta = 4.0") + sensor
    levels = assess(load_structure(text)).thresholds["w"]
    assert by_wen(1900 - levels.alarm, 80, 1, ALONE[1]) == pytest.approx(4, abs=0.02)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (pulses(30, 0.1), "variables.A.pulses: .* fill 300% of the time"),
        (pulses(0, 0.1), "above zero"),
        ('pulses = { duration = "1 day" }', "how often"),
        (pulses(1, 0.1) + '\nperiod = "1 year"', "no 'period'"),
        (pulses(1, 0.1) + '\n[[correlations]]\nbetween = ["A", "R"]\nrho = 0.5', "'A' has pulses"),
        (pulses(1, 0.1) + '\nmonitor = { signal = "s", model = "maxima" }', 'model = "pulses"'),
        (pulses(1, 0.1) + '\nmonitor = { signal = "s", model = "pulses" }', "level of the signal"),
        ("along = { correlation_length = 5 }", "with its unit"),
    ],
)
def test_what_is_no_pulse_process_is_refused(more, message):
    with pytest.raises(StructureError, match=message):
        load_structure(HEAD + '[sensors.s]\nkind = "other"\n' + variable("R", 9, 1) + variable("A", 1, 0.1, more=more))
