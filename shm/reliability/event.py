"""The outcome whose probability is measured: failure, or survival where that is the rarer one."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from shm.reliability.problem import Formula, Problem
from shm.reliability.tails import Floats


@dataclass(frozen=True)
class Event:
    """The points whose margin is zero or less. Where g is not a number, the structure counts as failed."""

    problem: Problem
    sign: float = 1.0  # -1 for survival
    cut: tuple[Formula, ...] = ()  # if given, only the part in which all these modes have the outcome

    @classmethod
    def rarer(cls, problem: Problem) -> "Event":
        # The same points for every seed, so that the choice depends on the problem alone.
        u = np.random.default_rng(0).standard_normal((problem.dimension, 256))
        return cls(problem, 1.0 if (problem.value(u) > 0).mean() >= 0.4 else -1.0)

    def margin_of(self, values: Floats) -> Floats:
        values = np.where(np.isnan(values), -np.inf, values)
        return values if self.sign > 0 else np.where(values == 0, np.finfo(float).tiny, -values)

    def margin(self, u: Floats) -> Floats:
        return reduce(np.maximum, (self.margin_of(self.problem.value(u, g)) for g in self.cut or (self.problem.g,)))

    def drawn_in(self, u: Floats, halvings: int = 7) -> Floats:
        """Points of the event, moved along their rays towards the origin as far as they stay in it."""
        inner, outer = np.zeros(u.shape[1]), np.ones(u.shape[1])
        for _ in range(halvings if u.size else 0):
            middle = 0.5 * (inner + outer)
            inside = self.margin(u * middle) <= 0
            inner, outer = np.where(inside, inner, middle), np.where(inside, middle, outer)
        return u * outer

    def walked(self, u: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """Points of the event after a random walk in it, which takes them to where their part of it is likeliest."""
        spread = np.full(u.shape[1], 0.3)
        for _ in range(steps if u.size else 0):
            trial = np.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape)
            inside = self.margin(trial) <= 0
            u = np.where(inside, trial, u)
            spread = np.minimum(spread * np.where(inside, 1.25, 0.87), 0.9)
        return u
