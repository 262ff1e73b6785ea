import json

import numpy as np
import pytest
from scipy import stats

from shm.materials import ResistanceModel, evaluate_series
from shm.materials.fitting import fit
from shm.materials.specimens import conversion_factor, correlate, fractile_factor
from tests.support import shared_file

*SERIES, MODEL = json.loads(shared_file("reference/test-series.json").read_text())["series"]


@pytest.mark.parametrize("checked", SERIES, ids=lambda series: series["what"])
def test_the_series_of_ciupack_as_checked(checked):
    series = evaluate_series(checked["values"])
    assert (series.mean, series.std) == pytest.approx((checked["mean"], checked["std"]), rel=5e-5)
    for family in ("normal", "lognormal"):
        found = {key: getattr(series.values(family), key) for key in checked[family]}
        assert found == pytest.approx(checked[family], rel=5e-5)
    assert fit(checked["values"], "weibull", "maximum likelihood").parameters == pytest.approx(
        checked["weibull_ml"], rel=5e-5
    )
    assert len(series.fits) == 12
    assert [one.anderson_darling for one in series.fits] == sorted(one.anderson_darling for one in series.fits)


def test_the_resistance_model_as_checked():
    inputs = dict(MODEL["inputs"])
    computed, model = inputs.pop("r_model"), ResistanceModel(**inputs)
    found = model.characteristic(computed), model.design(computed), model.gamma_m
    assert found == pytest.approx((MODEL["R_k"], MODEL["R_d"], MODEL["gamma_M"]), rel=4e-4)


def test_the_conversion_factor_of_the_epoxy_at_80_degrees_as_printed():
    room, hot = (evaluate_series(series["values"]) for series in SERIES[:2])
    assert conversion_factor(hot, room) == pytest.approx(SERIES[1]["printed"]["conversion_factor"], abs=0.005)
    assert conversion_factor(room, hot) == 1


@pytest.mark.parametrize(
    ("n", "known", "unknown"), [(3, 1.89, 3.37), (5, 1.80, 2.33), (10, 1.72, 1.92), (30, 1.67, 1.73)]
)
def test_k_n_is_that_of_en_1990_table_d1(n, known, unknown):
    assert (fractile_factor(n, known_scatter=True), fractile_factor(n)) == pytest.approx((known, unknown), abs=0.01)


def test_the_estimators_agree_with_scipy():
    values = np.array(SERIES[0]["values"])
    assert list(fit(values, "gumbel", "maximum likelihood").parameters.values()) == pytest.approx(
        stats.gumbel_r.fit(values)
    )
    weibull = fit(values, "weibull", "moments").parameters
    assert stats.weibull_min(weibull["shape"], scale=weibull["scale"]).stats() == pytest.approx(
        (values.mean(), values.var(ddof=1))
    )
    line = stats.linregress(stats.norm.ppf((np.arange(15) + 0.7) / 15.4), np.sort(values))
    assert list(fit(values, "normal", "least squares").parameters.values()) == pytest.approx(
        [line.intercept, line.slope]
    )


def test_the_correlation_and_its_test_agree_with_scipy():
    first, second = SERIES[0]["values"], np.random.default_rng(0).normal(SERIES[0]["values"], 4)
    found = correlate(first, second)
    assert (found.rho, found.p_value) == pytest.approx(tuple(stats.pearsonr(first, second)))


def test_a_floor_on_the_scatter_is_an_option():
    assert evaluate_series([30, 30, 30], min_cov=0.1).normal.characteristic == pytest.approx(30 * (1 - 0.337), abs=0.01)


@pytest.mark.parametrize(
    ("values", "cause"), [([30], "One result"), ([30, 30], "rounding"), ([30, -31], "Result 2 is -31")]
)
def test_a_series_without_an_answer_is_refused_with_its_cause(values, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate_series(values)
