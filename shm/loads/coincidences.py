"""The worst times at which several pulse loads are on together, as functions of standard normal variables.

The coincidences of a period are a Poisson process of points in the standard normal space of the intensities. Ranked
along one direction, their positions along it follow from the arrivals of a unit process, and across it they are
standard normal. So the worst few can be drawn without the others. For normal intensities and a linear effect, the
first is the maximum of Müller and Broßmann's eq. 21; the next ones cover effects that are curved, or several.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from shm.expressions.calls import Array, Callee
from shm.loads.pulses import PulseProcess, load_of, standard_pulse
from shm.reliability.sampling.mixture import even_normals
from shm.reliability.tails import Floats, gumbel_from_standard, log_sum

_POINTS = 2048


def worst_few(count: float) -> int:
    """How many of `count` expected coincidences are drawn."""
    return 1 if count < 0.02 else 2 if count < 0.5 else 3


def worst_direction(
    processes: Sequence[PulseProcess], count: float, margin: Callable[[list[Floats]], Floats]
) -> tuple[float, ...]:
    """Towards the centre of the coincidences of least margin: those that one period in a hundred holds."""
    share = min(0.01 / count, 0.1)
    spread = max(1.0, -float(ndtri(share)) / len(processes) ** 0.5)
    u = spread * even_normals(len(processes), 1, _POINTS, np.random.default_rng(0))[:, 0]
    weights = np.exp(-0.5 * (1 - spread**-2) * (u * u).sum(axis=0)) * spread ** len(processes) / _POINTS
    margins = margin([load_of(one.intensity, one.base, row) for one, row in zip(processes, u, strict=True)])
    order = np.argsort(np.broadcast_to(np.where(np.isnan(margins), -np.inf, margins), _POINTS), kind="stable")
    # The last point counts in part, so that the direction moves little when the margin does.
    centre = u[:, order] @ np.diff(np.minimum(np.cumsum(weights[order]), share), prepend=0.0) / share
    # Loads that make no difference, or the same one in opposite directions, leave no centre.
    centre = centre if np.linalg.norm(centre) > 0.5 else np.ones(len(processes))
    return tuple((centre / np.linalg.norm(centre)).tolist())


@dataclass(frozen=True, eq=False)
class CoincidingLoad(Callee):
    """One load in the n-th worst coincidence. It takes a standard normal value for each load, for each of the n."""

    name: str
    process: PulseProcess
    index: int
    direction: tuple[float, ...]
    count: float

    def value(self, args: Sequence[Any]) -> Array:
        points = np.reshape(np.broadcast_arrays(*args), (len(args) // len(self.direction), len(self.direction), -1))
        along = np.array(self.direction) @ points
        ranked = standard_pulse(log_sum(-gumbel_from_standard(along)), self.count)
        there = ranked > -np.inf
        own = points[-1, self.index] + self.direction[self.index] * np.where(there, ranked - along[-1], 0.0)
        return load_of(self.process.intensity, self.process.base, np.where(there, own, -np.inf))
