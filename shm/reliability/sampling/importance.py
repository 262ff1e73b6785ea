"""Importance sampling from a mixture, in independent sets of evenly spread points whose scatter gives the error."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, stdtrit

from shm.reliability.design_points import DesignPoint, shares_of
from shm.reliability.event import Event
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.sampling.mixture import Component, Mixture
from shm.reliability.sorm import Curvature, tilt
from shm.reliability.tails import Floats, log_phi, log_sum

SETS = 16
# Stopping once the error looks small enough favours runs in which it looks too small.
_CAUTION = 1.25
_KEPT = 4096


def set_size(event: Event) -> int:
    return 256 if event.problem.calls_model else 1024


def around(points: Sequence[DesignPoint], curvatures: Sequence[Curvature | None], size: int) -> Mixture:
    """A round density on each design point, one shaped by its curvatures, and the standard one for what both miss."""
    # Roots, because first-order shares are rough and a point with too few samples would spoil the whole.
    shares = np.sqrt(shares_of(points))
    parts = [(0.03 * shares.sum(), Component.round(np.zeros_like(points[0].u)))]
    # In an order that a small change of the problem leaves alone, even where two points are equally near.
    order = np.argsort([point.normal @ np.cos(np.arange(len(point.u)) + 0.7) for point in points])
    for i in order:
        point, curvature = points[i], curvatures[i]
        plain = Component.round(-max(point.beta, 0.0) * point.normal)
        if point.planes is not None and len(point.planes[1]) > 1:
            shaped = _in_corner(point.u, *point.planes)
        elif curvature is not None and curvature.values.size:
            t = tilt(point.beta, curvature.values)
            scales = np.clip((1 + t * curvature.values) ** -0.5, 0.05, 4.0)
            shaped = Component(-t * point.normal, curvature.axes, scales)
        else:
            parts.append((shares[i], plain))
            continue
        parts += [(0.35 * shares[i], plain), (0.65 * shares[i], shaped)]
    return Mixture(parts, size)


def _in_corner(u: Floats, normals: Floats, betas: Floats) -> Component:
    """Inside a corner, the depth behind each plane is nearly exponential, at the rate of that plane's multiplier."""
    edges = np.linalg.pinv(normals, rcond=1e-4)
    depths = 1 / (np.abs(edges.T @ u) + np.linalg.norm(edges, axis=0))
    axes, scales, _ = np.linalg.svd(edges * depths, full_matrices=False)
    return Component(u - edges @ depths, axes, np.clip(1.2 * scales, 0.02, 1.5))


class Sampler:
    """Collects sets until told to stop. The half-spaces behind design points serve as a control variate.

    Their probability is known, so the estimate is exact where g is linear, and nearly so where it nearly is.
    """

    def __init__(
        self, event: Event, mixture: Mixture, rng: np.random.Generator, planes: Sequence[DesignPoint] = ()
    ) -> None:
        self.event, self.mixture, self.rng = event, mixture, rng
        self._normals = np.array([point.normal for point in planes]).reshape(-1, event.problem.dimension)
        self._betas = np.array([point.beta for point in planes])
        self._log_unit: float | None = None  # weights are kept as multiples of this
        self._hits: list[Floats] = []  # the mean weight in the event, of each set
        self._controls: list[Floats] = []
        self._moments = np.zeros(3)  # sums of hit^2, hit * control and control^2
        self._pulls = np.zeros((2, event.problem.dimension))  # sums of u * hit and u * control
        self._kept: list[tuple[Floats, Floats]] = []
        self._undefined, self._undefined_at = 0.0, (0.0, np.zeros(0))
        self._heaviest = 0.0
        self._planar = bool(planes)
        self.count = 0

    def add(self) -> None:
        u = self.mixture.draw(SETS, self.rng)
        values = self.event.problem.value(u)
        inside, undefined = self.event.margin_of(values) <= 0, np.isnan(values)
        behind = (self._betas[:, np.newaxis] + self._normals @ u <= 0).sum(axis=0)
        self.count += u.shape[1]
        self._planar &= bool((inside == behind).all())
        counted = inside | undefined | (behind > 0)
        log_weights = np.full(u.shape[1], -np.inf)
        log_weights[counted] = self.mixture.log_weights(u[:, counted])
        if self._log_unit is None and inside.any():
            self._log_unit = float(log_weights[inside].max())
        weights = np.exp(np.minimum(log_weights - (self._log_unit or 0.0), 200))
        hit, control = weights * inside, weights * behind
        self._hits.append(hit.reshape(SETS, -1).mean(axis=1))
        self._controls.append(control.reshape(SETS, -1).mean(axis=1))
        self._moments += [hit @ hit, hit @ control, control @ control]
        self._pulls += np.array([hit, control]) @ u.T
        self._heaviest = max(self._heaviest, hit.max())
        if undefined.any():
            self._undefined += weights @ undefined
            likeliest = (weights * undefined).argmax()
            self._undefined_at = max(
                self._undefined_at, (weights[likeliest], u[:, likeliest].copy()), key=lambda x: x[0]
            )
        if sum(len(kept) for _, kept in self._kept) < 4 * _KEPT and inside.any():
            self._kept.append((u[:, inside], hit[inside]))

    @property
    def reliable(self) -> bool:
        """Whether so many points share the weight that its scatter can be believed."""
        total = np.concatenate(self._hits).mean() * self.count
        return bool(total**2 > 150 * self._moments[0] and self._heaviest < 0.025 * total)

    def estimate(self) -> Estimate | None:
        """None while no point has fallen into the event."""
        if self._log_unit is None:
            return None
        hits, controls = np.concatenate(self._hits), np.concatenate(self._controls)
        plain, control = hits.mean(), controls.mean()
        squares = self._moments / self.count
        pull, control_pull = self._pulls / self.count
        if squares[2] > control**2:
            known = math.exp(min(float(log_sum(log_ndtr(-self._betas))) - self._log_unit, 200))
            slope = np.clip((squares[1] - plain * control) / (squares[2] - control**2), 0, 1)
            # A control that the samples measure badly says little about their other errors.
            if abs(control - known) < 0.2 * min(known, plain / max(slope, 1e-9)):
                hits = hits - slope * (controls - known)
                pull = pull - slope * (control_pull + np.exp(log_phi(self._betas) - self._log_unit) @ self._normals)
        p = hits.mean()
        scatter = _CAUTION * stdtrit(len(hits) - 1, 0.975) * hits.std(ddof=1) / math.sqrt(len(hits))
        # A sliver that no sample hit may hold three of typical weight (the rule of three).
        unseen = 3 * squares[0] / plain / self.count
        u, weights = np.hstack([u for u, _ in self._kept]), np.concatenate([kept for _, kept in self._kept])
        return Estimate(
            math.log(p) + self._log_unit,
            math.hypot(scatter, unseen) / p,
            u,
            weights / weights.sum(),
            pull / p,
            self._undefined / (plain * self.count),
            self._undefined_at[1] if self._undefined else None,
            self._planar,
        )

    def run(self, target: float, most: int, give_up: bool = False) -> Estimate | None:
        """Sample until beta's error is under the target; with `give_up`, only if `most` points promise to do it."""
        while True:
            self.add()
            found = self.estimate()
            if found is None or self.count >= most or (found.error <= target and self.reliable):
                return found
            if give_up and found.error**2 * self.count > target**2 * most:
                return found

    def misses(self, u: Floats, found: Estimate) -> NDArray[np.bool_]:
        """For each point of the event, whether the mixture goes there too seldom to have measured its region."""
        return self.mixture.log_weights(u) - found.log_p > math.log(self.count / 30)
