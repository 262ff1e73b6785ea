"""Beams against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shm.mechanics import (
    Bar,
    Beam,
    Concrete,
    IShape,
    LineLoad,
    ModelError,
    PointLoad,
    Profile,
    Rectangle,
    Section,
    Steel,
    Supports,
    Tee,
    Tendon,
)

L, P, Q, E = 10_000.0, 10_000.0, 2.0, 210_000.0
STEEL = Section(IShape(200, 400, 10, 15), Steel(355.0, modulus=E, ultimate_strain=0.5))
EI = E * (200 * 400**3 - 190 * 370**3) / 12
PLASTIC = 355 * (200 * 15 * 385 + 10 * 370**2 / 4)
STRAND = Steel(1650.0, 1836.0, 195_000.0, 0.02)
SIMPLE, TWO_SPANS = Supports(L, (0, L)), Supports(2 * L, (0, L, 2 * L))
CLAMPED, PROPPED = Supports(L, clamped_left=True, clamped_right=True), Supports(L, (L,), clamped_left=True)


def steel(supports, *loads):
    return Beam(STEEL, supports, loads, unit_weight=0.0)


@pytest.mark.parametrize(
    ("beam", "x", "deflection", "at", "moment"),
    [
        (steel(SIMPLE, PointLoad(P, L / 2)), L / 2, P * L**3 / 48, L / 2, P * L / 4),
        (steel(SIMPLE, LineLoad(Q)), L / 2, 5 * Q * L**4 / 384, L / 2, Q * L**2 / 8),
        (steel(SIMPLE, LineLoad(Q, 0, L / 2)), L / 2, 5 * Q * L**4 / 768, L / 2, Q * L**2 / 16),
        (steel(Supports(L, clamped_left=True), PointLoad(P, L)), L, P * L**3 / 3, 0, -P * L),
        (steel(Supports(L, clamped_right=True), LineLoad(Q)), 0, Q * L**4 / 8, L, -Q * L**2 / 2),
        (steel(Supports(1.3 * L, (0, L)), PointLoad(P, 1.3 * L)), 1.3 * L, P * 0.09 * 1.3 * L**3 / 3, L, -0.3 * P * L),
        (steel(CLAMPED, LineLoad(Q)), L / 2, Q * L**4 / 384, 0, -Q * L**2 / 12),
        (steel(TWO_SPANS, LineLoad(Q)), L / 2, Q * L**4 / 192, L, -Q * L**2 / 8),
        (steel(TWO_SPANS, PointLoad(P, L / 2)), L / 2, 23 * P * L**3 / 1536, L, -3 * P * L / 32),
        (steel(Supports(3 * L, (0, L, 2 * L, 3 * L)), LineLoad(Q)), 1.5 * L, Q * L**4 / 1920, L, -Q * L**2 / 10),
        (steel(Supports(L, (L,), (L / 2,), True), PointLoad(P, L / 2)), L / 2, P * L**3 / 24, 0, -P * L / 2),
    ],
)
def test_elastic_deflections_and_moments(beam, x, deflection, at, moment):
    assert beam.deflection(x) == pytest.approx(deflection / EI, rel=1e-8)
    assert beam.at(at).moment() == pytest.approx(moment, rel=1e-8)


@pytest.mark.parametrize(
    ("beam", "load"),
    [
        (steel(SIMPLE, PointLoad(1.0, L / 3)), 4.5 / L),
        (steel(SIMPLE, LineLoad(1.0, 0, L / 2)), 128 / 9 / L**2),
        (steel(TWO_SPANS, PointLoad(1.0, L / 2), PointLoad(1.0, 1.5 * L)), 6 / L),
        (steel(PROPPED, LineLoad(1.0)), (6 + 4 * 2**0.5) / L**2),
        (steel(CLAMPED, PointLoad(1.0, L / 2)), 8 / L),
    ],
)
def test_ductile_beams_reach_their_plastic_collapse_load(beam, load):
    assert beam.load_factor() == pytest.approx(load * PLASTIC, rel=0.005)


@pytest.mark.parametrize("over_yield", [1.2, 1.4, 1.48])
def test_a_yielding_rectangle_deflects_as_the_closed_form_says(over_yield):
    """w / w_y = (5 - (3 + p) sqrt(3 - 2 p)) / p^2, for p times the load at first yield."""
    section = Section(Rectangle(100, 300), Steel(355.0, modulus=E, ultimate_strain=0.5))
    first = 4 * 355 * 100 * 300**2 / 6 / L
    beam = Beam(section, SIMPLE, (PointLoad(over_yield * first, L / 2),), 0.0)
    elastic = first * L**3 / 48 / (E * 100 * 300**3 / 12)
    expected = elastic * (5 - (3 + over_yield) * np.sqrt(3 - 2 * over_yield)) / over_yield**2
    assert beam.deflection(L / 2) == pytest.approx(expected, rel=1e-3)


def test_deflection_counts_from_the_state_under_permanent_loads():
    beam = Beam(STEEL, SIMPLE, (PointLoad(P, L / 2), LineLoad(Q, permanent=True)))
    weight = Q + 78.5e-6 * (2 * 200 * 15 + 10 * 370)
    assert beam.deflection(L / 2) == pytest.approx(P * L**3 / 48 / EI)
    assert beam.deflection(L / 2, total=True) == pytest.approx((P / 48 + 5 * weight * L / 384) * L**3 / EI)
    assert beam.load_factor() == pytest.approx((PLASTIC - weight * L**2 / 8) / (P * L / 4), rel=1e-4)


def test_a_parabolic_tendon_balances_a_uniform_load():
    profile = Profile(((0, 300), (L / 2, 500), (L, 300)), parabolic=True)
    section = Section(Rectangle(300, 600), Concrete(38.0), tendons=(Tendon(1000, profile, STRAND, 1e6),))
    beam = Beam(section, SIMPLE, (LineLoad(8 * 1e6 * 200 / L**2, permanent=True),), 0.0)
    assert beam.deflection(L / 2, total=True) == pytest.approx(0, abs=1e-6)
    assert [beam.at(0.3 * L).edge_stress(edge) for edge in (False, True)] == pytest.approx([-1e6 / 180_000] * 2)


def test_a_straight_tendon_in_two_spans_has_a_secondary_moment():
    section = Section(Rectangle(300, 600), Concrete(38.0), tendons=(Tendon(1000, 380, STRAND, 1e6),))
    assert Beam(section, TWO_SPANS, (), 0.0).at(L).permanent_moment() == pytest.approx(1.5 * 1e6 * 80)


def test_an_unbonded_tendon_gains_force_as_virtual_work_says():
    """Below a steel beam, so that all is linear."""
    tendon, e, area = Tendon(1000, 600, STRAND, 2e5, bonded=False), 400, 2 * 200 * 15 + 10 * 370
    beam = Beam(replace(STEEL, tendons=(tendon,)), SIMPLE, (PointLoad(5 * P, L / 2),), 0.0)
    gain = 5 * P * L**2 / 8 * e / EI / (L * (e**2 / EI + 1 / (E * area) + 1 / (195_000 * 1000)))
    assert beam.at(L / 4).tendon_force(0) == pytest.approx(2e5 + gain, rel=1e-8)
    assert beam.deflection(L / 2) == pytest.approx((5 * P * L**3 / 48 - gain * e * L**2 / 8) / EI, rel=1e-6)


def concrete_beam(bonded=True, spans=1, f_c=36.0, bars=1890.0, force=8e5, hardening=1.08):
    reinforcement = Steel(560.0, 560.0 * hardening)
    layers = (Bar(bars, 750, reinforcement), Bar(bars, 50, reinforcement))
    section = Section(Tee(1500, 800, 300, 250), Concrete(f_c), layers, (Tendon(840, 500, STRAND, force, bonded),))
    return Beam(section, Supports(spans * L, tuple(L * i for i in range(spans + 1))), (PointLoad(1e5, L / 2),))


def test_without_bond_a_beam_carries_less_but_more_than_with_a_constant_force():
    unbonded = concrete_beam(bonded=False)
    constant = (unbonded.section.under().ultimate_moment() - unbonded.at(L / 2).permanent_moment()) / (1e5 * L / 4)
    assert constant * 1.02 < unbonded.load_factor() < concrete_beam().load_factor() / 1.02


@given(
    st.booleans(), st.integers(1, 3), st.floats(20, 90), st.floats(500, 6000), st.floats(0, 1.2e6), st.floats(1, 1.2)
)
def test_any_beam_deflects_more_and_more_until_it_fails(bonded, spans, f_c, bars, force, hardening):
    beam = concrete_beam(bonded, spans, f_c, bars, force, hardening)
    deflections = beam.deflection(L / 2, beam.load_factor() * np.array([0.0, 0.3, 0.7, 0.99, 1.02]))
    assert (np.diff(deflections[:-1]) > 0).all()
    assert np.isnan(deflections[-1])


def test_the_curve_ends_at_failure():
    beam = concrete_beam()
    curve = beam.load_deflection(L / 2)
    assert curve["factor"][-1] == pytest.approx(beam.load_factor(), rel=1e-5)
    assert (np.diff(curve["deflection"]) > 0).all()


def test_a_beam_fails_where_its_bars_end():
    bars = (Bar(600, 550, Steel(500.0)), Bar(1500, 550, Steel(500.0), start=0.3 * L, end=0.7 * L))
    section = Section(Rectangle(300, 600), Concrete(38.0), bars)
    weak = replace(section, bars=bars[:1]).under().ultimate_moment()
    assert Beam(section, SIMPLE, (PointLoad(1.0, L / 2),), 0.0).load_factor() == pytest.approx(weak / (0.15 * L))


@pytest.mark.parametrize("supports", [SIMPLE, PROPPED])
def test_a_beam_that_cannot_carry_its_permanent_load_has_no_reserve(supports):
    assert steel(supports, LineLoad(15 * PLASTIC / L**2, permanent=True), PointLoad(-P, L / 2)).load_factor() == 0


def test_positions_may_differ_from_sample_to_sample():
    a = np.array([0.2, 0.5, 0.9]) * L
    assert steel(SIMPLE, PointLoad(1.0, a)).load_factor() == pytest.approx(PLASTIC * L / (a * (L - a)), rel=1e-4)


def test_influence_lines_of_two_spans():
    beam, a = steel(TWO_SPANS), np.linspace(0, L, 11)
    support = -a * (L**2 - a**2) / (4 * L**2)
    assert beam.influence_line(L, a) == pytest.approx(support, abs=1e-6)
    assert beam.influence_line(L, a, "shear") == pytest.approx(-support / L, abs=1e-7)
    assert beam.influence_line(L / 2, [L / 2, 1.5 * L], "deflection") == pytest.approx(
        np.array([23, -9]) * L**3 / 1536 / EI
    )


@pytest.mark.parametrize(
    ("supports", "words"),
    [
        (Supports(L, (0,)), "mechanism"),
        (Supports(L), "mechanism"),
        (Supports(L, (0, L), (L / 2,)), "mechanism"),
        (Supports(3 * L, (0, L, 2 * L, 3 * L), (0.3 * L, 0.6 * L)), "mechanism"),
        (Supports(L, (0, 1.1 * L)), "beyond the ends"),
        (Supports(L, (L, 0)), "left to right"),
        (Supports(L / 4, (0, L / 4)), "Load 1 lies beyond"),
    ],
)
def test_an_impossible_beam_is_named(supports, words):
    with pytest.raises(ModelError, match=words):
        steel(supports, PointLoad(P, L / 2)).load_factor()


def test_a_parabola_that_leaves_the_section_between_its_points_is_found():
    profile = Profile(((0, 300), (0.2 * L, 590), (L, 300)), parabolic=True)
    section = Section(Rectangle(300, 600), Concrete(38.0), tendons=(Tendon(1000, profile, STRAND, 1e6, name="t1"),))
    with pytest.raises(ModelError, match="Tendon t1 lies outside"):
        Beam(section, SIMPLE).check()


def test_the_search_for_the_ultimate_moment_does_not_swing_for_ever_in_weak_concrete():
    strength = np.linspace(1.2, 3.2, 4000)
    profile = Profile(((0, 350), (L / 2, 680), (L, 250)), parabolic=True)
    bars = Bar(1890, 750, Steel(560.0)), Bar(1130, 50, Steel(560.0))
    section = Section(Tee(2000, 800, 400, 150), Concrete(strength), bars, (Tendon(840, profile, STRAND, 900e3),))
    beam = Beam(section, SIMPLE, (PointLoad(P, L / 2),))
    assert (np.diff(beam.load_factor()) > 0).all()
    for x in np.linspace(0, L, 7):
        for hogging in (False, True):
            moments = beam.at(x).ultimate_moment(hogging)
            assert moments[1:] == pytest.approx(moments[:-1], rel=1e-3)
