"""The default method: find the design points, sample around them, and look by other means for what both miss.

Each step is taken only where the one before cannot be vouched for:
1. importance sampling around the design points, with the same random numbers for any inputs, so that beta is steady;
2. adaptive importance sampling from all the points of the event that were seen;
3. subset simulation.
"""

import math
from dataclasses import replace

import numpy as np

from shm.reliability.branches import is_smooth
from shm.reliability.design_points import DesignPoint, Survey, shares_of
from shm.reliability.event import Event
from shm.reliability.problem import Problem
from shm.reliability.reporting import WORST_ERROR, at_design_point, from_estimate, one_outcome, undetermined
from shm.reliability.result import Reliability
from shm.reliability.sampling.adaptive import adapt, hold_nothing
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.sampling.importance import Sampler, around, set_size
from shm.reliability.sampling.subset import Descent, descend, subset_simulation
from shm.reliability.sorm import Curvature, curvature_at, second_order
from shm.reliability.tails import FARTHEST, Floats
from shm.wording import beta_text


def target_error(problem: Problem) -> float:
    """The error of beta at which sampling stops. In many dimensions points cost more and do not spread evenly."""
    return min(0.005 * math.sqrt(max(problem.dimension / 10, 1)), 0.012)


def most_samples(problem: Problem) -> int:
    return max(65_536, min(400_000, 12_000_000 // problem.dimension))


def auto(problem: Problem, seed: int) -> Reliability:
    return _Auto(problem, seed).result()


class _Auto:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.event = problem, Event.rarer(problem)
        self.target = target_error(problem)
        # A stream for each step, so that the length of one does not change the numbers of the next.
        surveying, self.sampling, self.scouting, self.adapting = np.random.default_rng(seed).spawn(4)
        self.survey = Survey(self.event, surveying)
        self.curvatures: list[Curvature | None] = []
        self.descents: list[Descent] = []

    def result(self) -> Reliability:
        survey = self.survey
        survey.search_each_mode()
        strays = survey.explore()
        if (nearest := survey.nearest) and nearest.beta > FARTHEST and not strays.size and not survey.unsolved:
            note = f"Beta is beyond {FARTHEST:g}, too far out for sampling to check. Check g and its units."
            return replace(at_design_point(self.event, nearest, "form"), warnings=(note,))
        scouts = self.event.walked(strays, 30, self.scouting)
        if survey.unsolved or not all(is_smooth(mode) for cut in survey.cut_sets for mode in cut):
            scouts = np.hstack([scouts, self._descend()])
            if (lost := survey.unexplained(scouts, 16)).size:
                survey.search_from(lost, most_steps=25)

        points = self._points()
        first, sampler = None, None
        if points:
            self.curvatures = [curvature_at(self.event, point) for point in points]
            planes = [point for point in points if point.mode is not None and point.beta > -1]
            sampler = Sampler(self.event, around(points, self.curvatures, set_size(self.event)), self.sampling, planes)
            first = sampler.run(self.target, most_samples(self.problem) // 2, give_up=True)
            if first and self._settled(sampler, first):
                missed = sampler.misses(scouts, first)
                if not missed.any() or hold_nothing(scouts[:, missed], sampler, first, self.scouting):
                    return self._report(first, points, "form" if first.planar and len(points) == 1 else "ais")
                scouts = scouts[:, missed]
            elif not self.descents:
                scouts = np.hstack([scouts, self._descend()])
        return self._adapted(points, scouts, first, sampler)

    def _points(self) -> list[DesignPoint]:
        """Those that could matter, even if the nearest should hold far less than its plane does."""
        points = self.survey.points
        if not points:
            return []
        reach = min(point.beta for point in points)
        return [point for point in points if point.beta < max(reach, 2.0) + 5 and point.beta < 2 * FARTHEST]

    def _descend(self) -> Floats:
        """Points of the event by small runs of subset simulation, which need no gradient and no design point."""
        nearest = self.survey.nearest
        lowest = -140.0 if nearest is None else max(-0.5 * max(nearest.beta, 2.0) ** 2 - 25, -140.0)
        self.descents = [descend(self.event, 1000, self.scouting, lowest)]
        if len(self.survey.cut_sets) > 1:
            # The run over the whole follows the mode that falls fastest, which need not be the likeliest.
            for cut in self.survey.unsolved[:16]:
                branch = replace(self.event, cut=cut)
                self.descents.append(descend(branch, 1000, self.scouting, lowest))
        return np.hstack([run.u[:, :: max(1, run.u.shape[1] // 100)] for run in self.descents])

    def _covers_descents(self, sampler: Sampler, found: Estimate) -> bool:
        """Whether the sampling went where the subset runs ended, as far as these hold any probability."""
        return all(
            sampler.misses(run.u, found).mean() * math.exp(min(run.log_p - found.log_p, 0.0)) < 0.03
            for run in self.descents
            if run.u.size
        )

    def _adapted(
        self, points: list[DesignPoint], scouts: Floats, first: Estimate | None, before: Sampler | None
    ) -> Reliability:
        seeds = np.hstack([scouts, first.resampled(2 * scouts.shape[1] + 200, self.adapting)]) if first else scouts
        if not seeds.size:
            return one_outcome(self.problem, "auto")
        kept = before.mixture.parts if before else ()
        sampler = adapt(self.event, seeds, self.adapting, self.target, most_samples(self.problem), kept)
        found = sampler.estimate()
        if not (
            found and sampler.reliable and found.error <= WORST_ERROR / 2 and self._covers_descents(sampler, found)
        ):
            return self._by_subsets(points, found, sampler.reliable)
        if first and before and self._settled(before, first) and _agree(first, found):
            # Nothing that matters was missed, so the steadier estimate stands.
            error = max(first.relative_error, found.relative_error + _gap(first, found))
            found = replace(first, relative_error=error, undefined=found.undefined, undefined_at=found.undefined_at)
        return self._report(found, points, "ais")

    def _settled(self, sampler: Sampler, found: Estimate) -> bool:
        return sampler.reliable and found.error <= 1.2 * self.target

    def _by_subsets(self, points: list[DesignPoint], rough: Estimate | None, reliable: bool) -> Reliability:
        found = subset_simulation(self.event, self.adapting, 3 * self.target, 8 * most_samples(self.problem))
        # Importance sampling errs by missing probability, so where it finds clearly more, the subsets have missed it.
        if found and found.error <= WORST_ERROR and not (rough and rough.beta < found.beta - 3 * WORST_ERROR):
            return self._report(found, points, "subset")
        if found and rough and reliable and abs(found.beta - rough.beta) < found.error < 2 * WORST_ERROR:
            # Neither would do alone, but they rest on different points and agree.
            agreed = replace(rough, relative_error=rough.relative_error + _gap(rough, found))
            if agreed.error <= WORST_ERROR:
                return self._report(agreed, points, "ais")
        seen = " and ".join(beta_text(self.event.sign * estimate.beta) for estimate in (rough, found) if estimate)
        return undetermined(
            "auto",
            f"Sampling did not converge to within {WORST_ERROR} of beta{seen and f' (it gave {seen})'}. "
            "The failure region is too ragged or too thin: write g more smoothly, or its modes apart with min().",
        )

    def _report(self, found: Estimate, points: list[DesignPoint], method: str) -> Reliability:
        result, sign = from_estimate(self.event, found, method, points), self.event.sign
        if not points or result.beta is None:
            return result
        best = int(shares_of(points).argmax())
        nearest, curvature = points[best], self.curvatures[best]
        indices = {"form": nearest.beta} | (second_order(nearest.beta, curvature.values) if curvature else {})
        found_points = tuple(
            (sign * p.beta, self.problem.point(p.u)) for p in sorted(points, key=lambda p: p.beta)[:24]
        )
        approximations = {name: sign * index for name, index in indices.items()}
        return replace(result, approximations=approximations, design_points=found_points)


def _gap(a: Estimate, b: Estimate) -> float:
    return abs(math.expm1(b.log_p - a.log_p))


def _agree(a: Estimate, b: Estimate) -> bool:
    return abs(a.log_p - b.log_p) < math.hypot(a.relative_error, b.relative_error)
