import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.structure import load_structure
from shm.times import YEAR, parse_time

MODEL = """
[structure]
id = "b"
built = 2000-01-01
[variables.R]
distribution = "normal"
mean = 420
std = 20
[variables.S]
distribution = "normal"
mean = 400
std = 30
[variables.P]
distribution = "normal"
mean = 150
cov = 0.3
period = "1 year"
"""


def result(more, **options):
    return json.loads(json.dumps(assess(load_structure(MODEL + more), **options).to_dict(), allow_nan=False))


def test_the_yearly_beta_of_a_linear_margin():
    state = result('[limit_states.a]\ng = "R - P"')["limit_states"]["a"]
    assert state["beta"] == pytest.approx(5.48287, abs=1e-4)
    assert (state["status"], state["target_beta"]) == ("ok", 4.7)
    assert state["alpha"] == pytest.approx({"R": 20 / math.hypot(20, 45), "P": -45 / math.hypot(20, 45)}, abs=1e-4)
    assert state["design_point"] == pytest.approx({"R": 375.46, "P": 375.46}, abs=0.01)


def test_over_fifty_years_the_load_is_drawn_fifty_times_and_the_resistance_once():
    state = result('[limit_states.a]\ng = "R - P"\nreference_period = "50 years"')["limit_states"]["a"]
    pf = integrate.quad(
        lambda r: stats.norm.pdf(r, 420, 20) * -math.expm1(50 * stats.norm.logcdf(r, 150, 45)), 250, 550
    )
    assert state["beta"] == pytest.approx(stats.norm.isf(pf[0]), abs=0.01)
    assert state["target_beta"] == pytest.approx(3.826, abs=1e-3)


@pytest.mark.parametrize(("lines", "target"), [('g = "R - 0.5 * S"', 4.7), ('g = "R - P"\ntarget_beta = 4.2', 4.2)])
def test_a_target_is_not_converted_where_nothing_varies_in_time_or_where_it_is_given(lines, target):
    states = result(f'[limit_states.a]\nreference_period = "50 years"\n{lines}')["limit_states"]
    assert states["a"]["target_beta"] == target


def test_age_is_that_at_the_time_of_the_assessment():
    more = '[constants]\nloss = "2 1/year"\n[limit_states.a]\ng = "R - loss * age - P"'
    state = result(more, at=parse_time("2000-01-01") + 30 * YEAR)["limit_states"]["a"]
    assert state["beta"] == pytest.approx(210 / math.hypot(20, 45), abs=1e-4)
    assert state["status"] == "below_target"


def test_the_structure_has_one_beta_over_its_ultimate_limit_states():
    states = '[limit_states.a]\ng = "R - P"\n[limit_states.b]\ng = "1.1 * S - P"\n'
    found = result(states + '[limit_states.c]\ng = "200 - P"\nkind = "serviceability"')

    def fails(load):
        first, second = stats.norm.cdf(load, 420, 20), stats.norm.cdf(load, 440, 33)
        return stats.norm.pdf(load, 150, 45) * (first + second - first * second)

    assert found["system"]["beta"] == pytest.approx(
        stats.norm.isf(integrate.quad(fails, 150, 600, epsabs=0)[0]), abs=0.01
    )


def test_a_limit_state_that_cannot_be_computed_is_undetermined_and_harms_no_other():
    found = result('[limit_states.a]\ng = "R - P"\n[limit_states.b]\ng = "sqrt(S - 400) - 0.001 * P"')
    broken = found["limit_states"]["b"]
    assert (broken["status"], broken["beta"], found["system"]["beta"]) == ("undetermined", None, None)
    assert broken["warnings"]
    assert found["limit_states"]["a"]["status"] == "ok"


def test_five_cores_update_the_concrete_of_concerto():
    more = '[variables.f_c]\nprior = "jcss/ready-mixed/C25"\nunit = "MPa"\n'
    variable = result(more + '[[evidence]]\nvariable = "f_c"\nsamples = [35.1, 34.2, 35.5, 35.7, 33.9]')["variables"][
        "f_c"
    ]
    assert np.round([variable["mean"], variable["std"]], 2).tolist() == [36.44, 4.36]
    assert variable["basis"] == "evidence"
