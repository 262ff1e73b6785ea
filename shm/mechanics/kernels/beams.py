"""Mean strains between cracks, and the redundant forces that make them fit a beam's supports and tendons.

A station's `edges` are its cracking stress, then for the top and the bottom edge the elastic stress as
constant + factor * N + factor * M.
"""

import math

import numpy as np

from shm.mechanics.kernels.compiling import kernel
from shm.mechanics.kernels.sections import Five, strain_of, under_forces
from shm.mechanics.materials import CONCRETE, KIND
from shm.mechanics.values import Floats

_MOST_TRIALS = 400


@kernel
def _between_cracks(
    laws: Floats, strips: Floats, layers: Floats, height: float, edges: Floats, axial: float, moment: float
) -> Five:
    """Strain, curvature and flexibilities with tension stiffening: EN 1992-1-1, (7.18) and (7.19) for beta = 1."""
    top, bottom = edges[1] + edges[2] * axial + edges[3] * moment, edges[4] + edges[5] * axial + edges[6] * moment
    stress, first = (top, 1) if top > bottom else (bottom, 4)
    share = 1.0 if laws[0, KIND] != CONCRETE else 1 - (edges[0] / stress) ** 2 if stress > edges[0] else 0.0
    one = under_forces(laws, strips, layers, height, share > 0, axial, moment)
    if share <= 0 or share >= 1:
        return one[0], one[1], one[2], one[3], one[4]
    other, rest = under_forces(laws, strips, layers, height, False, axial, moment), 1 - share
    strain, curvature = one[0] - other[0], one[1] - other[1]
    by_axial, by_moment = 2 * rest / stress * edges[first + 1], 2 * rest / stress * edges[first + 2]
    return (
        other[0] + share * strain,
        other[1] + share * curvature,
        share * one[2] + rest * other[2] + strain * by_axial,
        share * one[3] + rest * other[3] + (strain * by_moment + curvature * by_axial) / 2,
        share * one[4] + rest * other[4] + curvature * by_moment,
    )


@kernel
def mean_planes(laws: Floats, strips: Floats, layers: Floats, heights: Floats, given: Floats, out: Floats) -> None:
    """Strain and curvature for each sample and station, `given` its edges, then N and M."""
    for s in range(layers.shape[0]):
        for j in range(layers.shape[1]):
            row = given[s, j]
            out[s, j, 0], out[s, j, 1] = _between_cracks(
                laws[s], strips[s], layers[s, j], heights[s], row, row[7], row[8]
            )[:2]


@kernel
def _newton_step(matrix: Floats, gaps: Floats, step: Floats) -> None:
    """Solve matrix * step = -gaps by elimination, which needs no pivots for a flexibility matrix."""
    count = len(gaps)
    for i in range(count):
        step[i] = -gaps[i]
    for i in range(count):
        for k in range(i + 1, count):
            factor = matrix[k, i] / matrix[i, i]
            step[k] -= factor * step[i]
            for column in range(i, count):
                matrix[k, column] -= factor * matrix[i, column]
    for i in range(count - 1, -1, -1):
        for column in range(i + 1, count):
            step[i] -= matrix[i, column] * step[column]
        step[i] /= matrix[i, i]


@kernel
def _gaps(
    laws: Floats,
    strips: Floats,
    layers: Floats,
    height: float,
    given: Floats,
    basis: Floats,
    tendon_laws: Floats,
    tendons: Floats,
    unknowns: Floats,
    gaps: Floats,
    matrix: Floats,
) -> float:
    """Fill in the gap that each unknown force works on, and its derivatives. Return the size of all the work."""
    count, work = len(unknowns), 0.0
    gaps.fill(0.0)
    matrix.fill(0.0)
    for j in range(len(layers)):
        axial, moment, weight = given[j, 7], given[j, 8], given[j, 9]
        for k in range(count):
            axial, moment = axial + basis[j, k, 0] * unknowns[k], moment + basis[j, k, 1] * unknowns[k]
        strain, curvature, nn, nm, mm = _between_cracks(laws, strips, layers[j], height, given[j], axial, moment)
        work += weight * (abs(strain * axial) + abs(curvature * moment))
        for k in range(count):
            n, m = weight * basis[j, k, 0], weight * basis[j, k, 1]
            gaps[k] += n * strain + m * curvature
            for i in range(count):
                matrix[k, i] += (n * nn + m * nm) * basis[j, i, 0] + (n * nm + m * mm) * basis[j, i, 1]
    for k in range(len(tendons)):
        area, force, length, slack = tendons[k, 0], tendons[k, 1], tendons[k, 2], tendons[k, 3]
        strain, flexibility = strain_of(tendon_laws, k, (force + unknowns[k]) / area)
        gaps[k] += length * strain - slack
        matrix[k, k] += length * flexibility / area
    return work


@kernel
def make_compatible(
    laws: Floats,
    strips: Floats,
    layers: Floats,
    heights: Floats,
    given: Floats,
    basis: Floats,
    tendon_laws: Floats,
    tendons: Floats,
    unknowns: Floats,
) -> None:
    """Improve each sample's `unknowns` from a guess: the rise of each unbonded tendon's force, then the redundants.

    `given` has each station's edges, N, M and length, and `basis` what each unknown adds to N and M. `tendons` has
    area, force, length, and the elongation at which the tendon fits the unstrained beam. The gaps are the gradient of
    the complementary energy, so a Newton step that passes its minimum by much is shortened.
    """
    count = unknowns.shape[1]
    gaps, matrix, step, start = np.empty(count), np.empty((count, count)), np.empty(count), np.empty(count)
    for s in range(len(unknowns)):
        own, settled = unknowns[s], False
        falling, share, low, high = 0.0, 1.0, 0.0, math.inf
        for trial in range(_MOST_TRIALS if math.isfinite(own[0]) else 0):
            work = _gaps(
                laws[s],
                strips[s],
                layers[s],
                heights[s],
                given[s],
                basis[s],
                tendon_laws[s],
                tendons[s],
                own,
                gaps,
                matrix,
            )
            slope = 0.0
            for k in range(count):
                slope += gaps[k] * step[k]
            if (
                trial
                and high - low > 1e-12
                and (not slope < 0.5 * falling or (high < math.inf and slope < -0.5 * falling))
            ):
                low, high = (share, high) if slope < 0 else (low, share)
                share = (low + high) / 2
            else:
                _newton_step(matrix, gaps, step)
                falling, share, low, high = 0.0, 1.0, 0.0, math.inf
                for k in range(count):
                    falling, start[k] = falling - gaps[k] * step[k], own[k]
                if not math.isfinite(falling):
                    break
                settled = abs(falling) <= 1e-15 * work
                share = math.copysign(1.0, falling)
                for k in range(count):
                    step[k] *= share
                falling, share = abs(falling), 1.0
            for k in range(count):
                own[k] = start[k] + share * step[k]
            if settled:
                break
        if not settled:
            own.fill(math.nan)
