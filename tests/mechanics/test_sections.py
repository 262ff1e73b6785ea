"""Sections against closed forms, and against the package structuralcodes."""

import math

import numpy as np
import pytest
from shapely import Polygon as Outline
from structuralcodes.codes import ec2_2004 as ec2
from structuralcodes.geometry import SurfaceGeometry, add_reinforcement
from structuralcodes.materials.basic import GenericMaterial
from structuralcodes.materials.constitutive_laws import ElasticPlastic, Sargin
from structuralcodes.sections import BeamSection

from shm.mechanics import Bar, Box, Concrete, IShape, ModelError, Polygon, Rectangle, Section, Steel, Tee, Tendon

BARS = Steel(550.0, 594.0)
STRAND = Steel(1650.0, 1836.0, 195_000.0, 0.02)
TEE = ((-750, 0), (750, 0), (750, 250), (150, 250), (150, 800), (-150, 800), (-150, 250), (-750, 250))
BOX = ((-1500, 0), (1500, 0), (1500, 200), (900, 200), (900, 1500), (-900, 1500), (-900, 200), (-1500, 200))
VOID = ((-600, 200), (600, 200), (600, 1320), (-600, 1320))
TRAPEZOID = ((-300, 0), (400, 0), (150, 700), (-100, 700))
OBLONG = ((-150, 0), (150, 0), (150, 600), (-150, 600))

# Our shape, its corners, f_c, bars as (area, depth), a tendon as (area, depth, force), and the axial force.
CASES = {
    "light rectangle": (Rectangle(300, 600), [OBLONG], 38, [(600, 550), (200, 50)], None, 0),
    "over-reinforced rectangle": (Rectangle(300, 600), [OBLONG], 28, [(6000, 530), (400, 50)], None, 0),
    "column": (Rectangle(300, 600), [OBLONG], 68, [(1500, 550), (1500, 50)], None, -3e6),
    "prestressed T": (Tee(1500, 800, 300, 250), [TEE], 36, [(1890, 750), (1130, 50)], (840, 630, 8e5), 0),
    "box": (Box(3000, 1500, 300, 200, 1800, 180), [BOX, VOID], 48, [(5000, 1440), (4000, 60)], (9000, 1380, 1e7), 0),
    "hollow polygon": (Polygon(BOX, (VOID,)), [BOX, VOID], 48, [(20000, 1440), (4000, 60)], None, 1e6),
    "trapezoid": (Polygon(TRAPEZOID), [TRAPEZOID], 33, [(2500, 640), (500, 50)], None, 0),
}


def ours(shape, _, f_c, bars, tendon, axial):
    tendons = (Tendon(tendon[0], tendon[1], STRAND, tendon[2]),) if tendon else ()
    return Section(shape, Concrete(f_c), tuple(Bar(*bar, BARS) for bar in bars), tendons)


def peer(_, rings, f_c, bars, tendon, axial):
    """Its origin is the centroid and its z points up, so sagging is negative."""
    outline, *holes = [[(x, -z) for x, z in ring] for ring in rings]
    centre = Outline(outline, holes).centroid
    outline, *holes = [[(x - centre.x, z - centre.y) for x, z in ring] for ring in (outline, *holes)]
    modulus, peak = ec2.Ecm(f_c), ec2.eps_c1(f_c)
    law = Sargin(f_c, -peak, -ec2.eps_cu1(f_c - 8), 1.05 * modulus * peak / f_c)
    geometry = SurfaceGeometry(Outline(outline, holes), GenericMaterial(2400, law))

    def add(area, depth, steel, prestrain=None):
        f_y, f_u, limit = steel.yield_strength, steel.tensile_strength, steel.ultimate_strain
        law = ElasticPlastic(steel.modulus, f_y, (f_u - f_y) / (limit - f_y / steel.modulus), limit)
        material = GenericMaterial(7850, law, initial_strain=prestrain)
        return add_reinforcement(geometry, (0, -depth - centre.y), math.sqrt(4 * area / math.pi), material)

    for bar in bars:
        geometry = add(*bar, BARS)
    if tendon:
        area, depth, force = tendon
        z = -depth - centre.y
        found = BeamSection(geometry).section_calculator.calculate_strain_profile(-force, -force * z, 0).to_list()
        geometry = add(area, depth, STRAND, force / area / STRAND.modulus - found[0] - found[1] * z)
    # Its other integrator replaces the concrete's curve by a few chords.
    return BeamSection(geometry, integrator="fiber", mesh_size=0.00005).section_calculator


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("hogging", [False, True])
def test_ultimate_moments_agree_with_structuralcodes(name, hogging):
    case = CASES[name]
    expected = peer(*case).calculate_bending_strength(theta=math.pi * hogging, n=case[-1]).m_y
    assert ours(*case).under(axial=case[-1]).ultimate_moment(hogging) == pytest.approx(abs(expected), rel=0.01)


@pytest.mark.parametrize("name", CASES)
def test_moment_curvature_agrees_with_structuralcodes(name):
    case = CASES[name]
    curve = ours(*case).under(axial=case[-1]).moment_curvature(6)
    expected = peer(*case).calculate_moment_curvature(n=case[-1], chi=-curve["curvature"][1:-1]).m_y
    assert curve["moment"][1:-1] == pytest.approx(-np.array(expected), rel=0.01)


def test_the_stresses_of_a_cracked_rectangle_follow_the_elastic_formulas_at_a_small_load():
    state = Section(Rectangle(300, 600), Concrete(38.0, 30_000.0), (Bar(1500, 550, BARS),)).under(1e6)
    n_rho = 200_000 / (1.05 * 30_000) * 1500 / (300 * 550)
    x = 550 * (math.sqrt(n_rho**2 + 2 * n_rho) - n_rho)
    assert state.bar_stress() == pytest.approx(1e6 / 1500 / (550 - x / 3), rel=1e-3)
    assert state.body_stress() == pytest.approx(2e6 / (300 * x * (550 - x / 3)), rel=2e-3)


def test_decompression_and_cracking_of_a_prestressed_rectangle():
    tendon = Tendon(1000, 450, STRAND, 1e6, bonded=False)
    state = Section(Rectangle(300, 600), Concrete(38.0), tendons=(tendon,)).under(1e8)
    modulus = 300 * 600**2 / 6
    assert state.decompression_moment() == pytest.approx(1e6 * (150 + 100))
    assert state.decompression_moment(hogging=True) == pytest.approx(-1e6 * (150 - 100))
    assert state.cracking_moment() == pytest.approx(1e6 * 250 + ec2.fctm(30) * modulus)
    assert state.edge_stress() == pytest.approx(-1e6 / 180_000 + (1e8 - 1.5e8) / modulus)
    assert state.tendon_stress() == pytest.approx(1000)


def test_a_bonded_tendon_has_its_given_force_under_the_permanent_moment():
    section = ours(*CASES["prestressed T"])
    assert section.under(3e8, permanent_moment=3e8).tendon_force(0) == pytest.approx(8e5, rel=1e-8)
    assert section.under(9e8, permanent_moment=3e8).tendon_force(0) > 9e5


def test_tension_stiffening_is_that_of_the_eurocode():
    """Uncracked and cracked elastic sections by hand. The strength is so high that the concrete stays linear."""
    concrete = Concrete(750.0, 30_000.0, 3.0, 0.049, 0.049)
    n, moment = 200_000 / 31_500, 1e8
    x = 550 * (math.sqrt((r := n * 1500 / (300 * 550)) ** 2 + 2 * r) - r)
    cracked = 300 * x**3 / 3 + n * 1500 * (550 - x) ** 2

    def uncracked(n):
        centre = (180_000 * 300 + n * 1500 * 550) / (180_000 + n * 1500)
        return 300 * 600**3 / 12 + 180_000 * (centre - 300) ** 2 + n * 1500 * (550 - centre) ** 2, centre

    inertia, centre = uncracked(200_000 / 30_000)
    zeta = 1 - (3.0 * inertia / (600 - centre) / moment) ** 2
    expected = moment / 31_500 * (zeta / cracked + (1 - zeta) / uncracked(n)[0])
    state = Section(Rectangle(300, 600), concrete, (Bar(1500, 550, BARS),)).under(moment)
    assert state.curvature() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("moment", [6e7, 2e8])
def test_the_crack_width_agrees_with_the_formulas_of_structuralcodes(moment):
    state = Section(Rectangle(300, 600), Concrete(38.0), (Bar(1257, 550, BARS, 20.0),)).under(moment)
    curve = state.moment_curvature(2000)
    stress = state.bar_stress()
    x = 550 - stress / 200_000 / np.interp(moment, curve["moment"][:1000], curve["curvature"][:1000])
    ratio = 1257 / (300 * ec2.hc_eff(600, 550, x))
    stretch = ec2.eps_sm_eps_cm(stress, 200_000 / ec2.Ecm(38), ratio, 0.4, ec2.fctm(30), 200_000)
    assert state.crack_width() == pytest.approx(ec2.wk(ec2.sr_max_close(40, 20, ratio, 0.8, 0.5), stretch), rel=1e-3)


def test_a_steel_section_yields_and_becomes_plastic_as_the_closed_forms_say():
    state = Section(IShape(200, 400, 10, 15), Steel(355.0, modulus=210_000.0, ultimate_strain=0.2)).under(1e8)
    inertia = (200 * 400**3 - 190 * 370**3) / 12
    assert state.cracking_moment() == pytest.approx(355 * inertia / 200)
    assert state.ultimate_moment() == pytest.approx(355 * (200 * 15 * 385 + 10 * 370**2 / 4), rel=1e-4)
    assert state.curvature() == pytest.approx(1e8 / 210_000 / inertia)
    assert state.body_stress() == pytest.approx(1e8 * 200 / inertia)


@pytest.mark.parametrize(("stress", "strain"), [(500.0, 0.0045), (600.0, 0.05)])
def test_ramberg_and_osgoods_curve_passes_through_the_proof_stress_and_the_failure(stress, strain):
    section = Section(Rectangle(10, 10), Steel(500.0, 600.0, 200_000.0, 0.05, "ramberg-osgood"))
    assert section.under(axial=100 * stress * (1 - 1e-7)).edge_strain() == pytest.approx(strain, rel=1e-4)


def test_beyond_failure_there_is_no_stress():
    section = ours(*CASES["light rectangle"])
    ultimate = section.under().ultimate_moment()
    state = section.under(np.array([0.999, 1.001]) * ultimate)
    assert np.isnan(state.bar_stress()).tolist() == np.isnan(state.curvature()).tolist() == [False, True]


def test_samples_are_computed_as_if_each_were_alone_and_a_faulty_one_spoils_no_other():
    f_c, depth = np.array([25.0, 40.0, 90.0, 40.0]), np.array([500.0, 550.0, 560.0, 650.0])

    def moment(f_c, depth):
        return Section(Rectangle(300, 600), Concrete(f_c), (Bar(2000, depth, BARS),)).under().ultimate_moment()

    together = moment(f_c, depth)
    assert together[:3] == pytest.approx([moment(*one) for one in zip(f_c[:3], depth[:3], strict=True)], rel=1e-10)
    assert np.isnan(together[3])
    # So many are shared out among threads.
    many = moment(np.tile(f_c, 251)[1:], np.tile(depth, 251)[1:])
    assert many == pytest.approx(np.tile(together, 251)[1:], rel=1e-10, nan_ok=True)


@pytest.mark.parametrize(
    ("shape", "depth", "words"),
    [
        (Rectangle(300, 600), 650, "Bar 1 lies outside the section"),
        (Rectangle(300, 600), -50, "Bar 1 lies outside the section"),
        (Rectangle(-300, 600), 550, "above zero"),
        (Tee(1000, 600, 300, 700), 550, "flange is thicker"),
        (Box(1000, 600, 501, 100), 550, "web is wider"),
        (Polygon(((0, 0), (300, 0), (0, 600), (400, 600))), 550, "corner 2 of the polygon crosses that from corner 4"),
        (Polygon(((0, 0), (300, 0), (150, 200), (-150, 600), (450, 600), (150, 200))), 550, "crosses itself"),
        (Polygon(((0, 0), (0, 300), (0, 600))), 550, "no area"),
        (Polygon(((0, 100), (300, 100), (300, 700))), 550, "topmost corner"),
        (Polygon(OBLONG, (((500, 100), (600, 100), (600, 200)),)), 550, "hole 1 lies outside"),
        (Polygon(OBLONG, (((0, 100), (600, 100), (600, 200)),)), 550, "crosses"),
    ],
)
def test_an_impossible_section_is_named(shape, depth, words):
    with pytest.raises(ModelError, match=words):
        Section(shape, Concrete(38.0), (Bar(1000, depth, BARS),)).under()


def test_a_polygon_is_the_same_in_either_sense_of_rotation():
    areas = [Section(Polygon(points), Concrete(38.0)).area for points in (TRAPEZOID, TRAPEZOID[::-1])]
    assert areas == pytest.approx([700 * (700 + 250) / 2] * 2)
