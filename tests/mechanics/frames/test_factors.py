"""Load factors and elastic forces against closed forms."""

import numpy as np
import pytest

from shm.mechanics.frames import Frame, FrameError, LoadCase, Member, MemberLoad, NodeLoad, PlasticSection

UNIT = PlasticSection(1.0, bending_stiffness=1.0)
LINE = {name: (number / 2, 0.0) for number, name in enumerate("ABCDE")}
SPAN = {name: LINE[name] for name in "ABC"}
PORTAL = {"A": (0, 0), "B": (0, 5), "C": (5, 5), "D": (10, 5), "E": (10, 0)}


def down(node, force=1.0, **more):
    return LoadCase([NodeLoad(node, down=force)], **more)


def two_spans(**cases):
    supports = {"A": "pinned", "C": "roller", "E": "pinned"}
    return Frame(LINE, {"beam": Member("ABCDE", UNIT)}, supports, cases or {"left": down("B"), "right": down("D")})


def hinges(limit):
    return {hinge.at: hinge.sense for hinge in limit.hinges}


def test_two_spans_shake_down_at_96_over_19_and_collapse_at_6():
    beam = two_spans()
    assert [beam.factor(kind) for kind in ("elastic", "shakedown", "collapse")] == pytest.approx([64 / 13, 96 / 19, 6])
    limit = beam.limit("shakedown")
    assert limit.mode == "incremental collapse"
    assert hinges(limit) in ({"B": "sagging", "C": "hogging"}, {"D": "sagging", "C": "hogging"})
    assert {hinge.at: len(hinge.cases) for hinge in limit.hinges}["C"] == 2


def test_elastic_forces_and_deflections_are_those_of_the_tables():
    beam = two_spans(left=down("B"))
    assert (beam.moment("beam", "B"), beam.moment("beam", "C")) == pytest.approx((13 / 64, -3 / 32))
    assert (beam.deflection("B"), beam.deflection("D")) == pytest.approx((23 / 1536, -9 / 1536))


def test_a_load_that_reverses_gives_alternating_plasticity_at_first_yield():
    limit = two_spans(left=down("B", lowest=-1)).limit("shakedown")
    assert (limit.factor, limit.mode) == (pytest.approx(64 / 13), "alternating plasticity")
    assert (hinges(limit), limit.movement) == ({"B": "both"}, ())


def test_a_single_load_shakes_down_until_it_collapses():
    limit = two_spans(left=down("B"), dead=down("B", 2.0, permanent=True)).limit("shakedown")
    assert (limit.factor, limit.mode) == (pytest.approx(4), "collapse")


@pytest.mark.parametrize(
    ("h", "v", "factor", "yielding"), [(0.1, 1, 4 / 5, "BCD"), (1, 0.1, 4 / 5, "ABDE"), (1, 1, 6 / 10, "ACDE")]
)
def test_the_portal_collapses_by_its_beam_its_sway_or_both(h, v, factor, yielding):
    cases = {"both": LoadCase([NodeLoad("B", right=h), NodeLoad("C", down=v)])}
    limit = Frame(PORTAL, {"all": Member("ABCDE", UNIT)}, {"A": "fixed", "E": "fixed"}, cases).limit("collapse")
    assert (limit.factor, "".join(hinges(limit))) == (pytest.approx(factor), yielding)
    sway, sag = limit.movement[1][0], -limit.movement[2][1]
    assert (sway > 0.1, sag > 0.1) == ("A" in yielding, "C" in yielding)


def test_a_line_load_collapses_a_propped_cantilever_at_11_657():
    nodes, cases = {"A": (0, 0), "B": (1, 0)}, {"q": LoadCase([MemberLoad("beam", down=1.0)])}
    beam = Frame(nodes, {"beam": Member("AB", UNIT)}, {"A": "fixed", "B": "roller"}, cases)
    assert beam.factor("collapse") == pytest.approx(6 + 4 * 2**0.5, rel=1 / 144)
    assert beam.moment("beam", "A") == pytest.approx(-1 / 8, rel=1.01 / 144)


def test_a_three_hinged_frame_has_the_forces_of_statics():
    members = {"left": Member("ABC", UNIT, hinges="C"), "right": Member("CDE", UNIT, hinges="C")}
    frame = Frame(PORTAL, members, {"A": "pinned", "E": "pinned"}, {"V": down("C")})
    assert (frame.moment("left", "B"), frame.axial_force("left", "A")) == pytest.approx((-2.5, -0.5))
    assert [frame.factor(kind) for kind in ("elastic", "shakedown", "collapse")] == pytest.approx([0.4] * 3)


def test_axial_force_uses_up_its_share_of_a_column():
    column = Member("AB", PlasticSection(10.0, axial_capacity=100.0))
    cases = {"dead": down("B", 40.0, permanent=True), "wind": LoadCase([NodeLoad("B", right=1.0)])}
    frame = Frame({"A": (0, 0), "B": (0, 2)}, {"column": column}, {"A": "fixed"}, cases)
    assert frame.factor("collapse") == pytest.approx(10 * (1 - 0.4) / 2)


def test_a_permanent_load_beyond_capacity_gives_zero_even_if_the_variable_one_relieves_it():
    beam = two_spans(dead=down("B", np.array([7.0, 5.5]), permanent=True), lift=down("B", -1.0))
    assert beam.factor("collapse") == pytest.approx([0, 11.5])
    assert beam.factor("shakedown") == pytest.approx([0, 128 / 13])
    assert beam.factor("elastic") == pytest.approx([0, 0])
    limit = beam.limit("shakedown")
    assert (limit.mode, hinges(limit)) == ("permanent load", {"B": "sagging", "C": "hogging"})


def test_a_load_that_no_section_feels_is_unlimited():
    for case in (down("A"), down("B", 0.0), LoadCase([NodeLoad("B", right=1.0)])):
        assert {two_spans(q=case).limit(kind).mode for kind in ("elastic", "shakedown", "collapse")} == {"unlimited"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"supports": {"A": "pinned"}}, "mechanism: B, C can move"),
        ({"supports": {"A": "roller", "C": "roller"}}, "mechanism: A, B, C can move"),
        ({"members": {"beam": Member("ABC", UNIT, hinges="B")}}, "mechanism: B can move"),
        ({"nodes": SPAN | {"C": SPAN["B"]}}, "member beam has no length from B to C"),
        ({"nodes": SPAN | {"X": (9, 9)}}, "node X is loose"),
        ({"members": {"beam": Member("ABZ", UNIT)}}, "no node Z"),
        ({"members": {"beam": Member("ABC", [UNIT] * 2)}}, "one for each of its nodes"),
        ({"members": {"beam": Member("ABC", PlasticSection(-1.0))}}, "beam at A .* plastic_moment must be above"),
        ({"members": {"a": Member("AB", UNIT), "b": Member("BC", PlasticSection(1.0))}}, "b needs its bending_stiff"),
        ({"supports": {"A": "glued"}}, "A support is fixed, pinned, roller"),
        ({"cases": {"q": LoadCase([MemberLoad("girder", down=1.0)])}}, "no member girder"),
    ],
)
def test_a_frame_that_cannot_stand_is_refused_with_the_part_at_fault(change, message):
    sound = {"nodes": SPAN, "members": {"beam": Member("ABC", UNIT)}, "supports": {"A": "pinned", "C": "roller"}}
    with pytest.raises(FrameError, match=message):
        Frame(**sound | {"cases": {"q": down("B")}} | change)
