"""The exact posterior of one variable, given observations of it alone. It is a distribution like any other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shm.errors import InputError
from shm.expressions import parse
from shm.materials.conditional.observations import Measured, Observation, Survived
from shm.reliability import Distribution, LogStudent, Normal, TruncatedNormal
from shm.reliability.distributions.base import STANDARD_NODES, STANDARD_WEIGHTS, TransformedNormal
from shm.reliability.tails import FARTHEST, Floats, floats, log_phi, log_sum

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_SCAN = np.linspace(-FARTHEST, FARTHEST, 3001)
# A density this far under the peak's, in logarithms, holds less probability than a float does.
_NEGLIGIBLE = 800.0


class ImpossibleEvidence(InputError):
    """The model gives the observations no probability that can be computed."""


@dataclass(frozen=True)
class Reweighted(TransformedNormal):
    """`prior`, once its standard normal value is known to have the distribution `standard` instead."""

    prior: Distribution
    standard: Distribution

    @cached_property
    def mean(self) -> float:
        return posterior_moments(self.prior, self.from_standard(STANDARD_NODES), STANDARD_WEIGHTS)[0]

    @cached_property
    def std(self) -> float:
        return posterior_moments(self.prior, self.from_standard(STANDARD_NODES), STANDARD_WEIGHTS)[1]

    def to_standard(self, x: ArrayLike) -> Floats:
        return self.standard.to_standard(self.prior.to_standard(x))

    def from_standard(self, u: ArrayLike) -> Floats:
        return self.prior.from_standard(self.standard.from_standard(u))

    def slope(self, u: Floats, x: Floats) -> Floats:
        z = self.standard.from_standard(u)
        return self.prior.slope(z, x) * self.standard.slope(u, z)


def posterior_moments(prior: Distribution, values: Floats, weights: Floats) -> tuple[float, float]:
    """Mean and std of weighted values from the posterior.

    A load test leaves a log-Student variable its upper tail, and so without moments. As for its prior, they are those
    of the lognormal variable whose logarithm has the same two.
    """
    while isinstance(prior, Reweighted):
        prior = prior.prior
    logarithmic = isinstance(prior, LogStudent)
    x = np.log(values) if logarithmic else values
    mean = float(weights @ x)
    variance = float(weights @ (x - mean) ** 2)
    if not logarithmic:
        return mean, math.sqrt(variance)
    mean = math.exp(mean + variance / 2)
    return mean, mean * math.sqrt(math.expm1(variance))


class _Integrated(Distribution):
    """The distribution with a density proportional to exp(log_density), by quadrature between given edges."""

    def __init__(self, log_density: Callable[[Floats], Floats], edges: Floats) -> None:
        self._log_density, self._edges = log_density, edges
        masses = self._log_mass(edges[:-1], edges[1:])
        self._below = np.concatenate([[-np.inf], np.logaddexp.accumulate(masses)])
        self._above = np.concatenate([np.logaddexp.accumulate(masses[::-1])[::-1], [-np.inf]])

    def log_cdf(self, x: ArrayLike) -> Floats:
        z, i = self._locate(x)
        return np.minimum(np.logaddexp(self._below[i], self._log_mass(self._edges[i], z)) - self._below[-1], 0.0)

    def log_sf(self, x: ArrayLike) -> Floats:
        z, i = self._locate(x)
        return np.minimum(np.logaddexp(self._above[i + 1], self._log_mass(z, self._edges[i + 1])) - self._above[0], 0.0)

    def _locate(self, x: ArrayLike) -> tuple[Floats, np.ndarray]:
        z = np.clip(floats(x), self._edges[0], self._edges[-1])
        return z, np.clip(np.searchsorted(self._edges, z) - 1, 0, len(self._edges) - 2)

    @np.errstate(divide="ignore", invalid="ignore")
    def _log_mass(self, low: Floats, high: Floats) -> Floats:
        half = floats((high - low) / 2)[..., np.newaxis]
        z = floats(low)[..., np.newaxis] + half * (1 + _NODES)
        return log_sum(self._log_density(z) + np.log(half * _WEIGHTS), axis=-1)


@dataclass(frozen=True)
class _LogDensity:
    prior: Distribution
    name: str
    measured: tuple[Measured, ...]

    def __call__(self, z: Floats) -> Floats:
        values = {self.name: self.prior.from_standard(z)}
        return log_phi(z) + sum(observation.log_likelihood(values) for observation in self.measured)


def combine(prior: Distribution, results: Sequence[tuple[float, float]]) -> Distribution:
    """A variable, given measurements of its own value, each as (value, standard uncertainty)."""
    if isinstance(prior, Normal):
        means, stds = np.array([(prior.mean, prior.std), *sorted(results)]).T
        weights = (stds.min() / stds) ** 2
        return Normal(float(weights @ means / weights.sum()), float(stds.min() / np.sqrt(weights.sum())))
    return _given_measured(prior, "x", [Measured(parse("x"), *result) for result in sorted(results)])


def posterior(prior: Distribution, name: str, observations: Sequence[Observation]) -> Distribution | None:
    """The variable `name`, which is all that the observations use. None if the survivors are not one interval."""
    updated = prior
    if measured := [observation for observation in observations if isinstance(observation, Measured)]:
        updated = _given_measured(prior, name, measured)
    if survived := [observation for observation in observations if isinstance(observation, Survived)]:
        return _given_survived(updated, name, survived)
    return updated


@np.errstate(all="ignore")
def _given_measured(prior: Distribution, name: str, measured: Sequence[Measured]) -> Distribution:
    log_density = _LogDensity(prior, name, tuple(measured))
    z, density = _SCAN, log_density(_SCAN)
    if not np.isfinite(density).any():
        raise ImpossibleEvidence(f"No value of {name} gives what was measured.")
    # Halve the intervals until each spans a fraction of a standard deviation, however narrow the peaks are.
    for _ in range(45):
        depth = np.sqrt(2 * (density.max() - density))
        peak = np.concatenate([[False], (density[1:-1] >= density[:-2]) & (density[1:-1] > density[2:]), [False]])
        matters = peak | (depth < np.sqrt(2 * _NEGLIGIBLE))
        rough = (np.abs(np.diff(depth)) > 0.5) & (matters[:-1] | matters[1:]) & (np.diff(z) > 1e-12)
        if not rough.any() or len(z) > 100_000:
            break
        middles, places = (z[:-1] + z[1:])[rough] / 2, np.flatnonzero(rough) + 1
        z, density = np.insert(z, places, middles), np.insert(density, places, log_density(middles))
    if max(density[0], density[-1]) > density.max() - 30:
        raise ImpossibleEvidence(f"No value that the distribution of {name} allows gives what was measured.")
    kept = np.flatnonzero(density > density.max() - _NEGLIGIBLE)
    return Reweighted(prior, _Integrated(log_density, z[max(kept[0] - 1, 0) : kept[-1] + 2]))


@np.errstate(all="ignore")
def _given_survived(prior: Distribution, name: str, survived: Sequence[Survived]) -> Distribution | None:
    def survives(z: Floats) -> np.ndarray:
        values = {name: prior.from_standard(z)}
        return np.all([observation.formula.evaluate(values) > 0 for observation in survived], axis=0)

    def edge(inside: float, outside: float) -> float:
        for _ in range(8):
            z = np.linspace(inside, outside, 65)
            last = int(np.argmin(survives(z)))
            inside, outside = z[last - 1], z[last]
        return float(inside)

    alive = np.flatnonzero(survives(_SCAN))
    if not alive.size:
        raise ImpossibleEvidence(f"No value that the distribution of {name} allows would have survived.")
    runs = np.split(alive, np.flatnonzero(np.diff(alive) > 1) + 1)
    runs.sort(key=lambda run: np.abs(_SCAN[run]).min())
    nearest = [np.abs(_SCAN[run]).min() for run in runs]
    if len(runs) > 1 and nearest[1] ** 2 - nearest[0] ** 2 < 20**2:
        return None
    first, last = runs[0][0], runs[0][-1]
    lower = edge(_SCAN[first], _SCAN[first - 1]) if first > 0 else -np.inf
    upper = edge(_SCAN[last], _SCAN[last + 1]) if last < len(_SCAN) - 1 else np.inf
    return prior if np.isinf([lower, upper]).all() else Reweighted(prior, TruncatedNormal(0.0, 1.0, lower, upper))
