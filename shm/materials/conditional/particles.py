"""Finding a remote or narrow part of the standard normal space with a population of points.

Sequential Monte Carlo: a likelihood is tempered in (Del Moral, Doucet and Jasra 2006), and an inequality is
approached level by level (Au and Beck 2001). No gradient is needed, so kinks and systems do no harm.
Points are columns.
"""

import copy
import math
from collections.abc import Callable

import numpy as np

from shm.materials.conditional.single import ImpossibleEvidence
from shm.reliability.tails import Floats, log_sum

Physical = Callable[[Floats], dict[str, Floats]]
Function = Callable[[dict[str, Floats]], Floats]

_KEPT = 0.2
_MOVES = 7
_DOF = 3.0
_LOG_SMALLEST = -700.0


class Population:
    """Points from the density phi(u) L(u)^power within the limits met so far. `log_mass` estimates its integral."""

    def __init__(self, physical: Physical, dimension: int, rng: np.random.Generator) -> None:
        self.physical, self.rng = physical, rng
        self.u = rng.standard_normal((dimension, max(1000, 100 * dimension)))
        self.log_mass = 0.0
        self._log_likelihood: Function | None = None
        self._power = 0.0
        self._limits: list[tuple[Function, float]] = []
        self._step = 0.8

    def branch(self) -> "Population":
        other = copy.copy(self)
        other._limits = list(self._limits)
        return other

    def log_density(self, u: Floats) -> Floats:
        x = self.physical(u)
        density = -0.5 * np.einsum("ij,ij->j", u, u) - 0.5 * len(u) * math.log(2 * math.pi)
        if self._log_likelihood is not None:
            density = density + self._power * self._log_likelihood(x)
        for function, level in self._limits:
            density = np.where(function(x) <= level, density, -np.inf)
        return density

    def weigh(self, log_likelihood: Function) -> None:
        """Take a likelihood in, by powers that each leave about half of the points effective."""
        self._log_likelihood = log_likelihood
        for _ in range(200):
            logs = log_likelihood(self.physical(self.u))
            possible = np.isfinite(logs)
            if possible.sum() < 20:
                break
            rise = 1 - self._power
            while effective_count(rise * logs) < possible.sum() / 2.5:
                rise /= 1.5
            self._power = min(self._power + rise, 1.0)
            self._renew(rise * logs)
            if self._power > 1 - 1e-12:
                return
        raise ImpossibleEvidence("No values of the variables could be found that give what was measured.")

    def descend(self, function: Function, log_floor: float = _LOG_SMALLEST) -> bool:
        """Move into `function` <= 0. False if the way there leads under the mass `log_floor`, or leads nowhere."""
        self._limits.append((function, math.inf))
        while self.log_mass > log_floor:
            values = np.nan_to_num(function(self.physical(self.u)), nan=np.inf, posinf=np.inf)
            level = max(float(np.sort(values)[int(_KEPT * len(values))]), 0.0)
            if level > 0 and np.mean(values <= level) > 0.9:
                # A plateau: go on with the few points that are under it.
                if not (lower := values[values < level]).size:
                    return False
                level = max(float(lower.max()), 0.0)
            self._limits[-1] = (function, level)
            self._renew(np.where(values <= level, 0.0, -np.inf))
            if level == 0:
                return True
            if self.u.std(axis=1).min() < 1e-9:
                return False
        return False

    def _renew(self, log_weights: Floats) -> None:
        """Resample, then spread the copies by Metropolis steps."""
        count = self.u.shape[1]
        total = float(log_sum(log_weights))
        self.log_mass += total - math.log(count)
        chosen = np.searchsorted(np.cumsum(np.exp(log_weights - total)), (self.rng.random() + np.arange(count)) / count)
        before, u = self.u, self.u[:, chosen.clip(max=count - 1)]
        # A shape from the survivors alone would shrink by chance, level after level, until the points collapse.
        spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(u) + np.cov(before)) / 2)
        centre, scales = u.mean(axis=1, keepdims=True), np.sqrt(spread.clip(1e-20))[:, np.newaxis]
        w, density = axes.T @ (u - centre) / scales, self.log_density(u)
        for _ in range(_MOVES + len(u) // 2):
            trial_w, log_ratio = self._propose(w)
            trial = centre + axes @ (scales * trial_w)
            trial_density = self.log_density(trial)
            taken = np.log(self.rng.random(count)) < trial_density - density + log_ratio
            u, w = np.where(taken, trial, u), np.where(taken, trial_w, w)
            density = np.where(taken, trial_density, density)
            self._step = min(self._step * math.exp(taken.mean() - 0.3), 1.0)
        self.u = u

    def _propose(self, w: Floats) -> tuple[Floats, Floats]:
        """A Crank-Nicolson step that keeps a Student distribution, whose tails reach as far as those beside a limit."""
        shape, length = (len(w) + _DOF) / 2, _DOF + (w * w).sum(axis=0)
        width = np.sqrt(length / 2 / self.rng.standard_gamma(shape, len(length)))
        trial = math.sqrt(1 - self._step**2) * w + self._step * width * self.rng.standard_normal(w.shape)
        return trial, shape * np.log((_DOF + (trial * trial).sum(axis=0)) / length)


def effective_count(log_weights: Floats) -> float:
    """How many points of equal weight these are worth."""
    return math.exp(2 * log_sum(log_weights) - log_sum(2 * log_weights))
