"""An outside solver for bridge-shm: a concrete T-beam with a straight, bonded tendon, in OpenSeesPy.

OpenSeesPy has its own licence, and you install it yourself: pip install openseespy. The beam has one span, or two equal
ones, with a load P at the middle of each. It takes N, mm and MPa, and its concrete has no tensile strength.

Outputs: `capacity`, the P at the first limit strain, and `deflection` under P, which is null beyond the capacity.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import openseespy.opensees as ops

UNITS = {"mm": ("span", "width", "height", "web", "flange", "d_s", "d_top", "d_p"), "mm^2": ("A_s", "A_top", "A_p")}
UNITS |= {"MPa": ("f_c", "f_y", "f_u", "f_p"), "N": ("P", "P_v"), "": ("spans",)}
E_S, E_P, WEIGHT = 200_000.0, 195_000.0, 25e-6
CRUSHING, BAR_LIMIT, TENDON_LIMIT = 0.0035, 0.025, 0.02
CONCRETE, BARS, STRAND, TENDON = 1, 2, 3, 4
ELEMENTS, POINTS = 8, 5  # in a span, and in an element


def law(tag: int, points: list[tuple[float, float]]) -> None:
    strains, stresses = zip(*points, strict=True)
    ops.uniaxialMaterial("ElasticMultiLinear", tag, 0.0, "-strain", *strains, "-stress", *stresses)


def steel(tag: int, modulus: float, f_y: float, f_u: float, limit: float) -> None:
    f_y = min(f_y, 0.999 * f_u)
    law(tag, [(-limit, -f_u), (-f_y / modulus, -f_y), (0.0, 0.0), (f_y / modulus, f_y), (limit, f_u)])


def concrete(f_c: float) -> None:
    """EN 1992-1-1, 3.1.5. The trace of tension keeps a section that is cracked right through from being singular."""
    peak = min(0.7 * f_c**0.31, 2.8) / 1000
    k = 1.05 * 22_000 * (f_c / 10) ** 0.3 * peak / f_c
    etas = [CRUSHING / peak * (step / 60) ** 1.5 for step in range(60, -1, -1)]
    curve = [(-eta * peak, -f_c * max(k * eta - eta**2, 0) / (1 + (k - 2) * eta)) for eta in etas]
    law(CONCRETE, [(-1.0, curve[0][1]), *curve, (1e-7, 1e-7 * k * f_c / peak), (1.0, 0.01)])


def build(given: dict[str, float], prestrain: float) -> None:
    """The beam under its own weight and its prestress. A fibre's y is minus its depth."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    concrete(given["f_c"])
    steel(BARS, E_S, given["f_y"], given["f_u"], BAR_LIMIT)
    steel(STRAND, E_P, 0.9 * given["f_p"], given["f_p"], TENDON_LIMIT)
    ops.uniaxialMaterial("InitStrainMaterial", TENDON, STRAND, prestrain)
    ops.section("Fiber", 1, "-noCentroid")
    for top, bottom, width in (
        (0.0, given["flange"], given["width"]),
        (given["flange"], given["height"], given["web"]),
    ):
        ops.patch("rect", CONCRETE, 40, 1, -bottom, -width / 2, -top, width / 2)
    for depth, area, material in (("d_s", "A_s", BARS), ("d_top", "A_top", BARS), ("d_p", "A_p", TENDON)):
        ops.fiber(-given[depth], 0.0, given[area], material)
    ops.geomTransf("Linear", 1)
    ops.beamIntegration("Lobatto", 1, 1, POINTS)
    count = round(given["spans"]) * ELEMENTS
    for node in range(count + 1):
        ops.node(node, given["span"] * node / ELEMENTS, 0.0)
        if node % ELEMENTS == 0:
            ops.fix(node, int(node == 0), 1, 0)
    for element in range(count):
        ops.element("forceBeamColumn", element + 1, element, element + 1, 1, 1, "-iter", 50, 1e-8)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    gross = given["width"] * given["flange"] + given["web"] * (given["height"] - given["flange"])
    ops.eleLoad("-range", 1, count, "-type", "-beamUniform", -WEIGHT * gross)
    ops.system("BandGeneral")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-7, 60)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        sys.exit("The beam did not converge under its own weight.")
    ops.loadConst("-time", 0.0)


def strains(depth: float, element: int, point: int) -> float:
    at_top, curvature = ops.eleResponse(element, "section", point, "deformation")
    return float(at_top + curvature * depth)


def used(given: dict[str, float], prestrain: float) -> float:
    """The largest share of a limit strain, at midspan and over the inner support."""
    limits = [(0.0, 0.0, -CRUSHING), (given["height"], 0.0, -CRUSHING), (given["d_p"], prestrain, TENDON_LIMIT)]
    limits += [(given["d_s"], 0.0, BAR_LIMIT), (given["d_top"], 0.0, BAR_LIMIT)]
    elements = (ELEMENTS // 2, ELEMENTS)
    return max((own + strains(depth, one, POINTS)) / limit for depth, own, limit in limits for one in elements)


def solve(given: dict[str, float]) -> dict[str, float | None]:
    # The tendon has the force P_v at midspan under the beam's own weight.
    prestrain = wanted = given["P_v"] / given["A_p"] / E_P
    for _ in range(3):
        build(given, prestrain)
        prestrain = wanted - strains(given["d_p"], ELEMENTS // 2, POINTS)
    build(given, prestrain)
    middle = ELEMENTS // 2
    ops.pattern("Plain", 2, 1)
    for span in range(round(given["spans"])):
        ops.load(span * ELEMENTS + middle, 0.0, -1.0, 0.0)
    start, step, curve = ops.nodeDisp(middle, 2), given["span"] / 20_000, [(0.0, 0.0, used(given, prestrain))]
    while curve[-1][2] < 1:
        size = step * (1 + len(curve) / 10)
        for _ in range(8):
            ops.integrator("DisplacementControl", middle, 2, -size)
            if not ops.analyze(1):
                break
            size /= 3
        else:
            sys.exit(f"The beam did not converge beyond P = {curve[-1][0]:.0f} N.")
        curve.append((ops.getLoadFactor(2), start - ops.nodeDisp(middle, 2), used(given, prestrain)))
    (load, _, share), (beyond, _, more) = curve[-2:]
    capacity, deflection = load + (beyond - load) * (1 - share) / (more - share), None
    for (p0, w0, _), (p1, w1, _) in pairwise(curve):
        if deflection is None and given["P"] <= min(p1, capacity):
            deflection = w0 + (w1 - w0) * (given["P"] - p0) / (p1 - p0)
    return {"capacity": capacity, "deflection": deflection}


def main() -> None:
    request = json.loads(Path("input.json").read_text(encoding="utf-8"))
    for unit, names in UNITS.items():
        for name in names:
            if request["units"].get(name) != unit:
                sys.exit(f"The input {name} must be given, in the unit {unit!r}.")
    if wrong := dict(request["outputs"].items() - {("capacity", "N"), ("deflection", "mm")}):
        sys.exit(f"The outputs are capacity in N and deflection in mm, not {wrong}.")
    Path("output.json").write_text(json.dumps(solve(request["inputs"])), encoding="utf-8")


if __name__ == "__main__":
    main()
