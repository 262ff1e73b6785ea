"""Slips that leave a file valid and its beta wrong, and design points that nothing measured supports."""

from dataclasses import replace

import pytest

from shm.assessment import assess, forecast
from shm.assessment.planning import plan
from shm.examples import example_text
from shm.structure import load_structure
from tests.support import run_shm, shm_json
from tests.web.bridges import add, client_of

FILE = """
[structure]
id = "a"
[variables]
R = { distribution = "lognormal", mean = 420, cov = 0.15, unit = "kN" }
P = { distribution = "gumbel", mean = 150, cov = 0.15, unit = "kN", period = "1 year" }
[limit_states.bending]
g = "R - P"
"""
CONCRETE = """
[structure]
id = "a"
[constants]
b = "0.8 m"
eta = 0.85
MPa = "1 MPa"
[definitions]
f = "f_c"
[variables]
f_c = { prior = "jcss/ready-mixed/C25" }
S = { distribution = "normal", mean = 5, std = 0.5, unit = "MPa" }
[limit_states.bending]
g = "f - S"
"""
BEAM = """
[models.beam]
kind = "beam"
length = "4 m"
loads = [{ force = "P", at = "2 m" }]
shape = { kind = "rectangle", width = "300 mm", height = "800 mm" }
concrete = { strength = "f_c" }
reinforcement = { yield_strength = "560 MPa" }
bars = [{ area = "1890 mm^2", depth = "750 mm" }]
[variables.f_c]
prior = "jcss/in-situ/C25"
"""
STD = ("mean = 420, cov", "mean = 420, std")
NO_PERIOD = (', period = "1 year"', "")
FIFTY_YEARS = ("g = ", 'reference_period = "50 years"\ng = ')
NORMAL = ("gumbel", "normal")


def changed(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def warnings_of(structure):
    return list(assess(replace(structure, thresholds={})).limit_states["bending"].reliability.warnings)


@pytest.mark.parametrize(
    ("changes", "line", "words"),
    [
        ([STD], 5, "For 15 %, write cov = 0.15"),
        ([("mean = 150, cov", "mean = 150, std")], 6, "P has std = 0.15 on a mean of 150"),
        ([("R - P", "R + P - 0.5 * R")], 8, "P is the extreme of a load, yet g rises"),
        ([("R - P", "P - 0.1 * R"), NO_PERIOD], 8, "Check its sign"),
        ([("R - P", "min(0.1 * R + P, R / 2 - 0.1 * R)")], 8, "Check its sign"),
        ([NO_PERIOD, FIFTY_YEARS], 8, "50 years, but P has no `period`"),
        ([NO_PERIOD, FIFTY_YEARS, NORMAL], 8, "50 years, but no variable of g has a `period`"),
    ],
)
def test_a_slip_is_told_at_its_line_and_once_in_the_result(changes, line, words):
    structure = load_structure(changed(FILE, *changes))
    [warning] = structure.warnings
    assert warning.startswith(f"line {line}: ") and words in warning
    assert sum(words in one for one in warnings_of(structure)) == 1


@pytest.mark.parametrize(
    "changes",
    [
        [FIFTY_YEARS],
        [NO_PERIOD],
        [("1 year", "50 years"), FIFTY_YEARS],
        [("mean = 420, cov = 0.15", 'mean = 420, std = "0.15 kN"')],
        [("mean = 420, cov = 0.15", "mean = 420, cov = 0.0004")],
        [("[variables]", '[variables]\nL = { distribution = "normal", mean = "32 m", std = 0.02 }')],
        [("R - P", "min(R - P, R + P)")],
        [("R - P", "abs(R) - abs(0.4 * R - P)")],
    ],
)
def test_what_is_meant_gets_no_warning(changes):
    structure = load_structure(changed(FILE, *changes))
    assert structure.warnings == () and warnings_of(structure) == []


def test_a_slip_in_a_variable_is_told_only_where_its_assumption_counts():
    other = changed(FILE, STD, ("R - P", "2 * P - P^2 / Q")) + '[constants]\nQ = "200 kN"'
    replaced = changed(FILE, STD) + '[[evidence]]\nvariable = "R"\nvalue = 420\nuncertainty = 30\nmode = "replace"'
    assert warnings_of(load_structure(other)) == warnings_of(load_structure(replaced)) == []


def test_a_load_that_raises_g_is_found_behind_a_structural_model():
    structure = load_structure(changed(FILE, ("R - P", "beam.utilisation - 0.15")) + BEAM)
    assert any("Check its sign" in warning for warning in warnings_of(structure))


@pytest.mark.parametrize(
    ("formula", "unconverted"),
    [
        ("f_c", True),
        ("f_c * b / b", True),
        ("min(0.85 * f_c, f_c)", True),
        ("0.85 * f_c", False),
        ("eta * b * f_c / b", False),
        ("f_c / 1.15", False),
        ("(f_c / MPa)^0.96 * MPa", False),
    ],
)
def test_a_specimen_prior_needs_a_conversion(formula, unconverted):
    structure = load_structure(changed(CONCRETE, ('f = "f_c"', f'f = "{formula}"')))
    for told in (structure.warnings, warnings_of(structure)):
        assert sum("takes it unconverted" in one and "jcss/in-situ/C25" in one for one in told) == unconverted


@pytest.mark.parametrize(("strength", "count"), [("f_c", 1), ("0.85 * f_c", 0)])
def test_a_specimen_prior_is_followed_into_a_structural_model(strength, count):
    text = changed(FILE + BEAM, ("R - P", "1 - beam.utilisation"), ("in-situ", "precast"), ('"f_c"', f'"{strength}"'))
    assert sum("jcss/in-situ/precast/C25" in one for one in load_structure(text).warnings) == count


def test_a_design_point_in_students_tail_is_told_wherever_beta_is():
    cores = '[[evidence]]\nvariable = "f_c"\nsamples = [35.1, 34.2, 35.5]'
    structure = load_structure(changed(CONCRETE, ('f = "f_c"', 'f = "0.85 * f_c"')) + cores)
    told = (warnings_of(structure), plan(structure, "bending")["warnings"])
    for [warning] in (*told, forecast(structure, 2)["limit_states"]["bending"]["warnings"]):
        assert "far outside anything measured: the lowest result is 34.2 MPa" in warning


def test_an_in_situ_grade_at_its_target_is_quiet():
    assert warnings_of(load_structure(changed(CONCRETE, ("ready-mixed", "in-situ"), ("mean = 5", "mean = 14")))) == []


@pytest.mark.parametrize("name", ["bonded-joint", "mill-road", "radar-tendon", "steel-detail", "template"])
def test_the_examples_get_no_warning(name):
    found = assess(replace(load_structure(example_text(name)), thresholds={}, spectra={}))
    assert [one for state in found.limit_states.values() for one in state.reliability.warnings] == []


def test_commands_and_pages_tell_of_a_slip(tmp_path, installation):
    (file := tmp_path / "a.toml").write_text(text := changed(FILE, STD))
    data, words = tmp_path / "other", "write cov = 0.15"
    assert words in shm_json("check", file)["warnings"][0]
    assert words in run_shm("apply", file, data=data).stderr
    assert words in run_shm("assess", file, data=data).stdout
    add(installation, text)
    assert words in client_of(installation).get("/structures/a").text


def test_simulated_traffic_that_raises_g_is_told_by_the_result_and_never_simulated_by_the_loader():
    traffic = 'traffic = { influence = "support reaction", span = "8 m", vehicles_per_day = 50 }'
    text = changed(FILE, ('distribution = "gumbel", mean = 150, cov = 0.15', traffic), ("R - P", "P - R"))
    structure = load_structure(text)
    assert "_predictive" not in vars(structure.variables["P"].distribution)
    assert any("Check its sign" in warning for warning in warnings_of(structure))
