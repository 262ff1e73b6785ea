"""Measurements and load tests in beta, against closed forms and brute-force conditional sampling."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.assessment.model import Model
from shm.assessment.planning import plan
from shm.examples import example_text
from shm.materials.library import RELATIONS
from shm.structure import StructureError, load_structure

RADAR = example_text("radar-tendon")


def normal(name, mean, std, more=""):
    return f'[variables.{name}]\ndistribution = "normal"\nmean = {mean}\nstd = {std}\n{more}\n'


def assessed(*parts):
    return assess(load_structure('[structure]\nid = "b"\n' + "\n".join(parts)))


LOAD = normal("P", 150, 45, 'period = "1 year"')
PROOF = '[[evidence]]\nsurvived = "a"\ngiven = { P = 350 }'


@pytest.mark.parametrize(("mode", "beta"), [("replace", 6.198), ("combine", 6.631)])
def test_the_radar_scan_as_checked(mode, beta):
    scan = f'[[evidence]]\nvariable = "z_p"\nvalue = "168 mm"\nuncertainty = "8 mm"\nmode = "{mode}"'
    assert assess(load_structure(RADAR)).limit_states["decompression"].beta == pytest.approx(5.18, abs=1e-3)
    assert assess(load_structure(RADAR + scan)).limit_states["decompression"].beta == pytest.approx(beta, abs=1e-3)


@pytest.mark.parametrize(("g", "tolerance"), [("R - P", 1e-4), ("R * gain - P", 0.03)])
def test_a_log_student_strength_keeps_the_moments_of_its_logarithm_after_a_proof_load(g, tolerance):
    strength = '[variables.R]\ndistribution = "log-student"\nlocation = 6\nscale = 0.1\ndof = 5'
    parts = strength, normal("gain", 1, 1e-4), LOAD, f'[limit_states.a]\ng = "{g}"', PROOF
    model = Model.of(load_structure('[structure]\nid = "b"\n' + "\n".join(parts)))
    logarithm, survived = stats.t(5, 6, 0.1), {"lb": math.log(350), "conditional": True}
    centre = logarithm.expect(**survived)
    spread = math.sqrt(logarithm.expect(lambda x: (x - centre) ** 2, **survived))
    expected = stats.lognorm(spread, scale=math.exp(centre))
    found = model.estimates["R"]
    assert found.moments == pytest.approx((expected.mean(), expected.std()), rel=tolerance)
    if not model.conditioning.observations:
        assert (found.distribution.mean, found.distribution.std) == pytest.approx(found.moments)


def test_radar_is_not_validated_as_checked_and_a_finer_method_is():
    found = plan(load_structure(RADAR), "decompression", "z_p", uncertainty=0.8, value=16.8)
    # |d ln beta / dv| = m^2 v / (m^2 v^2 + s^2) = 5 is a quadratic in v.
    assert found["permitted_cov"] == pytest.approx(min(np.roots([5 * 16.3**2, -(16.3**2), 5 * 0.90453**2])), rel=5e-3)
    assert (round(found["permitted_cov"], 3), round(found["achieved_cov"], 3), found["validated"]) == (
        0.017,
        0.048,
        False,
    )
    assert found["beta_after"] == pytest.approx({"replace": 6.198, "combine": 6.631}, abs=1e-3)
    assert (found["ranking"][0]["variable"], found["ranking"][0]["share"]) == ("z_p", pytest.approx(0.55, abs=1e-3))
    assert plan(load_structure(RADAR), "decompression", "z_p", uncertainty=0.25)["validated"]


def test_a_variable_that_hardly_matters_may_be_measured_as_roughly_as_it_is_known():
    text = '[structure]\nid = "b"\n' + normal("R", 420, 4) + LOAD + '[limit_states.a]\ng = "R - P"'
    assert plan(load_structure(text), "a", "R")["permitted_cov"] == pytest.approx(4 / 420)


def test_a_measurement_model_gives_the_value_that_replaces_the_variable():
    scan = """
    [[evidence]]
    variable = "z_p"
    mode = "replace"
    [evidence.measurement]
    expression = "v * t / 2"
    inputs = { v = { value = "0.1 m/ns", uncertainty = 0.003 }, t = { value = "3.36 ns", half_width = 0.1 } }
    """
    variable = assess(load_structure(RADAR + scan)).variables["z_p"]
    assert (variable["mean"], variable["std"]) == pytest.approx(
        (16.8, 16.8 * math.hypot(0.03, 0.1 / math.sqrt(3) / 3.36))
    )


def test_a_survived_proof_load_as_checked():
    model = normal("R", 420, 50), LOAD, '[limit_states.a]\ng = "R - P"'
    assert assessed(*model).limit_states["a"].beta == pytest.approx(4.01, abs=0.005)
    assert assessed(*model, PROOF).limit_states["a"].beta == pytest.approx(5.10, abs=0.01)


@pytest.mark.parametrize("test", [PROOF, '[[evidence]]\nresponse = "R / 10"\nvalue = 45\nuncertainty = 0.5'])
def test_a_replacing_measurement_ends_what_an_earlier_load_test_said_of_its_variable(test):
    model = normal("R", 420, 50), LOAD, '[limit_states.a]\ng = "R - P"'
    weaker = '[[evidence]]\nvariable = "R"\nvalue = 370\nuncertainty = 30\nmode = "replace"\ndate = 2020-01-01'
    found = assessed(*model, weaker, test + "\ndate = 2015-01-01")
    assert found.limit_states["a"].beta == pytest.approx(220 / math.hypot(30, 45), abs=1e-3)
    assert any("no longer counts" in warning for warning in found.variables["R"]["warnings"])
    assert assessed(*model, weaker, test + "\ndate = 2021-01-01").limit_states["a"].beta > 4.4


def test_a_load_test_still_counts_for_the_variables_that_have_not_been_replaced():
    model = normal("R", 620, 40), normal("G", 200, 30), LOAD, '[limit_states.a]\ng = "R - G - P"'
    heavier = '[[evidence]]\nvariable = "G"\nvalue = 260\nuncertainty = 10\nmode = "replace"'

    def failing(r):
        return stats.norm.pdf(r, 620, 40) * stats.norm.cdf(r - 350, 200, 30) * stats.norm.sf(r, 410, math.hypot(10, 45))

    pf = integrate.quad(failing, 300, 900, epsabs=0)[0] / stats.norm.sf(350, 420, 50)
    assert assessed(*model, PROOF, heavier).limit_states["a"].beta == pytest.approx(stats.norm.isf(pf), abs=0.02)


def test_a_proof_load_on_two_variables_is_that_on_their_difference():
    model = normal("R", 620, 40), normal("G", 200, 30), LOAD, '[limit_states.a]\ng = "R - G - P"'
    pf = integrate.quad(lambda r: stats.norm.pdf(r, 420, 50) * stats.norm.sf(r, 150, 45), 350, 700, epsabs=0)[0]
    assert assessed(*model, PROOF).limit_states["a"].beta == pytest.approx(
        stats.norm.isf(pf / stats.norm.sf(350, 420, 50)), abs=0.02
    )


def test_a_linear_response_of_two_variables_gives_the_gaussian_posterior():
    test = '[[evidence]]\nresponse = "A + 2 * B"\nvalue = 640\nuncertainty = 10'
    found = assessed(normal("A", 400, 40), normal("B", 100, 10), LOAD, '[limit_states.a]\ng = "A - P"', test)
    gain = 40**2 / (40**2 + 20**2 + 10**2)
    mean, std = 400 + gain * 40, 40 * math.sqrt(1 - gain)
    assert (found.variables["A"]["mean"], found.variables["A"]["std"]) == pytest.approx((mean, std), rel=0.02)
    assert found.limit_states["a"].beta == pytest.approx((mean - 150) / math.hypot(std, 45), abs=0.02)


def test_a_deflection_and_a_proof_load_together_match_brute_force():
    model = """
    [variables.k]
    distribution = "lognormal"
    mean = 7
    cov = 0.2
    [variables.R]
    distribution = "lognormal"
    mean = 330
    cov = 0.15
    [[correlations]]
    between = ["k", "R"]
    rho = 0.6
    [limit_states.a]
    g = "R - P"
    [limit_states.w]
    g = "45 - P / k"
    [[evidence]]
    response = "F / k"
    given = { F = { value = 200, uncertainty = 4 } }
    value = 32
    uncertainty = 1
    [[evidence]]
    survived = "a"
    given = { P = 260 }
    """
    found, rng = assessed(LOAD, model), np.random.default_rng(0)
    spreads = np.sqrt(np.log1p(np.array([0.2, 0.15]) ** 2))
    rho = math.log1p(0.6 * 0.2 * 0.15) / spreads.prod()
    k, resistance = (
        [7, 330] * np.exp(rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 10**6) * spreads - spreads**2 / 2)
    ).T
    weights = stats.norm.pdf(32, rng.normal(200, 4, len(k)) / k, 1) * (resistance > 260)
    for name, capacity in {"a": resistance, "w": 45 * k}.items():
        expected = stats.norm.isf(np.average(stats.norm.sf(capacity, 150, 45), weights=weights))
        assert found.limit_states[name].beta == pytest.approx(expected, abs=0.02)
    assert found.variables["k"]["mean"] == pytest.approx(np.average(k, weights=weights), rel=0.005)


def test_derived_thresholds_take_a_proof_load_in():
    threshold = '[sensors.s]\n[thresholds.t]\nsignal = "s"\nlimit_state = "a"\nvariable = "P"'
    found = assessed(
        normal("R", 620, 40), normal("G", 200, 30), LOAD, '[limit_states.a]\ng = "R - G - P"', threshold, PROOF
    )
    assert found.thresholds["t"].alarm == pytest.approx(350, abs=0.5)


CONCRETE = '[variables.f_c]\nprior = "jcss/ready-mixed/C25"\nunit = "MPa"\n'


def test_modulus_and_tensile_strength_follow_the_cores():
    definitions = "\n".join(f'{name} = "{formula}"' for name, formula in RELATIONS.items())
    model = f'[constants]\nMPa = "1 MPa"\n[definitions]\n{definitions}\n[limit_states.a]\ng = "f_ct - 2 * MPa"'
    cores = '[[evidence]]\nvariable = "f_c"\nsamples = [35.1, 34.2, 35.5, 35.7, 33.9]'
    pf = stats.t.cdf((math.log(8**1.5) - 3.58857) / (0.10463 * math.sqrt(9 / 8)), 15)
    assert assessed(CONCRETE, model, cores).limit_states["a"].beta == pytest.approx(stats.norm.isf(pf), abs=1e-3)


@pytest.mark.parametrize("samples", ["[35]", "[35, 35, 35]"])
def test_one_sample_and_identical_samples_have_an_answer(samples):
    variable = assessed(CONCRETE, f'[[evidence]]\nvariable = "f_c"\nsamples = {samples}').variables["f_c"]
    assert 35 < variable["mean"] < 38.9
    assert variable["std"] > 3


def test_evidence_that_contradicts_its_prior_is_used_with_a_warning():
    variable = assessed(CONCRETE, '[[evidence]]\nvariable = "f_c"\nsamples = [22, 21, 23, 22.5]').variables["f_c"]
    assert variable["mean"] < 30
    assert "contradicted" in variable["warnings"][0]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("samples = [35, -34]", "not above zero"),
        ('samples = ["35 kN"]', "cannot be converted"),
        ("samples = [3510, 3420]", "all but impossible"),
        ("value = 35\nuncertainty = 0", "above zero"),
    ],
)
def test_evidence_that_cannot_be_meant_is_refused_with_its_cause(entry, cause):
    with pytest.raises(StructureError, match=cause):
        assessed(CONCRETE, f'[[evidence]]\nvariable = "f_c"\n{entry}')


def test_a_proof_load_that_the_model_could_not_have_survived_is_refused():
    with pytest.raises(StructureError, match="all but impossible"):
        assessed(normal("R", 200, 10), LOAD, '[limit_states.a]\ng = "R - P"', PROOF)


def test_a_replacing_measurement_keeps_the_family_however_the_file_spells_it():
    text = """
    structure = { id = "b" }
    variables.R = { distribution = "LogNormal", mean = 100, std = 20 }
    limit_states.s = { g = "R - 40" }
    evidence = [{ variable = "R", value = 100, uncertainty = 15, mode = "replace" }]
    """
    spread = math.sqrt(math.log1p(0.15**2))
    beta = assess(load_structure(text)).limit_states["s"].beta
    assert beta == pytest.approx(math.log(100 / 40) / spread - spread / 2, abs=1e-3)
