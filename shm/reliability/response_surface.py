"""Beta from few calls of a costly g: a quadratic moved to the design point (Bucher and Bourgund 1990), then checked."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from shm.reliability.design_points import DesignPoint
from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.reporting import WORST_ERROR, at_design_point, place, undetermined
from shm.reliability.result import Reliability
from shm.reliability.sorm import Curvature, second_order
from shm.reliability.tails import FARTHEST, Floats

METHOD = "response-surface"
_MOST_STARS = 5
_CHECKS = 5


class _Doubt(Exception):
    """Why the surface cannot be vouched for."""


@dataclass(frozen=True)
class _Quadratic:
    centre: Floats
    value: float
    gradient: Floats
    hessian: Floats

    def at(self, u: Floats) -> Floats:
        step = u - self.centre[:, np.newaxis]
        return self.value + self.gradient @ step + 0.5 * (step * (self.hessian @ step)).sum(axis=0)

    def slope(self, u: Floats) -> Floats:
        return self.gradient + self.hessian @ (u - self.centre)

    def design_point(self) -> Floats | None:
        """The one that small steps from the centre lead to, since far branches of the quadratic mean nothing."""
        u = self.centre
        for _ in range(300):
            slope = self.slope(u)
            if not (norm := np.linalg.norm(slope)) > 0 or slope @ self.gradient <= 0:
                return None
            normal, gap = slope / norm, self.at(u[:, np.newaxis])[0] / norm
            across = u - (normal @ u) * normal
            if abs(gap) < 1e-7 and across @ across < 1e-10:
                return u
            step = -gap * normal - across / (1 + np.linalg.norm(u) * np.linalg.norm(self.hessian, 2) / norm)
            u = u + step / max(1.0, float(np.linalg.norm(step)))
        return None

    def next_centre(self) -> Floats:
        u = self.design_point()
        if u is None:
            u = self.gradient * (self.gradient @ self.centre - self.value) / (self.gradient @ self.gradient)
        step = u - self.centre
        return self.centre + step * min(1.0, (6 + np.linalg.norm(self.centre)) / max(np.linalg.norm(step), 1e-12))


def most_calls(dimension: int) -> int:
    """99 for six variables: the stars, the mixed terms, the checks and the probes."""
    return _MOST_STARS * (2 * dimension + 1) + math.comb(dimension, 2) + _CHECKS + 2 * dimension + 2


def response_surface(problem: Problem) -> Reliability:
    try:
        return _Fit(problem).result()
    except _Doubt as doubt:
        return undetermined(METHOD, f"The response surface cannot be vouched for: {doubt}")


class _Fit:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.dimension = problem, problem.dimension
        self.tried, self.values = np.zeros((self.dimension, 0)), np.zeros(0)

    @property
    def spare(self) -> int:
        return most_calls(self.dimension) - len(self.values)

    def _call(self, u: Floats) -> Floats:
        if u.shape[1] > self.spare:
            raise _Doubt(f"it did not settle within {most_calls(self.dimension)} calls of g.{self._gaps()}")
        values = self.problem.value(u)
        values = np.where(np.isfinite(values), values, np.nan)
        self.tried, self.values = np.hstack([self.tried, u]), np.concatenate([self.values, values])
        return values

    def _gaps(self) -> str:
        missing = np.isnan(self.values)
        if not missing.any():
            return ""
        first = place(self.problem, self.tried[:, missing.argmax()])
        return f" g was not a number at {missing.sum()} of {len(missing)} points, first at {first}."

    def _star(self, centre: Floats, reach: float) -> tuple[_Quadratic, Floats] | None:
        """The quadratic without mixed terms through two points on each axis, and the safer offset of each two."""
        eye, count = np.eye(self.dimension), self.dimension
        values = self._call(centre[:, np.newaxis] + reach * np.hstack([np.zeros((count, 1)), eye, -eye]))
        offsets, rises = np.outer([reach, -reach], np.ones(count)), values[1:].reshape(2, count) - values[0]
        if np.isnan(rises).all(axis=0).any():
            return None
        sides, axes = np.nonzero(np.isnan(rises))
        if axes.size:
            # Solvers often give no answer beyond failure: take both points on the side where there is one.
            offsets[sides, axes] *= -0.5
            rises[sides, axes] = self._call(centre[:, np.newaxis] + eye[:, axes] * offsets[sides, axes]) - values[0]
            if np.isnan(rises).any():
                return None
        chords = rises / offsets
        bend = (chords[0] - chords[1]) / (offsets[0] - offsets[1])
        gradient = chords[0] - bend * offsets[0]
        if not gradient.any():
            raise _Doubt(f"g is constant or level around {place(self.problem, centre)}, so it leads to no failure.")
        safer = offsets[rises.argmax(axis=0), np.arange(count)]
        return _Quadratic(centre, float(values[0]), gradient, np.diag(2 * bend)), safer

    def _settled(self) -> tuple[_Quadratic, Floats]:
        centre, last = np.zeros(self.dimension), None
        for _ in range(_MOST_STARS):
            star = self._star(centre, 1.0)
            if star is None:
                if last is None:
                    break
                back = last[0].centre - centre
                centre = centre + back * min(0.5, max(0.15, 0.4 / float(np.linalg.norm(back))))
                continue
            last, centre = star, star[0].next_centre()
            if np.linalg.norm(centre - star[0].centre) < 0.6:
                return star
            if np.linalg.norm(centre) > FARTHEST:
                raise _Doubt(
                    f"g does not change its sign within {FARTHEST:g} standard deviations. Check g and its units."
                )
        if last is None or np.linalg.norm(last[0].next_centre() - last[0].centre) > 1.5:
            raise _Doubt(f"the search for the design point did not converge.{self._gaps()}")
        return last

    def _with_mixed_terms(self, surface: _Quadratic, offsets: Floats) -> _Quadratic:
        if self.dimension == 1:
            return surface
        i, j = np.array(list(combinations(range(self.dimension), 2))).T
        u = surface.centre[:, np.newaxis] + np.diag(offsets)[:, i] + np.diag(offsets)[:, j]
        hessian = surface.hessian.copy()
        hessian[i, j] = hessian[j, i] = (self._call(u) - surface.at(u)) / (offsets[i] * offsets[j])
        if np.isnan(hessian).any():
            raise _Doubt(f"g gives no answer near the design point.{self._gaps()}")
        return replace(surface, hessian=hessian)

    def result(self) -> Reliability:
        surface = self._with_mixed_terms(*self._settled())
        u = surface.design_point()
        if u is None or np.linalg.norm(u - surface.centre) > 2:
            raise _Doubt("the search for the design point did not converge, as g is far from quadratic.")
        norm = float(np.linalg.norm(surface.slope(u)))
        normal = surface.slope(u) / norm
        curvature = Curvature.of(surface.hessian / norm, normal)
        shift, scatter = self._checked(surface, u, normal, curvature)
        first_order = float(-normal @ u) + shift
        indices = second_order(first_order, curvature.values)
        if len(indices) < 2:
            raise _Doubt("g = 0 is curved too strongly at the design point.")
        beta = indices["hohenbichler"]
        # The asymptotic formula loses digits with the size of its correction, most of all near beta = 0.
        asymptotic = abs(indices["breitung"] - beta) + 0.1 * abs(beta - first_order)
        error = 0.002 + 0.5 * abs(shift) + scatter + asymptotic
        if error > 2 * WORST_ERROR:
            raise _Doubt(
                f"near the design point g departs from it by {error:.2g} in beta (which may be near {beta:.1f})."
            )
        self._probe(first_order, normal)

        point = DesignPoint(-first_order * normal, first_order, normal, self.problem.by_variable(normal), None)
        result = at_design_point(Event(self.problem), point, METHOD)
        gaps = self._gaps()
        warnings = (f"{gaps.strip()} These lie in the failure region or too far out to count.",) if gaps else ()
        return replace(
            result, beta=beta, error=error, warnings=warnings, approximations=result.approximations | indices
        )

    def _checked(self, surface: _Quadratic, u: Floats, normal: Floats, curvature: Curvature) -> tuple[float, float]:
        """How far g = 0 lies beyond the surface at the design point, and how much that varies along the surface."""
        count = max(_CHECKS, min(self.spare - 2 * self.dimension - 6, 2 * self.dimension + 1)) // 2
        steps = np.random.default_rng(0).standard_normal((self.dimension, count))
        steps -= np.outer(normal, normal @ steps)
        # As far from the design point as failures typically are.
        steps *= 1.2 * math.sqrt(self.dimension - 1) / np.maximum(np.linalg.norm(steps, axis=0), 1e-12)
        steps = np.hstack([np.zeros((self.dimension, 1)), steps, -steps])[:, : 1 if self.dimension == 1 else None]
        # Just on the safe side, where a solver that gives no answer beyond failure still gives one.
        lift = 0.1 - 0.5 * curvature.values @ (curvature.axes.T @ steps) ** 2
        points = u[:, np.newaxis] + steps + np.outer(normal, lift)
        slopes = [normal @ surface.slope(point) for point in points.T]
        misses = (self._call(points) - surface.at(points)) / slopes
        if np.isnan(misses).any():
            raise _Doubt(f"g gives no answer near the design point.{self._gaps()}")
        if len(misses) == 1:
            return float(misses[0]), 0.0
        # Opposite steps: their odd part tilts the surface, which changes beta only in the second order.
        even, odd = (
            0.5 * (misses[1 : count + 1] + misses[count + 1 :]),
            0.5 * (misses[1 : count + 1] - misses[count + 1 :]),
        )
        scatter = np.abs(even - misses[0]).max() + 0.25 * np.abs(odd).max() + np.linalg.norm(u) * (odd**2).max()
        return float(misses[0]), float(scatter)

    def _probe(self, beta: float, normal: Floats) -> None:
        """Look along each axis for a second way to fail, and where the falls that the plane does not explain add up."""
        side, near = math.copysign(1.0, beta), abs(beta) + 1
        axes = np.hstack([np.eye(self.dimension), -np.eye(self.dimension)])
        far = min(1.4 * abs(beta) + 1, FARTHEST)
        values = side * self._call(far * axes)
        origin = side * self.values[0]
        falls = np.nan_to_num(
            np.maximum(origin * np.minimum(1 + side * far * normal @ axes / max(abs(beta), 0.1), 1) - values, 0)
        )
        suspects = [axes[:, i] for i in np.flatnonzero(~(values > 0) & (side * normal @ axes > -0.7))]
        if falls.any():
            worst = np.where(
                falls[: self.dimension] > falls[self.dimension :], falls[: self.dimension], -falls[self.dimension :]
            )
            suspects.append(worst / np.linalg.norm(worst))
        if suspects:
            self._call(near * np.array(suspects).T)
        radii, depths = np.linalg.norm(self.tried, axis=0), abs(beta) + side * normal @ self.tried
        # Where the plane says that the structure stands, a missing answer is never taken for a safe one.
        wrong = ~(side * self.values > 0) & (
            depths > 0.3 + 0.15 * np.sqrt(np.maximum(radii**2 - (depths - abs(beta)) ** 2, 0))
        )
        if (wrong := wrong & (radii < near + 0.01)).any():
            i = int(np.where(wrong, radii, np.inf).argmin())
            finding = "is not a number" if np.isnan(self.values[i]) else "changes its sign in a second region, as"
            raise _Doubt(
                f"g {finding} at {place(self.problem, self.tried[:, i])}. "
                "Give each way to fail a limit state of its own, and make the model answer wherever the structure stands."
            )
