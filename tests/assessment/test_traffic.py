import pytest
from scipy import integrate, stats

from shm.assessment import assess
from shm.structure import StructureError, load_structure

FILE = """
[structure]
id = "b"
[variables.M]
unit = "kN*m"
period = "1 year"
[variables.M.traffic]
influence = "midspan moment"
span = "8 m"
vehicles_per_day = 100
vehicles = [{ share = 1, mean = 200, std = 20 }]
"""


def test_lone_axles_give_the_yearly_maximum_of_their_weights():
    variable = assess(load_structure(FILE)).variables["M"]
    heaviest = 100 + integrate.quad(lambda x: 1 - stats.norm.cdf(x, 200, 20) ** 36_525, 100, 400)[0]
    # A Gumbel tail fitted to daily maxima of normal weights lies on the safe side.
    assert 1 <= variable["mean"] / (1.1 * heaviest * 8 / 4) < 1.08
    assert "simulated traffic" in variable["warnings"][0]


def test_an_influence_line_in_another_kind_of_unit_is_refused():
    with pytest.raises(StructureError, match="midspan moment is in kN"):
        load_structure(FILE.replace("kN*m", "mm"))
