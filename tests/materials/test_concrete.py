"""The in-situ grades, against the JCSS model simulated and integrated as it is written."""

import numpy as np
import pytest
from scipy import stats

from shm.assessment import assess
from shm.materials import prior, priors
from shm.reliability import Lognormal, LogStudent
from shm.structure import load_structure

CORES = [35.1, 34.2, 35.5, 35.7, 33.9]
COLUMN = """
[structure]
id = "column"
[variables]
f_c = { prior = "jcss/in-situ/C25" }
S = { distribution = "lognormal", mean = 14, cov = 0.1, unit = "MPa" }
[limit_states.crushing]
g = "f_c - S"
"""


def assessed(cores=None, text=COLUMN):
    evidence = f'[[evidence]]\nvariable = "f_c"\nsamples = {cores}' if cores else ""
    return assess(load_structure(text + evidence)).to_dict()


def jobs(m, n, s, dof, count=400_000):
    """For each simulated job: the mean and the std of ln f_c = 0.96 ln f_co + ln Y."""
    random = np.random.default_rng(0)
    sigma = s * np.sqrt(dof / random.chisquare(dof, count))
    y = stats.lognorm(np.sqrt(np.log(1.0036)), scale=1.0036**-0.5).rvs(count, random_state=random)
    return 0.96 * random.normal(m, sigma / np.sqrt(n)) + np.log(y), 0.96 * sigma


@pytest.mark.parametrize(
    ("grade", "specimens"),
    [("C15", (3.40, 3, 0.14, 10)), ("C25", (3.65, 3, 0.12, 10)), ("precast/C55", (4.15, 4, 0.05, 10))],
)
def test_a_grade_has_the_logarithmic_moments_of_the_converted_specimens(grade, specimens):
    mean, sigma = jobs(*specimens)
    found = prior(f"jcss/in-situ/{grade}").predictive()
    assert isinstance(found, Lognormal)
    assert found.log_mean == pytest.approx(mean.mean(), abs=5e-4)
    assert found.log_std == pytest.approx(np.sqrt(mean.var() + (sigma**2).mean()), rel=3e-3)


def test_each_grade_of_specimens_stays_and_has_a_weaker_one_in_the_structure():
    specimens = [one for one in priors() if one.quantity.endswith("cast specimens")]
    assert len(specimens) == 8
    for one in specimens:
        in_situ = prior(one.name.replace("ready-mixed/", "").replace("jcss/", "jcss/in-situ/"))
        assert isinstance(one.predictive(), LogStudent)
        assert 0.84 < in_situ.predictive().mean / one.predictive().mean < 0.88
    assert prior("jcss/in-situ/C25").predictive().from_standard(0.0) == pytest.approx(33.2, abs=0.05)


@pytest.mark.parametrize("cores", [CORES, [22, 31, 26, 24, 35, 19], [25]])
def test_cores_give_nearly_the_posterior_of_the_simulated_jobs(cores):
    mean, sigma = jobs(3.65, 3, 0.12, 10)
    weights = stats.norm.pdf(np.log(cores)[:, None], mean, sigma).prod(axis=0)
    centre = np.average(mean, weights=weights)
    spread = np.sqrt(np.average((mean - centre) ** 2 + sigma**2, weights=weights))
    found = prior("jcss/in-situ/C25").parameters.updated(cores).predictive()
    assert isinstance(found, Lognormal)
    assert found.log_mean == pytest.approx(centre, abs=0.015)
    assert found.log_std == pytest.approx(spread, rel=0.03)


def test_beta_is_that_of_two_lognormal_variables():
    of_strength = 0.96**2 * 0.12**2 * (4 / 3) * (10 / 8) + np.log(1.0036)
    margin = 0.96 * 3.65 - np.log(1.0036) / 2 - np.log(14) + np.log(1.01) / 2
    state = assessed()["limit_states"]["crushing"]
    assert state["beta"] == pytest.approx(margin / np.sqrt(of_strength + np.log(1.01)), abs=0.005)
    assert state["warnings"] == []


@pytest.mark.parametrize("cores", [[24, 25, 26], [22, 31, 26, 24, 35, 19], [20, 55, 30, 48, 25], [18], [12, 13, 11]])
def test_weak_or_scattered_cores_lower_beta_and_good_ones_raise_it(cores):
    bad, before, good = (assessed(one)["limit_states"]["crushing"] for one in (cores, None, CORES))
    assert bad["beta"] + 0.5 < before["beta"] < good["beta"] - 0.5
    assert bad["status"] == "below_target"


def test_another_unit_gives_the_same_beta_after_cores():
    in_kpa = COLUMN.replace('C25" }', 'C25", unit = "kPa" }')
    betas = [one["limit_states"]["crushing"]["beta"] for one in (assessed([25]), assessed(["25 MPa"], in_kpa))]
    assert betas[0] == pytest.approx(betas[1], abs=0.005)


def test_cores_after_a_replacing_measurement_bring_no_student_tail():
    replaced = COLUMN + '[[evidence]]\nvariable = "f_c"\nvalue = 33\nuncertainty = 4\nmode = "replace"\n'
    steps = np.diff(np.log(assessed(CORES, replaced)["variables"]["f_c"]["quantiles"]))
    assert steps == pytest.approx(steps[0], rel=1e-3)
