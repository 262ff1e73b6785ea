"""Time in a limit state: `age` and periods."""

import math

import pytest

from shm.assessment import assess
from shm.structure import load_structure
from shm.times import YEAR

FILE = """
[structure]
id = "span"
built = 1970-01-01
[variables]
R = { distribution = "normal", mean = 420, std = 20 }
P = { distribution = "normal", mean = 150, std = 45 }
[limit_states.bending]
g = "R - 2 * age - P"
"""


def at_ten_years(text):
    return assess(load_structure(text), at=10 * YEAR).limit_states["bending"].reliability


def test_without_any_unit_age_is_a_plain_number_of_years():
    result = at_ten_years(FILE)
    assert result.beta == pytest.approx(250 / math.hypot(20, 45))
    assert not result.warnings


@pytest.mark.parametrize(("g", "margin"), [("R - 2 * age - P", 150), ("R + 2 * age - P", 290)])
def test_a_long_reference_period_takes_the_structure_at_its_worse_end(g, margin):
    result = at_ten_years(FILE.replace("R - 2 * age - P", g) + 'reference_period = "50 years"')
    assert result.beta == pytest.approx(margin / math.hypot(20, 45))


@pytest.mark.parametrize(("std", "warns"), [("std = 20", True), ("std = 45", False)])
def test_a_resistance_that_a_period_raises_is_told(std, warns):
    text = FILE.replace(std, f'{std}, period = "1 day"')
    assert any("most favourable value" in warning for warning in at_ten_years(text).warnings) == warns
