"""Equilibrium of a plane section, whose strain at the depth z is `strain + curvature * z`.

A section is `laws` (the body's, then each layer's), `strips`, and `layers` (area, depth and prestrain of the bonded
steel). Moments are about the top edge. A search that does not converge gives NaN. Newton's steps can swing to and fro
for ever inside a bracket, so a search halves its bracket whenever a step has not shrunk to half of the last.
"""

import math

from shm.mechanics.kernels.compiling import kernel
from shm.mechanics.materials import (
    BILINEAR,
    COMPRESSION_LIMIT,
    CONCRETE,
    CORNERS,
    FIRST_CORNER,
    KIND,
    MODULUS,
    PEAK,
    PROOF_STRAIN,
    SHAPE,
    STRENGTH,
    TENSION_LIMIT,
)
from shm.mechanics.values import Floats

Five = tuple[float, float, float, float, float]

_GAUSS = math.sqrt(0.6)
# A search ends with a Newton step that changes no strain by more than this, which leaves a far smaller error.
_SETTLED = 1e-9
_MOST_STEPS = 100
# No material reaches this strain. A search that does has no solution, and would use up all its steps.
_RUNAWAY = 2.0


@kernel
def _concrete(
    modulus: float, strength: float, shape: float, limit: float, by_peak: float, strain: float
) -> tuple[float, float]:
    if strain >= 0:
        return modulus * strain, modulus
    eta = min(min(-strain, limit) * by_peak, shape)
    inverse = 1 / (1 + (shape - 2) * eta)
    ratio = (shape - eta) * eta * inverse
    slope = strength * by_peak * (shape - 2 * eta - (shape - 2) * ratio) * inverse
    return -strength * ratio, slope if -strain < limit and eta < shape else 0.0


@kernel
def _steel(kind: float, modulus: float, strength: float, shape: float, strain: float) -> tuple[float, float]:
    if kind != BILINEAR:
        return _ramberg_osgood(modulus, strength, shape, strain)
    if abs(strain) * modulus <= strength:
        return modulus * strain, modulus
    return math.copysign(strength + shape * (abs(strain) - strength / modulus), strain), shape


@kernel
def _ramberg_osgood(modulus: float, strength: float, shape: float, strain: float) -> tuple[float, float]:
    size = abs(strain)
    stress, flexibility = min(modulus * size, strength * (size / PROOF_STRAIN) ** (1 / shape)), 1 / modulus
    for _ in range(_MOST_STEPS if stress > 0 else 0):
        plastic = PROOF_STRAIN * (stress / strength) ** shape
        flexibility = 1 / modulus + shape * plastic / stress
        step = (stress / modulus + plastic - size) / flexibility
        stress -= step
        if not step > 1e-9 * strength:
            break
    return math.copysign(stress, strain), 1 / flexibility


@kernel
def stress_of(laws: Floats, row: int, strain: float) -> tuple[float, float]:
    """The stress and the tangent modulus. Concrete is uncracked here, and keeps its last stress beyond failure."""
    kind, modulus, strength, shape = laws[row, KIND], laws[row, MODULUS], laws[row, STRENGTH], laws[row, SHAPE]
    if kind == CONCRETE:
        return _concrete(modulus, strength, shape, laws[row, COMPRESSION_LIMIT], 1 / laws[row, PEAK], strain)
    return _steel(kind, modulus, strength, shape, strain)


@kernel
def strain_of(laws: Floats, row: int, stress: float) -> tuple[float, float]:
    """A steel's strain under a tensile stress, and its flexibility. Beyond failure it goes on along its secant."""
    modulus, strength, shape = laws[row, MODULUS], laws[row, STRENGTH], laws[row, SHAPE]
    if stress > laws[row, PEAK]:
        secant = laws[row, TENSION_LIMIT] / laws[row, PEAK]
        last = strength / modulus if shape == 0 else laws[row, TENSION_LIMIT]
        return last + (stress - laws[row, PEAK]) * secant, secant
    if laws[row, KIND] == BILINEAR and stress > strength:
        return strength / modulus + (stress - strength) / shape, 1 / shape
    if laws[row, KIND] == BILINEAR or stress <= 0:
        return stress / modulus, 1 / modulus
    plastic = PROOF_STRAIN * (stress / strength) ** shape
    return stress / modulus + plastic, 1 / modulus + shape * plastic / stress


@kernel
def resultants(laws: Floats, strips: Floats, layers: Floats, cracked: bool, strain: float, curvature: float) -> Five:
    """N, M and the tangents dN/dstrain, dN/dcurvature and dM/dcurvature.

    Each strip has three Gauss fibres between every two corners of its law, so the result is smooth in all inputs.
    """
    n = m = a = b = c = 0.0
    slope = curvature if abs(curvature) > 1e-30 else -1e-30
    # Most of a model's time is spent here, so the laws are read once and not by `stress_of` for each fibre.
    kind, modulus, strength, shape = laws[0, KIND], laws[0, MODULUS], laws[0, STRENGTH], laws[0, SHAPE]
    limit, by_peak, by_slope = laws[0, COMPRESSION_LIMIT], 1 / laws[0, PEAK], 1 / slope
    other = (laws[0, FIRST_CORNER] - strain) * by_slope
    for piece in range(1, int(laws[0, CORNERS]) - int(cracked and kind == CONCRETE)):
        one, other = other, (laws[0, FIRST_CORNER + piece] - strain) * by_slope
        for i in range(len(strips)):
            top, bottom = max(strips[i, 0], min(one, other)), min(strips[i, 1], max(one, other))
            if bottom <= top:
                continue
            taper = (strips[i, 3] - strips[i, 2]) / (strips[i, 1] - strips[i, 0])
            for point in range(-1, 2):
                z = (top + bottom + point * _GAUSS * (bottom - top)) / 2
                area = (bottom - top) * (5 / 18 if point else 8 / 18) * (strips[i, 2] + taper * (z - strips[i, 0]))
                if kind == CONCRETE:
                    stress, tangent = _concrete(modulus, strength, shape, limit, by_peak, strain + slope * z)
                else:
                    stress, tangent = _steel(kind, modulus, strength, shape, strain + slope * z)
                force, stiffness = stress * area, tangent * area
                n, m, a, b, c = n + force, m + force * z, a + stiffness, b + stiffness * z, c + stiffness * z * z
    for i in range(len(layers)):
        z, row = layers[i, 1], i + 1
        stretch = layers[i, 2] + strain + curvature * z
        stress, tangent = _steel(laws[row, KIND], laws[row, MODULUS], laws[row, STRENGTH], laws[row, SHAPE], stretch)
        force, stiffness = stress * layers[i, 0], tangent * layers[i, 0]
        n, m, a, b, c = n + force, m + force * z, a + stiffness, b + stiffness * z, c + stiffness * z * z
    return n, m, a, b, c


@kernel
def at_curvature(
    laws: Floats, strips: Floats, layers: Floats, cracked: bool, axial: float, curvature: float, strain: float
) -> Five:
    """The strain that balances the axial force, from a guess; then M and the three tangents."""
    low, high, reach, last = -math.inf, math.inf, 1e-3, math.inf
    for _ in range(_MOST_STEPS):
        n, m, a, b, c = resultants(laws, strips, layers, cracked, strain, curvature)
        if not math.isfinite(n - axial) or abs(strain) > 2 * _RUNAWAY:
            break
        low, high = (low, strain) if n > axial else (strain, high)
        step = (axial - n) / a if a > 0 else math.copysign(reach, axial - n)
        if n == axial or high - low < 1e-16:
            return strain, m, a, b, c
        if abs(step) < _SETTLED:
            return strain + step, m + b * step, a, b, c
        strain += min(max(step, -reach), reach)
        if not low < strain < high or (high - low < math.inf and abs(step) > last / 2):
            strain = (low + high) / 2
        reach, last = 2 * reach, abs(step)
    return math.nan, math.nan, math.nan, math.nan, math.nan


@kernel
def at_failure(
    laws: Floats, strips: Floats, layers: Floats, height: float, axial: float, sign: float, place: float
) -> tuple[float, float, float, float]:
    """Strain, curvature and moment where the first limit strain is reached, in sagging (sign 1) or hogging (-1).

    `place` is a guess, and the last result. It runs along the planes of failure: from 0 to 1 they turn about the
    crushing edge, and beyond about the steel that breaks.
    """
    crushing, edge = laws[0, COMPRESSION_LIMIT], 0.0 if sign > 0 else height
    low, high, last = 0.0, math.inf, math.inf
    for _ in range(_MOST_STEPS):
        at_edge = crushing * (max(place, 1.0) - 2)
        steepest, lever = (laws[0, TENSION_LIMIT] - at_edge) / height, height
        for i in range(len(layers)):
            room, distance = laws[i + 1, TENSION_LIMIT] - layers[i, 2] - at_edge, abs(layers[i, 1] - edge)
            if layers[i, 0] > 0 and room < steepest * distance:
                steepest, lever = room / distance, distance
        if steepest < 0:
            place, high = (low + place) / 2, place
            continue
        curvature = sign * steepest * min(place, 1.0)
        turning = sign * (steepest if place <= 1 else -crushing / lever)
        strain, moving = at_edge - curvature * edge, (0.0 if place <= 1 else crushing) - turning * edge
        n, m, a, b, c = resultants(laws, strips, layers, True, strain, curvature)
        if not math.isfinite(n - axial):
            break
        low, high = (low, place) if n > axial else (place, high)
        rate = a * moving + b * turning
        step = 0.0 if n == axial else (axial - n) / rate if rate > 0 else math.inf
        if abs(step) < 1e-7:
            return (
                strain + moving * step,
                curvature + turning * step,
                m + (b * moving + c * turning) * step,
                place + step,
            )
        place += step
        if not low < place < min(high, 2 * low + 2) or (high < math.inf and abs(step) > last / 2):
            place = (low + min(high, 2 * low + 2)) / 2
        last = abs(step)
    return math.nan, math.nan, math.nan, 1.0


@kernel
def under_forces(
    laws: Floats, strips: Floats, layers: Floats, height: float, cracked: bool, axial: float, moment: float
) -> tuple[float, float, float, float, float, float]:
    """Strain and curvature, the flexibilities dstrain/dN, dstrain/dM and dcurvature/dM, and the moment in reserve.

    Beyond failure the reserve is negative, and the section goes on along its secant, so that a search can come back.
    """
    curvature, reserve, secant = 0.0, math.inf, 0.0
    strain, m, a, b, c = at_curvature(laws, strips, layers, cracked, axial, 0.0, 0.0)
    sign, low, high, last = math.copysign(1.0, moment - m), 0.0, math.inf, math.inf
    if cracked:
        _, most, ultimate, _ = at_failure(laws, strips, layers, height, axial, sign, 1.0)
        reserve, high = sign * (ultimate - moment), sign * most
        secant = abs(most) / max(sign * (ultimate - m), 1.0)
        moment = moment if reserve > 0 else ultimate - 1e-12 * (ultimate - m)
    for _ in range(_MOST_STEPS if math.isfinite(moment - m) else 0):
        stiffness = c - b * b / a
        step = (moment - m) / stiffness if stiffness > 0 else math.inf
        closed = (high - low) * height < 1e-14
        if abs(step) * height < _SETTLED or closed:
            step = 0.0 if closed else step
            strain, curvature = strain - b / a * step, curvature + step
            axis, flexibility = b / a, 1 / stiffness if stiffness > 0 else 1e3 * secant
            if reserve < 0:
                beyond = -sign * reserve * secant
                axis, flexibility = -strain / curvature if curvature else axis, secant
                strain, curvature = strain - axis * beyond, curvature + beyond
            return strain, curvature, abs(1 / a) + axis * axis * flexibility, -axis * flexibility, flexibility, reserve
        size = sign * (curvature + step)
        if not low < size < high or (high < math.inf and abs(step) > last / 2):
            size = (low + high) / 2 if high < math.inf else 2 * low + 1e-3 / height
        last = abs(step)
        guess = strain - (min(max(b / a, 0.0), height) if a > 0 else 0.0) * (sign * size - curvature)
        curvature = sign * size
        strain, m, a, b, c = at_curvature(laws, strips, layers, cracked, axial, curvature, guess)
        if not math.isfinite(m) or low * height > _RUNAWAY:
            break
        low, high = (low, size) if sign * (m - moment) > 0 else (size, high)
    return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan


@kernel
def bond(laws: Floats, strips: Floats, layers: Floats, heights: Floats, forces: Floats, planes: Floats) -> None:
    """Improve `planes`, the elastic strain and curvature by sample and station, to those of the uncracked section."""
    for s in range(layers.shape[0]):
        own_laws, own_strips, softer = laws[s], strips[s], 1 / 1.05
        for j in range(layers.shape[1]):
            strain, curvature, settled = planes[s, j, 0] * softer, planes[s, j, 1] * softer, False
            for _ in range(8):
                n, m, a, b, c = resultants(own_laws, own_strips, layers[s, j], False, strain, curvature)
                n, m, determinant = forces[s, j, 0] - n, forces[s, j, 1] - m, a * c - b * b
                rise, turn = (c * n - b * m) / determinant, (a * m - b * n) / determinant
                strain, curvature = strain + rise, curvature + turn
                if abs(rise) + abs(turn) * heights[s] < 10 * _SETTLED:
                    settled = determinant > 0 and a > 0
                    break
            if not settled:
                axial, moment = forces[s, j, 0], forces[s, j, 1]
                found = under_forces(own_laws, own_strips, layers[s, j], heights[s], False, axial, moment)
                strain, curvature = found[0], found[1]
            if math.isnan(strain):
                # The beam cannot be prestressed at all, and to find that out at each station is slow.
                planes[s] = math.nan
                break
            # The next station departs from the elastic plane much as this one does.
            middle = planes[s, j, 0] + planes[s, j, 1] * heights[s] / 2
            softer = min(max((strain + curvature * heights[s] / 2) / middle, 0.5), 2.0) if middle else softer
            planes[s, j, 0], planes[s, j, 1] = strain, curvature


@kernel
def failures(laws: Floats, strips: Floats, layers: Floats, heights: Floats, given: Floats, out: Floats) -> None:
    """`at_failure` for each sample and station, `given` its axial force and sign. Where the sign is 0, nothing."""
    for s in range(layers.shape[0]):
        own_laws, own_strips, sagging, hogging = laws[s], strips[s], 1.0, 1.0
        for j in range(layers.shape[1]):
            sign = given[s, j, 1]
            if sign != 0:
                guess = sagging if sign > 0 else hogging
                found = at_failure(own_laws, own_strips, layers[s, j], heights[s], given[s, j, 0], sign, guess)
                out[s, j, 0], out[s, j, 1], out[s, j, 2], place = found
                if sign > 0:
                    sagging = place
                else:
                    hogging = place


@kernel
def bent(laws: Floats, strips: Floats, layers: Floats, heights: Floats, given: Floats, out: Floats) -> None:
    """The moment of the cracked section for each sample and station, `given` its axial force and curvature."""
    for s in range(layers.shape[0]):
        for j in range(layers.shape[1]):
            out[s, j, 0] = at_curvature(laws[s], strips[s], layers[s, j], True, given[s, j, 0], given[s, j, 1], 0.0)[1]


@kernel
def at_cracks(laws: Floats, strips: Floats, layers: Floats, heights: Floats, forces: Floats, out: Floats) -> None:
    """Strain, curvature, the greatest stress in the body and each layer's stress. NaN beyond failure."""
    for s in range(layers.shape[0]):
        own = laws[s]
        for j in range(layers.shape[1]):
            found = under_forces(own, strips[s], layers[s, j], heights[s], True, forces[s, j, 0], forces[s, j, 1])
            if not found[5] >= 0:
                continue
            strain, curvature = found[0], found[1]
            least, most = min(strain, strain + curvature * heights[s]), max(strain, strain + curvature * heights[s])
            worst = max(min(least, 0.0), -own[0, PEAK]) if own[0, KIND] == CONCRETE else max(most, -least)
            out[s, j, 0], out[s, j, 1], out[s, j, 2] = strain, curvature, abs(stress_of(own, 0, worst)[0])
            for i in range(layers.shape[2]):
                out[s, j, 3 + i] = stress_of(own, i + 1, layers[s, j, i, 2] + strain + curvature * layers[s, j, i, 1])[
                    0
                ]


@kernel
def strains_under(laws: Floats, stresses: Floats, out: Floats) -> None:
    """For each sample and steel."""
    for s in range(stresses.shape[0]):
        for i in range(stresses.shape[1]):
            out[s, i] = strain_of(laws[s], i, stresses[s, i])[0]
