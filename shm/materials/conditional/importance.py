"""Importance sampling around populations of points: an integral without bias, and with a known error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from shm.materials.conditional.particles import effective_count
from shm.reliability.tails import Floats, log_sum

# Student tails keep the weights bounded where the points have missed a part of the target.
_DOF = 7.0
_BATCH = 10_000
_MOST_BATCHES = 40
_TARGET_COV = 0.01


@dataclass(frozen=True)
class Integral:
    """ln of the integral, its coefficient of variation, and the points with their shares of it."""

    log_value: float
    cov: float
    u: Floats
    weights: Floats


@dataclass(frozen=True)
class _Component:
    share: float
    centre: Floats
    root: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        w = rng.standard_normal((len(self.root), count)) * np.sqrt(_DOF / rng.chisquare(_DOF, count))
        return self.centre + self.root @ w

    def log_density(self, u: Floats) -> Floats:
        d = len(u)
        w = np.linalg.inv(self.root) @ (u - self.centre)
        constant = gammaln((_DOF + d) / 2) - gammaln(_DOF / 2) - d / 2 * math.log(_DOF * math.pi)
        return constant - np.linalg.slogdet(self.root)[1] - (_DOF + d) / 2 * np.log1p((w * w).sum(axis=0) / _DOF)


def integrate(
    log_density: Callable[[Floats], Floats], clouds: Sequence[tuple[float, Floats]], rng: np.random.Generator
) -> Integral | None:
    """Integrate exp(log_density). Each cloud is a share of it, and points that cover that share."""
    mixture = [part for share, points in clouds for part in _cover(share, points, rng)]
    counts = [math.ceil(_BATCH * part.share) for part in mixture]
    points, logs = [], []
    for _ in range(_MOST_BATCHES):
        u = np.hstack([part.draw(count, rng) for part, count in zip(mixture, counts, strict=True)])
        terms = [math.log(n / sum(counts)) + part.log_density(u) for part, n in zip(mixture, counts, strict=True)]
        ratio = log_density(u) - log_sum(np.array(terms))
        points.append(u[:, np.isfinite(ratio)])
        logs.append(ratio[np.isfinite(ratio)])
        log_weights, drawn = np.concatenate(logs), len(logs) * sum(counts)
        if not log_weights.size:
            return None
        cov = math.sqrt(max(1 / effective_count(log_weights) - 1 / drawn, 0.0))
        if cov < _TARGET_COV:
            break
    total = float(log_sum(log_weights))
    return Integral(total - math.log(drawn), cov, np.hstack(points), np.exp(log_weights - total))


def _cover(share: float, points: Floats, rng: np.random.Generator) -> list[_Component]:
    """One component over all the points, and smaller ones over their clusters, to follow a curved or split target."""
    dimension, count = points.shape
    centres = points[:, rng.choice(count, min(8, count // (40 * dimension)), replace=False)]
    for _ in range(6):
        nearest = ((centres * centres).sum(axis=0)[:, np.newaxis] - 2 * centres.T @ points).argmin(axis=0)
        clusters = [points[:, nearest == label] for label in np.unique(nearest)]
        centres = np.stack([cluster.mean(axis=1) for cluster in clusters], axis=1)
    clusters = [cluster for cluster in clusters if len(np.unique(cluster[0])) > 3 * dimension + 5]
    local = [_fitted(0.6 * share * cluster.shape[1] / count, cluster) for cluster in clusters]
    return [_fitted(share - sum(part.share for part in local), points), *local]


def _fitted(share: float, points: Floats) -> _Component:
    spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(points)))
    return _Component(share, points.mean(axis=1, keepdims=True), axes * np.sqrt(spread.clip(1e-20)))
