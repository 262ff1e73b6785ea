import math

import numpy as np
import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.assessment.factors import spectrum_factors
from shm.assessment.inputs import Monitoring
from shm.signals.spectrum import Spectrum
from shm.structure import load_structure
from shm.times import DAY, YEAR, parse_time

FILE = """
[structure]
id = "b"
built = 2000-01-01
service_life = "100 years"
[sensors.s]
unit = "{unit}"
[spectra.weld]
signal = "s"
detail = {{ curve = "EN 1993-1-9", category = "71 MPa" }}
{more}
"""
FIRST = parse_time("2000-01-01") + 20 * YEAR


def spectrum(ranges, counts, covered=YEAR // 2):
    """Of a year, of which readings cover a part."""
    ranges = np.array(ranges, float)
    return Spectrum(ranges, 0 * ranges, np.array(counts, float), ranges.max(), FIRST, FIRST + YEAR, covered, {}, 10**9)


def assessed(cycles, more="", unit="MPa", model_cov=0):
    structure = load_structure(FILE.format(more=f"{more}\nmodel_cov = {model_cov}", unit=unit))
    result = assess(structure, monitoring=Monitoring(spectra={"weld": cycles}), at=FIRST + YEAR).to_dict()
    return result["fatigue"]["weld"], result["limit_states"].get("weld_fatigue")


def beta_of(damage):
    of_limit, of_curve = math.log1p(0.09), 0.2 * math.log(10)
    return (-of_limit / 2 + 2 * of_curve - math.log(damage)) / math.sqrt(of_limit + of_curve**2)


def test_damage_is_scaled_for_coverage_and_projected_over_the_whole_life():
    # 2,000 cycles at the category in half a year: 0.002 a year.
    fatigue, state = assessed(spectrum([71], [2000]), "load_model_range = 60")
    assert (fatigue["damage"], fatigue["damage_to_date"], fatigue["projected_damage"]) == pytest.approx(
        (0.001, 0.042, 0.2)
    )
    assert fatigue["lambda"] == pytest.approx(71 * 0.2 ** (1 / 3) / 60)
    assert fatigue["remaining_life_years"] == pytest.approx(500 - 21)
    assert (state["beta"], state["target_beta"], state["status"]) == (pytest.approx(beta_of(0.2)), 3.8, "ok")


def test_earlier_damage_and_growth_take_a_detail_under_its_target():
    fatigue, state = assessed(spectrum([71], [2000]), "earlier_damage = 0.1\ngrowth = 0.02")
    expected = 0.1 + 0.002 * (1.02**80 - 1) / 0.02
    assert fatigue["projected_damage"] == pytest.approx(expected)
    assert (state["beta"], state["status"], state["too_few_data"]) == (
        pytest.approx(beta_of(expected)),
        "below_target",
        False,
    )


@pytest.mark.parametrize(("size", "count"), [(71, 2000), (45, 20_000), (27, 10**6), (150, 10**4)])
def test_the_gauges_factor_goes_into_beta_across_the_knee_and_the_cut_off(size, count):
    knee = 71 * 0.4 ** (1 / 3)
    cut_off, spread = knee * 0.05**0.2, math.sqrt(math.log1p(0.07**2))

    def failing(u):
        stress = size * math.exp(spread * u - spread**2 / 2)
        each = (stress / 71) ** 3 / 2e6 if stress > knee else (stress / knee) ** 5 / 5e6
        return stats.norm.pdf(u) * stats.norm.sf(beta_of(200 * count * each))

    pf = integrate.quad(failing, max(math.log(cut_off / size) / spread + spread / 2, -9), 12, epsabs=0, limit=200)[0]
    fatigue, state = assessed(spectrum([size], [count]), model_cov=0.07)
    assert state["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.015)
    assert (fatigue["years_to_target"] > 79) == (state["status"] == "ok")
    assert sum(alpha**2 for alpha in state["alpha"].values()) == pytest.approx(1)


def test_a_stress_in_another_unit_gives_the_same_damage():
    assert assessed(spectrum([7.1], [2000]), unit="kN/cm^2")[0]["projected_damage"] == pytest.approx(0.2)


def test_one_day_of_readings_never_passes_a_detail_and_fails_it_only_for_too_few_data():
    assert assessed(spectrum([71], [1], covered=DAY))[1] is None
    state = assessed(spectrum([71], [1000], covered=DAY))[1]
    assert (state["too_few_data"], state["severity"]) == (True, "warning")
    assert "best estimate from 1 days" in state["doubt"] and "meets" not in state["doubt"]


def test_a_signal_that_is_no_stress_has_no_damage_and_says_so():
    fatigue, state = assessed(spectrum([71], [2000]), unit="mm")
    assert (fatigue["damage"], state) == (None, None)
    assert "needs a stress" in fatigue["warnings"][0]


def test_the_factor_of_a_spectrum_finds_its_weibull_shape():
    ranges = 12 * (-np.log((np.arange(20_000) + 0.5) / 20_000)) ** (1 / 1.5)
    monitoring = Monitoring(spectra={"weld": spectrum(ranges, np.ones(20_000))})
    found = spectrum_factors(load_structure(FILE.format(more="", unit="MPa")), "weld", monitoring, FIRST + YEAR)
    assert (found["weibull"]["k"], found["weibull"]["scale"]) == pytest.approx((1.5, 12), rel=0.02)
    assert found["gamma_k"] == pytest.approx(math.exp(-found["alpha"] * 3.8 * 0.05))
