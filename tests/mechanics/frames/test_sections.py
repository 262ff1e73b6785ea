"""The eight lines of a concrete section."""

import numpy as np
import pytest
from scipy.optimize import brentq

from shm.mechanics.frames import ConcreteSection, Frame, LoadCase, Member, NodeLoad


def section(bottom, top, strength=38.0, steel=592.0):
    return ConcreteSection(*map(np.float64, (500, 700, strength, steel, bottom, 70, top, 70)))


def by_strains(s, x):
    """N and M with the top at 3.5 per mille, by EN 1992-1-1, 3.1.7 and 6.1."""
    depths = np.array([s.height - s.bottom_offset, s.top_offset])
    bars = [s.bottom_area, s.top_area] * np.clip(700 * (depths - x) / x, -s.steel_strength, s.steel_strength)
    concrete = 0.8 * x * s.width * s.concrete_strength
    return bars.sum() - concrete, bars @ (depths - s.height / 2) + concrete * (s.height / 2 - 0.4 * x)


def test_one_layer_has_the_textbook_moment():
    n, m = section(3000, 0).corners()
    assert n[1] == pytest.approx(0, abs=1e-3)
    assert m[1] == pytest.approx(3000 * 592 * (630 - 0.5 * 3000 * 592 / (38 * 500)))


@pytest.mark.parametrize("steel", [240.0, 592.0, 900.0])
@pytest.mark.parametrize(("bottom", "top"), [(5000, 3000), (500, 5000), (20000, 500), (9000, 1000), (0, 2000)])
def test_the_lines_meet_the_interaction_in_pure_bending_and_stay_inside_it(bottom, top, steel):
    s = section(bottom, top, steel=steel)
    axial, bending, limit, *_ = s.behaviour()

    def moment_allowed(n):
        return ((limit - axial * n)[bending > 0] / bending[bending > 0]).min()

    pure = by_strains(s, brentq(lambda x: by_strains(s, x)[0], 1e-3, 700))[1]
    assert moment_allowed(0) == pytest.approx(pure)
    for n, m in (by_strains(s, x) for x in np.linspace(20, 700, 35)):
        assert moment_allowed(n) - m < 0.01 * s.corners()[1].max()


def test_the_balanced_state_is_a_corner():
    s = section(5000, 3000)
    assert np.transpose(s.corners())[2] == pytest.approx(by_strains(s, 630 * 700 / (700 + 592)))


def test_a_column_and_a_tie_carry_their_axial_capacities():
    def capacity(force):
        column, case = Member("AB", section(3000, 3000)), LoadCase([NodeLoad("B", down=force)])
        return Frame({"A": (0, 0), "B": (0, 3000)}, {"c": column}, {"A": "fixed"}, {"q": case}).factor("collapse")

    assert capacity(1e3) == pytest.approx((38 * 500 * 700 + 6000 * 400) / 1e3)
    assert capacity(-1e3) == pytest.approx(6000 * 592 / 1e3)
