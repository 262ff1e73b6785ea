"""Simulated sensors: what an example bridge has logged over the past months, and what it reads now."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ingest import Batch
from shm.loads import Flow, InfluenceLine, Lane, Traffic
from shm.signals.trace import Times, Values
from shm.times import DAY, MINUTE, SECOND, YEAR

FAST = SECOND // 5
_SLOW = 30 * SECOND
_BURST = 6 * SECOND
_BURSTS_A_DAY = 20


@dataclass
class SimulatedBridge:
    """A span with a deflection sensor `w_mid`, a load cell `tendon` and a thermometer `t_deck`."""

    id: str
    traffic: Traffic
    prestress: float
    # The story changes these while the bridge is being read.
    overload: tuple[int, float] | None = None  # when its peak is, and how high
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @classmethod
    def of(cls, name: str, span: float, stiffness: float, prestress: float, seed: int) -> "SimulatedBridge":
        """`stiffness` is the axle load in kN that deflects midspan by 1 mm."""
        lane = Lane(InfluenceLine.midspan_deflection(span, stiffness), Flow(vehicles_per_day=2000))
        return cls(name, Traffic((lane,), seed=seed), prestress)

    def history(self, start: int, end: int) -> Iterator[Batch]:
        for day in range(start // DAY * DAY, end, DAY):
            # The logger records quickly around the heaviest vehicles.
            peaks = self.traffic.maxima(day, day + DAY, _BURST)
            bursts = (
                day
                + np.argsort(peaks)[-_BURSTS_A_DAY:, np.newaxis] * _BURST
                + np.arange(-_BURST // 2, 3 * _BURST // 2, FAST)
            )
            times = np.union1d(bursts, np.arange(day, day + DAY, _SLOW))
            span = max(day, start), min(day + DAY, end)
            yield from self._batches(
                times[(times >= span[0]) & (times < span[1])], _every(MINUTE, *span), _every(10 * MINUTE, *span)
            )

    def live(self, start: int, end: int) -> Iterator[Batch]:
        return self._batches(_every(FAST, start, end), _every(SECOND, start, end), _every(10 * MINUTE, start, end))

    def _batches(self, of_deflection: Times, of_tendon: Times, of_deck: Times) -> Iterator[Batch]:
        readings = {
            "w_mid": (of_deflection, self._deflection(of_deflection).round(2)),
            "tendon": (of_tendon, (self.prestress + 0.1 * _warming(of_tendon) + self._noise(0.4, of_tendon)).round(1)),
            "t_deck": (of_deck, (10 + _warming(of_deck) + self._noise(0.05, of_deck)).round(2)),
        }
        return (Batch(self.id, name, times, values) for name, (times, values) in readings.items() if len(times))

    def _deflection(self, times: Times) -> Values:
        deflection = self.traffic.effect(times)
        if self.overload:
            at, peak = self.overload
            deflection = np.maximum(deflection, peak * np.exp(-(((times - at) / SECOND) ** 2)))
        return deflection - 0.08 * _warming(times) + self._noise(0.02, times)

    def _noise(self, std: float, times: Times) -> Values:
        return self._rng.normal(0, std, len(times))


def _every(interval: int, start: int, end: int) -> Times:
    return np.arange(-(-start // interval) * interval, end, interval)


def _warming(times: Times) -> Values:
    """In kelvin above the yearly mean: the seasons, the weather and the day."""
    turns = 2 * np.pi * times
    return -8 * np.cos(turns / YEAR - 0.3) + 2 * np.sin(turns / (6.3 * DAY)) - 4 * np.cos(turns / DAY - 0.8)
