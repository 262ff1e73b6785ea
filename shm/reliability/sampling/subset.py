"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampling of Papaioannou and others (2015)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from shm.reliability.event import Event
from shm.reliability.sampling.estimate import Estimate
from shm.reliability.tails import Floats, log_sum

_CHAIN = 10  # its length, and the inverse of each level's probability
_RUNS = 8


@dataclass(frozen=True)
class Descent:
    """ln of the probability of the last level; `u` is empty if that level was not the event."""

    log_p: float
    u: Floats


def descend(event: Event, count: int, rng: np.random.Generator, lowest: float = -140.0) -> Descent:
    """One run with `count` points a level, which gives up below the log probability `lowest` or on a plateau of g."""
    u = rng.standard_normal((event.problem.dimension, count))
    margin = event.margin(u)
    log_p, spread, chains = 0.0, 0.6, count // _CHAIN
    while (threshold := np.partition(margin, chains - 1)[chains - 1]) > 0:
        below = margin <= threshold
        if below.mean() > 0.5 and (margin < threshold).any():
            threshold = margin[margin < threshold].max()
            below = margin <= threshold
        if threshold <= 0:
            break
        if below.all() or log_p < lowest:
            return Descent(log_p, u[:, :0])
        log_p += math.log(below.mean())
        starts = np.resize(rng.permutation(np.flatnonzero(below)), chains)
        here, value = u[:, starts], margin[starts]
        u, margin = np.empty((len(u), _CHAIN, chains)), np.empty((_CHAIN, chains))
        for step in range(_CHAIN):
            trial = math.sqrt(1 - spread**2) * here + spread * rng.standard_normal(here.shape)
            trial_value = event.margin(trial)
            accepted = trial_value <= threshold
            u[:, step] = here = np.where(accepted, trial, here)
            margin[step] = value = np.where(accepted, trial_value, value)
            spread = min(spread * math.exp((accepted.mean() - 0.4) / math.sqrt(step + 1)), 1.0)
        u, margin = u.reshape(len(u), -1), margin.ravel()
    inside = margin <= 0
    return Descent(log_p + math.log(inside.mean()), u[:, inside])


def subset_simulation(event: Event, rng: np.random.Generator, target: float, most: int) -> Estimate | None:
    """The mean of independent runs. Their scatter gives the error, which the usual formula would understate."""
    count, started = 5000 if event.problem.dimension <= 200 else 2000, event.problem.evaluations
    logs: list[float] = []
    means, clouds = [], []
    while True:
        run = descend(event, count, rng, lowest=-700.0 if logs else -250.0)
        if not run.u.size:
            return None
        logs.append(run.log_p)
        means.append(run.u.mean(axis=1))
        clouds.append(run.u[:, rng.integers(run.u.shape[1], size=200)])
        if len(logs) < _RUNS:
            continue
        total = float(log_sum(np.array(logs)))
        shares = np.exp(np.array(logs) - total)
        relative = 1.2 * stdtrit(len(logs) - 1, 0.975) * shares.std(ddof=1) * math.sqrt(len(logs))
        log_p = total - math.log(len(logs))
        found = Estimate(log_p, relative, np.hstack(clouds), np.repeat(shares / 200, 200), shares @ np.array(means))
        if found.error <= target or event.problem.evaluations - started >= most:
            return with_undefined(event, found, rng)


def with_undefined(event: Event, found: Estimate, rng: np.random.Generator) -> Estimate:
    """Add how often g is not a number: among the event's own points or, for survival, in a plain sample."""
    u, weights = found.u, found.weights
    if event.sign < 0:
        u, weights = rng.standard_normal((len(u), 10_000)), np.full(10_000, 1e-4 * math.exp(-found.log_p))
    undefined = np.isnan(event.problem.value(u))
    if not undefined.any():
        return found
    return replace(found, undefined=float(weights @ undefined), undefined_at=u[:, undefined.argmax()])
