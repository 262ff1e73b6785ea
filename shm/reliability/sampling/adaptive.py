"""Adaptive importance sampling: the density moves to the mean and covariance of the points in the event."""

import math
from collections.abc import Sequence

import numpy as np

from shm.reliability.event import Event
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.sampling.importance import Sampler, set_size
from shm.reliability.sampling.mixture import Component, Mixture
from shm.reliability.tails import Floats, log_sum

_MOST_CLUSTERS = 24
_ROUNDS = 4
# A share of the probability that is a tenth or less of any error at which sampling stops, from a beta of 2 up.
_NEGLIGIBLE = 1e-3


def _spectrum(u: Floats) -> tuple[Floats, Floats, float]:
    """Variances along the principal axes, and the factor within which chance alone scatters their roots.

    That is the edge of the Marchenko-Pastur law, with half the points since walkers share ancestors.
    """
    values, axes = np.linalg.eigh(np.atleast_2d(np.cov(u, bias=True)))
    return np.maximum(values, 1e-6), axes, math.sqrt(2 * len(u) / u.shape[1])


def _clusters(u: Floats) -> list[Floats]:
    """Halve each cloud that is wider than the standard normal density, as none in a convex region can be."""
    waiting = [u]
    done: list[Floats] = []
    while waiting:
        cloud = waiting.pop(0)
        values, axes, noise = _spectrum(cloud)
        usual = max(1.0, float(np.median(values))) if len(u) > 6 else 1.0
        if values[-1] > 1.3 * usual * (1 + noise) ** 2 and len(waiting) + len(done) + 1 < _MOST_CLUSTERS:
            side = axes[:, -1] @ cloud > axes[:, -1] @ cloud.mean(axis=1)
            for _ in range(4):
                a, b = cloud[:, side].mean(axis=1), cloud[:, ~side].mean(axis=1)
                side = (a - b) @ cloud > 0.5 * (a @ a - b @ b)
            waiting += [cloud[:, side], cloud[:, ~side]]
        else:
            done.append(cloud)
    return done


def _fitted(u: Floats) -> list[tuple[float, Component]]:
    """The cloud's own normal density, and one that is nowhere narrower than the standard one and so bounds weights."""
    dimension, count = u.shape
    mean = u.mean(axis=1)
    if count < 10:
        return [(count, Component.round(mean))]
    values, axes, noise = _spectrum(u)
    usual = float(np.median(values)) if noise < 0.7 else float(values.mean())
    own = (values > usual * (1 + noise) ** 2) | (values < usual * max(1 - noise, 0) ** 2) | (noise < 0.15)
    rest = math.sqrt(values[~own].mean()) if not own.all() else 1.0
    # In many dimensions even a slight widening of all of them costs dearly.
    widening = 1 + 0.5 / max(dimension, 3)
    scales = np.sqrt(values[own]) * (1 + 0.5 / max(own.sum(), 3))
    tight = Component(mean, axes[:, own], scales, rest * widening)
    loose = Component(mean, axes[:, own], np.maximum(scales, 1.0), max(rest * widening, 1.0))
    return [(0.65 * count, tight), (0.35 * count, loose)]


def _mixture_for(u: Floats, kept: Sequence[tuple[float, Component]], size: int) -> Mixture:
    clusters = _clusters(u)
    parts = [part for cloud in clusters for part in _fitted(cloud)]
    if len(clusters) > 1:
        parts += [(0.15 * share, component) for share, component in _fitted(u)]
    parts += [(0.25 * u.shape[1] * share, component) for share, component in kept]
    return Mixture([*parts, (0.02 * u.shape[1], Component.round(np.zeros(len(u))))], size)


def adapt(
    event: Event,
    seeds: Floats,
    rng: np.random.Generator,
    target: float,
    most: int,
    kept: Sequence[tuple[float, Component]] = (),
) -> Sampler:
    """Start from points of the event, and return the last round's sampler. `kept` stays part of every mixture.

    A short walk in the event parts the copies that resampling makes, so that a fit never rests on a few heavy points.
    The seeds keep a share to the end: a region is dropped only by its measured weight, never by chance.
    """
    count = 1500 + 20 * len(seeds)
    cloud = event.walked(seeds[:, rng.permutation(count) % seeds.shape[1]], 20, rng)
    anchors = cloud[:, : count // 5]
    for left in reversed(range(_ROUNDS)):
        sampler = Sampler(event, _mixture_for(cloud, kept, set_size(event)), rng)
        # A better fit is cheaper than many points from a poor one, until the fits stop getting better.
        found = sampler.run(target, most if left < 2 else most // 4, give_up=left > 0)
        if found is None or not left or (sampler.reliable and found.error <= 1.2 * target):
            break
        cloud = event.walked(np.hstack([found.resampled(count, rng), anchors]), 12, rng)
        anchors = cloud[:, count:]
    return sampler


def hold_nothing(scouts: Floats, sampler: Sampler, found: Estimate, rng: np.random.Generator) -> bool:
    """Whether a sample around these points, where the sampler seldom goes, shows that their region does not count."""
    mixture, log_share = _mixture_for(scouts, (), 256), 0.0
    for _ in range(_ROUNDS):
        drawn = mixture.draw(4, rng)
        u = drawn[:, sampler.misses(drawn, found)]
        u = u[:, sampler.event.margin(u) <= 0]
        if not u.size:
            return False
        log_weights = mixture.log_weights(u)
        total = float(log_sum(log_weights))
        if (log_share := total - math.log(drawn.shape[1]) - found.log_p) > math.log(_NEGLIGIBLE):
            return False
        shares = np.exp(log_weights - total)
        if shares.max() < 0.05:
            return True
        # A few heavy points mean that the region goes on to likelier places, so the density follows them.
        mixture = Mixture([(2.0, Component.round(u @ shares)), *mixture.parts], 256)
    # An estimate that never settled counts only where it could be a thousand times too low.
    return log_share < 2 * math.log(_NEGLIGIBLE)


def widened(event: Event, rng: np.random.Generator) -> Floats:
    """Points of the event from a first round with widened standard deviations (Schnetgöke 2008, chapter 5)."""
    found = []
    for spread in (1.0, 2.0, 3.0, 5.0, 8.0, 13.0):
        u = spread * rng.standard_normal((event.problem.dimension, 8192))
        found.append(u[:, event.margin(u) <= 0][:, :1000])
        if sum(part.shape[1] for part in found) >= 200:
            break
    return event.walked(event.drawn_in(np.hstack(found)), 30, rng)
