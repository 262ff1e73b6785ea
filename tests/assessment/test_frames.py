"""Frames in a structure file."""

import numpy as np
import pytest
from scipy import stats

from shm.assessment import assess
from shm.assessment.scenarios import assess_scenarios
from shm.structure import StructureError, load_structure
from tests.support.frames import HEAD, PORTAL, TWO_SPANS, limit_state, pulses, result_of, variable
from tests.support.pulses import history

FIXED_LOADS = '[constants]\nP = "40 kN"\nQ = "40 kN"\n'
# With one load on both spans, shakedown needs M > 19 / 96 P L.
BEAM = HEAD + variable("M", 150, 10, "kN*m") + variable("P", 40, 5, "kN") + '[definitions]\nQ = "P"\n' + TWO_SPANS
LEVER = 19 / 96 * 10


def test_the_portal_has_the_beta_and_the_mechanisms_of_its_closed_form():
    found = result_of(PORTAL + limit_state("frame.collapse - 1"))
    assert found["beta"] == pytest.approx(3.33917, abs=0.007)
    assert list(found["alpha"].values()) == pytest.approx([-0.823, 0.148, 0.053, 0.191, 0.243, 0.148, -0.424], abs=0.02)
    mechanisms = {
        "".join(h["at"] for h in one["hinges"]): one["beta"] for one in found["frames"]["frame"]["mechanisms"]
    }
    expected = {"ACDE": 3.41979, "ABDE": 3.63339, "BCD": 4.95786}
    assert dict(list(mechanisms.items())[:3]) == pytest.approx(expected, abs=1e-4)


def test_outputs_come_in_the_units_that_are_asked_for():
    structure, at = load_structure(BEAM), {"M": 150, "P": 40}
    assert structure.compile("frame.shakedown").evaluate(at) == pytest.approx(96 / 19 * 150 / 400)
    assert structure.compile("frame.beam.C.moment", "kN*m").evaluate(at) == pytest.approx(-3 / 16 * 400)
    assert structure.compile("frame.B.deflection", "mm").evaluate(at) == pytest.approx(7 / 768 * 400)


def test_a_frame_has_thresholds_and_scenarios_like_any_limit_state():
    more = """
[sensors.w]
kind = "deflection"
unit = "mm"
[thresholds.w]
signal = "w"
limit_state = "u"
variable = "P"
response = "frame.B.deflection"
[scenarios.weak]
set = { M = "0.8 * M" }
"""
    structure = load_structure(BEAM + limit_state("frame.shakedown - 1") + more)
    found = assess(structure)
    assert found.limit_states["u"].beta == pytest.approx((150 - 40 * LEVER) / np.hypot(10, 5 * LEVER), abs=0.005)
    assert found.thresholds["w"].alarm == pytest.approx((150 - 4.7 * 10) / LEVER * 70 / 768, rel=0.003)
    weak = assess_scenarios(structure)["scenarios"]["weak"]["limit_states"]["u"]
    assert weak["beta"] == pytest.approx((120 - 40 * LEVER) / np.hypot(8, 5 * LEVER), abs=0.005)


@pytest.mark.parametrize("length", [0, 8, 1e6])
def test_a_property_along_the_beam_has_the_beta_of_its_correlated_mechanisms(length):
    along = variable("M", 100, 10, "kN*m", f'along = {{ correlation_length = "{length} m" }}')
    found = result_of(HEAD + along + FIXED_LOADS + TWO_SPANS + limit_state("frame.collapse - 1"))
    x, work = np.array([5.0, 10, 15]), np.array([[2, 1, 0], [0, 1, 2]])
    covariance = 100 * work @ np.exp(-np.abs(x - x[:, np.newaxis]) / (length or 1e-9)) @ work.T
    either = 2 * stats.norm.cdf(200, 300, covariance[0, 0] ** 0.5)
    both = stats.multivariate_normal([300, 300], covariance, abseps=1e-12, seed=0).cdf([200, 200])
    assert found["beta"] == pytest.approx(stats.norm.isf(either - both), abs=0.01)
    assert found["alpha"] == {"M": pytest.approx(1)}


def test_one_measurement_does_not_silently_stand_for_every_place():
    along = variable("M", 100, 10, "kN*m", 'along = { correlation_length = "8 m" }')
    evidence = '[[evidence]]\nvariable = "M"\nvalue = 95\nuncertainty = 8\n'
    found = result_of(HEAD + along + FIXED_LOADS + TWO_SPANS + limit_state("frame.collapse - 1") + evidence)
    assert "M has evidence that takes it as one value" in found["warnings"][0]


def test_a_permanent_load_beyond_capacity_is_named_and_fails():
    dead = 'cases.dead = { permanent = true, loads = [{ node = "B", down = "110 kN" }] }\n'
    text = BEAM + dead + limit_state("frame.shakedown - 1")
    message = "The permanent loads alone collapse frame, which yields in beam at B, beam at C."
    assert message in load_structure(text).warnings[0]
    found = result_of(text)
    assert message in found["warnings"][0]
    assert found["beta"] < -5 if found["beta"] is not None else found["always"] == "failed"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('A = "pinned"', 'A = "roller"', "line 21: models.frame.supports: The frame is a mechanism"),
        ('["1500 cm", 0]', '["10 m", 0]', "line 22: models.frame.members.beam: .* no length from C to D"),
        ("A = [0, 0],", "A = [0, 0], X = [0, '1 m'],", "models.frame.nodes.X: The node X is loose"),
        ('["5 m", 0]', "[5, 0]", "nodes.B: Write each coordinate with its unit"),
        ('section = "girder"', 'section = "girdr"', "Did you mean 'girder'"),
        ('plastic_moment = "M"', 'plastic_moment = "P"', "sections.girder.plastic_moment"),
        ('plastic_moment = "M"', 'width = "1 m"', "also height, bottom_offset"),
        ('node = "D"', 'node = "Z"', r"cases.right.loads\[1\]: There is no node Z"),
        ('node = "D"', 'member = "beam"', r"cases.right.loads\[1\].down"),
    ],
)
def test_a_faulty_frame_is_refused_at_its_line(old, new, message):
    with pytest.raises(StructureError, match=message):
        load_structure(BEAM.replace(old, new))


def test_ratcheting_under_pulses_has_the_beta_of_a_simulation_of_every_pulse():
    """By hand: the left span ratchets if 3 M < 2 max M_B - min M_C, each over the whole history."""
    rng, lives = np.random.default_rng(0), 15_000
    times, (p, q) = history([(4, 0.01, lambda n: rng.normal(40, 10, n))] * 2, 10 * lives, rng)
    heads = np.searchsorted(times, 10 * np.arange(lives))
    first, second, both = (np.maximum.reduceat(load, heads) for load in (p, q, p + q))
    needed = (2 * 130 / 64 * np.maximum(first, second) + 30 / 32 * both) / 3
    simulated = stats.norm.isf(stats.norm.cdf(needed, 150, 8).mean())
    loads = "".join(variable(name, 40, 10, "kN", pulses(4, 0.01)) for name in "PQ")
    found = result_of(HEAD + variable("M", 150, 8, "kN*m") + loads + TWO_SPANS + limit_state("frame.shakedown - 1", 10))
    assert found["beta"] == pytest.approx(simulated, abs=0.05)
    assert found["frames"]["frame"]["mechanisms"][0]["mode"] == "incremental collapse"
