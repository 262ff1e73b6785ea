"""Evidence that is recorded apart from the file."""

import pytest

from shm.structure import load_structure
from shm.structure.entries import read_evidence, renamed

BAR = load_structure("""
[structure]
id = "a"
[constants]
lorries = 2
A = "100 mm^2"
[variables]
f = { distribution = "normal", mean = 500, std = 30, unit = "MPa" }
F = { distribution = "normal", mean = 10, std = 1, unit = "kN" }
[definitions]
stress = "lorries * F / A"
[models.bar]
kind = "corrosion"
diameter = "20 mm"
rate = "0.1 mm/year"
age = "10 years"
[limit_states.tension]
g = "f * bar.remaining - stress"
""")


@pytest.mark.parametrize("given", [{"F": 15}, {"F": 10, "lorries": 3}, {"stress": "300 MPa"}])
def test_a_proof_load_may_rest_on_a_model_and_hold_a_variable_a_plain_constant_or_a_definition(given):
    formula = read_evidence(BAR, {"survived": "tension", "given": given}).observation.formula
    assert formula.evaluate({"f": 500}) == pytest.approx(500 * (18 / 20) ** 2 - 300)


def test_a_bare_number_for_a_definition_is_refused_since_it_would_count_in_a_unit_that_nobody_chose():
    with pytest.raises(ValueError, match="declares no unit"):
        read_evidence(BAR, {"survived": "tension", "given": {"stress": 300}})


def test_renaming_a_variable_leaves_an_output_of_the_same_name():
    assert renamed({"response": "depth - bar.depth"}, {"depth": "d"}) == {"response": "d - bar.depth"}
