"""The factor on a beam's variable loads at which its first section or tendon fails."""

import numpy as np

from shm.mechanics.materials import Concrete
from shm.mechanics.solution import Solution
from shm.mechanics.values import Floats, column

_TOLERANCE = 1e-8
_MOST_TRIALS = 80


def load_factor(solution: Solution) -> Floats:
    """A column. It is zero where the permanent loads alone are too much, and infinite without any variable load."""
    elastic = _without_redistribution(solution)
    return _searched(solution, elastic) if solution.count else elastic


def _without_redistribution(solution: Solution) -> Floats:
    """Exact for a statically determinate beam whose tendons are bonded."""
    slices, unknowns = solution.slices, solution.elastic_unknowns
    axial, permanent = slices.at_rest
    variable = solution.moment(slices, 1.0, unknowns) - slices.permanent
    # Rounding leaves a trace of moment at hinges and free ends.
    sign = np.sign(variable) * (np.abs(variable) > 1e-9 * np.abs(variable).max(axis=1, keepdims=True))
    ultimate = slices.at_failure(axial, sign)[2]
    factors = np.where(sign == 0, np.inf, (ultimate - permanent) / variable)
    factor = factors.min(axis=1, keepdims=True) * slices.stations.sound
    return factor if solution.count else np.where(_fails_at_rest(solution, sign, ultimate), 0.0, np.maximum(factor, 0))


def _fails_at_rest(solution: Solution, known_sign: Floats, known_ultimate: Floats) -> Floats:
    """Only a station with an edge in tension, or beyond half its strength in compression, needs looking at."""
    slices, material = solution.slices, solution.beam.section.material
    axial, moment = slices.at_rest
    top, bottom = (slices.elastic_stress(slices.at_rest, edge) for edge in (False, True))
    strength = column(material.strength if isinstance(material, Concrete) else material.strengths[0])
    crushed = np.minimum(top, bottom) < -strength / 2
    sign = np.where(bottom > top, 1.0, -1.0) * (crushed | (np.maximum(top, bottom) > 1e-6))
    known = sign == known_sign
    ultimate = np.where(known, known_ultimate, np.nan)
    if (unknown := np.where(known, 0.0, sign)).any():
        ultimate = np.where(known, ultimate, slices.at_failure(axial, unknown)[2])
    # Concrete that cannot even hold its prestress has no ultimate moment.
    return ((sign * (moment - ultimate) > 0) | (crushed & np.isnan(ultimate))).any(axis=1, keepdims=True)


def _searched(solution: Solution, elastic: Floats) -> Floats:
    """The reserve hardly falls while a hinge turns, and steadily beyond failure, so secants come from that side."""
    unknowns = solution.solve(0.0)
    at_rest = solution.reserve(0.0, unknowns)
    factor = np.where(elastic > 0, elastic, 1.0) * np.ones_like(at_rest)
    result = np.where(at_rest < 0, 0.0, np.where(np.isinf(factor), np.inf, np.nan))
    active = (at_rest >= 0) & np.isfinite(factor)
    low, high, at_high = np.zeros_like(factor), np.full_like(factor, np.inf), np.full_like(factor, np.nan)
    at_low, slope, last, pace = at_rest, at_high, low, solution.elastic_unknowns
    for _ in range(_MOST_TRIALS):
        if not active.any():
            break
        factor = np.where(active, factor, np.nan)
        found = solution.solve(factor, unknowns + (factor - last) * pace)
        reserve = solution.reserve(factor, found)
        active &= np.isfinite(reserve)
        pace, unknowns, last, failed = (found - unknowns) / (factor - last), found, factor, reserve < 0
        again = failed & np.isfinite(high)
        slope = np.where(again, (at_high - reserve) / (high - factor), np.where(failed, slope, np.nan))
        low, at_low = np.where(failed, low, factor), np.where(failed, at_low, reserve)
        high, at_high = np.where(failed, factor, high), np.where(failed, reserve, at_high)
        secant, between = high - at_high / slope, low + (high - low) * at_low / (at_low - at_high)
        usable = (low < secant) & (secant <= high)
        close = (usable & (high - secant < _TOLERANCE * high)) | (high - low < _TOLERANCE * low)
        result = np.where(active & close, np.where(usable, secant, low), result)
        active &= ~close
        # After a miss on the safe side, a point a little beyond the estimate is likely to fail, and gives a new secant.
        inside = np.minimum(between + 0.1 * (high - between), low + 0.9 * (high - low))
        factor = np.where(np.isinf(high), 1.25 * factor, np.where(usable, secant, inside))
    return result
