"""Simulated signals for the benchmarks."""

import numpy as np

from shm.loads.influence import InfluenceLine
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow
from shm.times import DAY, SECOND

_TRAFFIC = Traffic((Lane(InfluenceLine.midspan_deflection(span=30, stiffness=5), Flow(vehicles_per_day=8000)),))


def bridge_strain(times, seed=0):
    """In µm/m, rounded to 0.1: traffic, the vibration that it excites, the day's temperature, and noise of 0.2."""
    traffic = _TRAFFIC.effect(times)
    vibration = 0.05 * traffic * np.sin(2 * np.pi * 3.1 * (times % DAY) / SECOND)
    noise = np.random.default_rng(seed).normal(0, 0.2, len(times))
    return (traffic + vibration + 40 * np.sin(2 * np.pi * (times % DAY) / DAY) + noise).round(1)
