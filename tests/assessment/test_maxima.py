"""The rules that keep an unattended fit honest, each against what it guards. All but Port Pirie is simulated."""

import numpy as np
import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.assessment.inputs import Monitoring
from shm.signals.summaries import summarise
from shm.signals.trace import Trace
from shm.structure import load_structure
from shm.times import DAY, HOUR
from tests.support import shared_file
from tests.support.readings import START

FILE = """
[structure]
id = "b"
[sensors.s]
kind = "{kind}"
records = "samples"
[sensors.s2]
[variables.R]
distribution = "normal"
mean = {R}
std = {std}
[variables.Q]
distribution = "gumbel"
mean = {Q}
cov = 0.1
period = "1 year"
monitor = {{ signal = "s", model = "maxima", part = "total", {monitor} }}
[limit_states.a]
g = "{g}"
{more}
"""
USUAL = {"kind": "force", "R": 400, "std": 20, "Q": 170, "monitor": "model_cov = 0", "g": "R - Q", "more": ""}


def gumbel(days, location=100, scale=5, seed=0):
    """A sample with no luck in it: the quantiles, shuffled."""
    return stats.gumbel_r.ppf((np.random.default_rng(seed).permutation(days) + 0.5) / days, location, scale)


def days(values, covered=DAY):
    rows = summarise(Trace.of(START + np.arange(len(values)) * DAY + HOUR, values), DAY, DAY)
    rows.covered[:] = covered
    return rows


def assessed(rows, **changes):
    maxima = None if rows is None else Monitoring(maxima=rows if isinstance(rows, dict) else {"Q": rows})
    result = assess(load_structure(FILE.format(**USUAL | changes)), monitoring=maxima).to_dict()
    return result["limit_states"]["a"], result["variables"]["Q"]


@pytest.mark.parametrize(("count", "blocks", "beta"), [(65, 1, 4.392), (65, 50, 3.450), (15, 1, 3.984)])
def test_the_predictive_betas_of_port_pirie(count, blocks, beta):
    levels = np.loadtxt(shared_file("data/extremes/portpirie.csv"), delimiter=",", skiprows=1, encoding="utf-8-sig")[
        :, 1
    ]
    changes = {"R": 6.5, "std": 0.2, "Q": 6, "monitor": "model_cov = 0, min_blocks = 12"}
    state, variable = assessed(days(levels[:count]), more=f'reference_period = "{blocks} days"', **changes)
    assert variable["basis"] == "monitoring"
    assert state["beta"] == pytest.approx(beta, abs=0.01)


def test_ninety_days_are_needed_before_monitoring_takes_over():
    (early, too_few), (later, enough) = assessed(days(gumbel(89))), assessed(days(gumbel(90)))
    assert (too_few["basis"], enough["basis"]) == ("prior", "monitoring")
    assert "89 of the 90" in early["warnings"][-1]
    assert early["beta"] == assessed(None)[0]["beta"] < later["beta"]


def test_the_variable_is_shown_over_its_own_period_and_the_fit_for_one_block():
    _, variable = assessed(days(gumbel(1000)))
    assert (variable["fit"]["location"], variable["fit"]["scale"]) == pytest.approx((100, 5), abs=0.02)
    assert variable["mean"] == pytest.approx(100 + 5 * (np.log(365.25) + np.euler_gamma), abs=0.2)


def test_under_target_only_for_want_of_data_is_told_from_under_target():
    few, _ = assessed(days(gumbel(12)), R=260, monitor="model_cov = 0, min_blocks = 12")
    heavy, _ = assessed(days(gumbel(12)), R=200, monitor="model_cov = 0, min_blocks = 12")
    assert (few["status"], few["too_few_data"]) == ("below_target", True)
    assert "too few data" in few["warnings"][0]
    assert (heavy["status"], heavy["too_few_data"]) == ("below_target", False)


def test_a_seasonal_total_raises_beta_only_after_a_year():
    design = assessed(None)[0]["beta"]
    assert assessed(days(gumbel(200)), kind="strain")[0]["beta"] == design
    assert assessed(days(gumbel(370)), kind="strain")[0]["beta"] > design + 1


def test_a_seasonal_total_lowers_beta_at_once():
    assert assessed(days(gumbel(200, 150, 12)), kind="strain")[0]["beta"] < assessed(None)[0]["beta"] - 0.5


def weekends_apart(count):
    return np.where(np.arange(count) % 7 < 5, gumbel(count), gumbel(count, 40, 2))


def test_quiet_weekends_are_left_out_and_a_year_has_fewer_blocks():
    state, variable = assessed(days(weekends_apart(140)))
    assert (variable["basis"], variable["fit"]["blocks"], variable["fit"]["days"]) == ("monitoring", 100, "weekdays")
    assert not variable["rejected_fit"]["accepted"]
    declared, _ = assessed(days(weekends_apart(140)), monitor='model_cov = 0, days = "weekdays"')
    assert state["beta"] == declared["beta"]


def in_spells(count):
    """Each value stands for three days, so each day depends on the one before."""
    return np.repeat(gumbel(count // 3 + 1), 3)[:count] + np.random.default_rng(0).normal(0, 0.1, count)


def test_a_rejected_fit_never_gives_more_than_the_design_assumption_and_says_why():
    state, variable = assessed(days(in_spells(120)))
    assert (variable["basis"], variable["fit"]["accepted"]) == ("prior", False)
    assert "is rejected" in " ".join(state["warnings"])
    assert state["beta"] <= assessed(None)[0]["beta"]


def test_after_a_rejection_weekly_blocks_are_tried_once_there_are_26():
    _, variable = assessed(days(in_spells(26 * 7)))
    assert (variable["basis"], variable["fit"]["block"], variable["fit"]["blocks"]) == ("monitoring", "1 week", 26)


def test_a_rising_trend_is_not_fitted_as_if_it_were_steady():
    _, variable = assessed(days(gumbel(150) + 0.1 * np.arange(150)))
    assert variable["basis"] == "prior"
    assert "grow more extreme with time" in " ".join(variable["warnings"])


def test_a_load_plainly_above_the_assumption_warns_at_once_and_lowers_beta_from_twelve_blocks():
    design = assessed(None)[0]["beta"]
    (first, variable), (later, _) = assessed(days(gumbel(2, 230))), assessed(days(gumbel(12, 230)))
    assert "plainly above" in variable["above_assumption"]
    assert first["beta"] == design
    assert later["beta"] < design - 1


def test_a_day_with_few_readings_is_left_out_unless_it_holds_the_record():
    covered, values = np.r_[np.full(100, DAY), HOUR, HOUR], np.r_[gumbel(100), 3, 131]
    _, variable = assessed(days(values, covered))
    assert (variable["fit"]["blocks"], variable["data"]["blocks_left_out"]["coverage"]) == (101, 1)
    assert variable["data"]["record"] == 131


def test_the_gauge_is_not_the_section():
    rows = days(gumbel(3000))
    state, variable = assessed(rows, R=220, std=1e-3, monitor="min_blocks = 90")
    location, scale = variable["fit"]["location"], variable["fit"]["scale"]
    spread = np.sqrt(np.log1p(0.07**2))
    factor, yearly = (
        stats.lognorm(spread, scale=np.exp(-(spread**2) / 2)),
        stats.gumbel_r(location + scale * np.log(365.25), scale),
    )
    pf = integrate.quad(lambda x: factor.pdf(x) * yearly.sf(220 / x), 0.6, 2, epsabs=0)[0]
    assert state["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.02)
    assert state["alpha"].keys() == {"R", "Q"}
    assert state["design_point"]["Q"] == pytest.approx(220, rel=0.01)


def test_one_lorry_loads_both_girders_unless_the_file_says_otherwise():
    second = '[variables.Q2]\ndistribution = "gumbel"\nmean = 170\ncov = 0.1\nperiod = "1 year"\n'
    second += 'monitor = { signal = "s2", model = "maxima", model_cov = 0 }\n'
    both = {"Q": days(gumbel(200)), "Q2": days(gumbel(200))}
    together, _ = assessed(both, g="R - Q - Q2", more=second)
    apart, _ = assessed(both, g="R - Q - Q2", more=second + '[[correlations]]\nbetween = ["Q", "Q2"]\nrho = 0')
    assert together["beta"] == pytest.approx(assessed(both["Q"], g="R - 2 * Q")[0]["beta"], abs=0.01)
    assert apart["beta"] > together["beta"] + 0.3


def test_minima_mirror_maxima():
    text = FILE.format(**USUAL | {"g": "R + Q", "Q": -170, "monitor": 'model_cov = 0, direction = "below"'})
    text = text.replace('"gumbel"', '"normal"').replace("cov = 0.1", "std = 17")
    mirrored = assess(load_structure(text), monitoring=Monitoring(maxima={"Q": days(-gumbel(200))}))
    assert mirrored.limit_states["a"].beta == pytest.approx(assessed(days(gumbel(200)))[0]["beta"], abs=0.01)


def test_constant_maxima_keep_the_design_assumption():
    state, variable = assessed(days(np.full(100, 80.0)))
    assert (variable["basis"], state["status"]) == ("prior", "ok")
    assert "keeps its design assumption" in state["warnings"][-1]
