"""Models in the structure file, and the examples against what their source found (Schnetgöke 2008, chapter 7)."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from shm.assessment import assess
from shm.assessment.model import Model
from shm.assessment.model_views import describe_models
from shm.examples import example_text
from shm.reliability import analyse
from shm.structure import StructureError, load_structure
from shm.times import YEAR
from tests.support import run_shm, shm_json

FILE = """
[structure]
id = "b"
[sensors.w]
unit = "cm"
[constants]
h = "0.3 m"
[variables.f_y]
distribution = "normal"
mean = 400
std = 20
unit = "MPa"
[variables.P]
distribution = "normal"
mean = 0.15
std = 0.03
unit = "MN"
period = "1 year"
[models.beam]
kind = "beam"
length = "10 m"
unit_weight = 0
steel = { yield_strength = "f_y", modulus = "200 GPa", ultimate_strain = "50 %" }
shape = { kind = "rectangle", width = "10 cm", height = "h" }
loads = [{ force = "P", at = "5 m" }]
points = { quarter = "2.5 m" }
[limit_states.bending]
g = "beam.ultimate_moment - beam.moment"
[limit_states.other]
g = "f_y * h^2 / 100 - P"
[thresholds.t]
signal = "w"
limit_state = "bending"
variable = "P"
response = "beam.deflection"
"""
# The plastic load is 0.9 kN for each MPa.
BETA = (360 - 150) / math.hypot(18, 30)


def changed(*pairs):
    text = FILE
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return load_structure(text)


@pytest.mark.parametrize("g", ["beam.ultimate_moment - beam.moment", "1 - beam.utilisation", "beam.load_factor - 1"])
def test_beta_through_a_model_is_that_of_the_closed_form(g):
    structure = replace(changed("beam.ultimate_moment - beam.moment", g), thresholds={})
    assert assess(structure).limit_states["bending"].beta == pytest.approx(BETA, abs=0.01)


def test_thresholds_come_from_the_nonlinear_model_in_the_sensors_unit():
    levels, load = assess(changed()).thresholds["t"], 360 - 4.7 * 18
    p, elastic = load / 240, 240e3 * 1e12 / 48 / (200_000 * 100 * 300**3 / 12) / 10
    assert levels.values["alarm"] == pytest.approx(load / 1000, rel=1e-3)
    assert levels.alarm == pytest.approx(elastic * (5 - (3 + p) * math.sqrt(3 - 2 * p)) / p**2, rel=2e-3)


def test_a_limit_on_the_deflection_goes_through_the_response_surface():
    structure = changed("f_y * h^2 / 100 - P", "h / 3.5 - beam.deflection")
    found = assess(replace(structure, thresholds={})).limit_states["other"].reliability
    load = 300 / 3.5 * 48 * 200_000 * 100 * 300**3 / 12 / 1e15
    assert (found.method, found.beta) == ("response-surface", pytest.approx((load - 150) / 30, abs=0.02))


def test_outputs_carry_units_and_gradients_and_survive_pickling():
    formula = pickle.loads(pickle.dumps(changed().compile("beam.quarter.moment", "MN*m")))
    value, (slope,) = formula.value_and_gradient({"P": np.array([0.0, 0.2]), "f_y": 400}, ["P"])
    assert (value, slope) == (pytest.approx([0, 0.25]), pytest.approx([1.25, 1.25]))
    assert changed().compile("beam.ultimate_moment").names == {"f_y"}


def test_a_scenario_changes_the_inputs_of_a_model():
    structure = load_structure(FILE + '[scenarios.s]\nset = { h = "0.9 * h" }')
    g = structure.scenarios["s"].limit_states["bending"].g
    assert g.evaluate({"f_y": 400, "P": 0.0}) == pytest.approx(0.81 * 900, rel=1e-4)


def test_a_load_test_updates_a_models_input():
    test = '[[evidence]]\nsurvived = "bending"\ngiven = { P = "360 kN" }'
    found = assess(replace(load_structure(FILE + test), thresholds={})).variables["f_y"]
    assert found["mean"] == pytest.approx(400 + 20 * math.sqrt(2 / math.pi), abs=0.1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("unit_weight = 0", 'supports = ["0 m"]', "mechanism"),
        (
            "unit_weight = 0",
            'bars = [{ area = "1 cm^2", depth = "2 * h", steel = { yield_strength = "f_y" } }]',
            "Bar 1",
        ),
        (
            'kind = "rectangle", width = "10 cm", height = "h"',
            'kind = "polygon", unit = "cm", points = [[0, 0], [10, 0], [0, 30], [20, 30]]',
            "crosses",
        ),
    ],
)
def test_an_impossible_model_is_named_and_harms_no_other_limit_state(old, new, words):
    structure = changed(old, new)
    result = assess(structure)
    assert result.limit_states["bending"].status == "undetermined"
    for message in (
        *structure.warnings,
        *result.limit_states["bending"].reliability.warnings,
        *result.thresholds["t"].notes,
    ):
        assert "model beam" in message
        assert words in message
    assert len(structure.warnings) == 1
    assert result.thresholds["t"].alarm is None
    assert result.limit_states["other"].beta == pytest.approx(BETA, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('length = "10 m"', "length = 10", "line 21: models.beam.length: Write this with its unit"),
        ('length = "10 m"', 'length = "10 kN"', "line 21.*cannot be converted"),
        ('length = "10 m"', 'length = "10,5 m"', "line 21.*decimals with a point"),
        ('length = "10 m"', 'length = "10 meterz"', "line 21.*meterz"),
        ('force = "P"', 'force = "f_y"', "line 25.*must be in N"),
        ('force = "P"', 'force = "P * beam.load_factor"', "circle"),
        ('"beam.deflection"', '"beam.deflektion"', "Did you mean 'beam.deflection'"),
        ('"beam.deflection"', '"bean.deflection"', "Did you mean 'beam.deflection'"),
        ('kind = "beam"', 'kind = "bean"', "Did you mean 'beam'"),
        ('kind = "rectangle"', 'kind = "T"', "needs web, flange"),
        (', at = "5 m"', "", "its place 'at'"),
        ("[constants]", '[signals.s]\nexpression = "w + beam.deflection"\n[constants]', "sensors and constants"),
    ],
)
def test_a_wrong_model_is_refused_once_with_its_line(old, new, words):
    with pytest.raises(StructureError, match=words) as refusal:
        changed(old, new)
    assert len(refusal.value.problems) == 1


def test_a_section_and_corrosion_feed_one_another():
    more = """
    [models.rust]
    kind = "corrosion"
    diameter = "20 mm"
    rate = "0.1 mm/year"
    age = "10 years"
    [models.cut]
    kind = "section"
    steel = { yield_strength = "f_y", ultimate_strain = 0.5 }
    shape = { kind = "rectangle", width = "rust.remaining * h", height = "h" }
    moment = "P * h"
    """
    outputs = describe_models(load_structure(FILE + more), "cut")["models"]["cut"]["outputs"]
    assert outputs["yield_moment"]["value"] == pytest.approx(400 * 0.81 * 300**3 / 6e6)
    assert outputs["bottom_stress"]["value"] == pytest.approx(45e6 / (0.81 * 300**3 / 6))


def test_the_command_shows_outputs_and_curves(tmp_path):
    (path := tmp_path / "b.toml").write_text(FILE)
    curves = shm_json("model", path)["models"]["beam"]["curves"]
    assert curves["load_deflection"]["factor"]["values"][-1] == pytest.approx(360 / 150, rel=1e-4)
    assert max(curves["influence_lines"]["moment"]["values"]) == pytest.approx(2.5)
    path.write_text(FILE.replace("unit_weight = 0", "supports = []"))
    assert "mechanism" in run_shm("model", path, status=1).stdout


def result_of(example, state, scenario=None, age=1, years=1):
    structure = load_structure(example_text(example))
    g = (structure.scenarios[scenario] if scenario else structure).limit_states[state].g
    return Model.of(structure, (), None, structure.built + age * YEAR).problem(g, years * YEAR).analyse("auto", 0)


def dominant(result):
    return max(result.alpha, key=lambda name: abs(result.alpha[name]))


def test_on_concerto_the_load_dominates_and_serviceability_comes_first():
    bending, stress = (result_of("concerto", state, "load_150") for state in ("bending", "tendon_stress"))
    assert dominant(bending) == dominant(stress) == "P"
    assert stress.beta < 3.0
    assert bending.beta > 4.7 > result_of("concerto", "bending", "load_190").beta


def test_on_the_road_bridge_prestress_dominates_its_loss_raises_beta_and_broken_tendons_fail_the_target():
    young, old = result_of("road-bridge", "tendon_stress"), result_of("road-bridge", "tendon_stress", age=30, years=30)
    assert dominant(young) == dominant(old) == "P_v"
    assert old.beta > young.beta > 3.0
    two, four = (result_of("road-bridge", "tendon_stress", name, 30, 30) for name in ("two_tendons", "four_tendons"))
    assert two.beta > 1.9 > four.beta


@pytest.mark.parametrize("state", ["bending", "tendon_stress"])
def test_the_response_surface_is_near_sampling_in_under_100_calls_for_six_variables(state):
    structure = load_structure(example_text("concerto"))
    variables = {name: variable.distribution for name, variable in structure.variables.items()}
    formula = {"bending": "1 - theta * beam.utilisation"}.get(state, structure.limit_states[state].formula)
    g = structure.compile(formula).substitute({"P": structure.compile("150 / 110 * P")})
    surface, sampled = analyse(g, variables, costly=True), analyse(g, variables)
    assert len(g.names) == 6
    assert surface.evaluations < 100
    assert surface.beta == pytest.approx(sampled.beta, abs=0.1)
