"""Simulated sensors: what an example bridge has logged over the past months, and what it reads now."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ingest import Batch
from shm.examples import example_text
from shm.loads.influence import InfluenceLine
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow
from shm.signals.trace import Times, Values
from shm.times import DAY, MINUTE, SECOND, YEAR, now

FAST = SECOND // 5
_SLOW = 30 * SECOND
_BURST = 6 * SECOND
_BURSTS_A_DAY = 20


@dataclass
class SimulatedBridge:
    """An example with traffic on one sensor, a load cell `tendon` if it has a prestress, and perhaps a thermometer."""

    id: str
    sensor: str
    line: InfluenceLine
    # The sensor's reading for one kelvin, which is also twice its noise.
    per_kelvin: float
    prestress: float | None = None
    thermometer: str | None = None
    # The story sets this while the bridge is being read: when its peak is, and how high.
    overload: tuple[int, float] | None = None
    # Traffic counts its days from here, so that the story is the same on any date.
    _today: int = field(default_factory=lambda: now() // DAY * DAY)
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def definition(self) -> str:
        """Marked as simulated, and without a rate: this logger records quickly only under heavy vehicles."""
        text = re.sub(r"(?m)^rate = .*$", 'records = "events"\nsilent_after = "10 min"', example_text(self.id))
        return text.replace("[structure]\n", "[structure]\nsimulated = true\n")

    def history(self, start: int, end: int) -> Iterator[Batch]:
        around = np.arange(-_BURST // 2, 3 * _BURST // 2, FAST)
        for day in range(start // DAY * DAY, end, DAY):
            peaks = self._traffic.maxima(day - self._today, day + DAY - self._today, _BURST)
            bursts = day + np.argsort(peaks)[-_BURSTS_A_DAY:, np.newaxis] * _BURST + around
            times, span = np.union1d(bursts, np.arange(day, day + DAY, _SLOW)), (max(day, start), min(day + DAY, end))
            yield from self._batches(times[(times >= span[0]) & (times < span[1])], _every(MINUTE, *span), span)

    def live(self, start: int, end: int) -> Iterator[Batch]:
        return self._batches(_every(FAST, start, end), _every(SECOND, start, end), (start, end))

    @property
    def _traffic(self) -> Traffic:
        return Traffic((Lane(self.line, Flow(vehicles_per_day=2000)),), seed=1)

    def _batches(self, of_traffic: Times, of_tendon: Times, span: tuple[int, int]) -> Iterator[Batch]:
        readings = {self.sensor: (of_traffic, self._under_traffic(of_traffic))}
        if self.prestress is not None:
            readings["tendon"] = of_tendon, self.prestress + 0.1 * _warming(of_tendon) + self._noise(0.4, of_tendon)
        if self.thermometer is not None:
            times = _every(10 * MINUTE, *span)
            readings[self.thermometer] = times, 10 + _warming(times) + self._noise(0.05, times)
        return (
            Batch(self.id, name, times, values.round(3)) for name, (times, values) in readings.items() if len(times)
        )

    def _under_traffic(self, times: Times) -> Values:
        values = self._traffic.effect(times - self._today)
        if self.overload:
            at, peak = self.overload
            values = np.maximum(values, peak * np.exp(-(((times - at) / SECOND) ** 2)))
        return values - self.per_kelvin * _warming(times) + self._noise(self.per_kelvin / 2, times)

    def _noise(self, std: float, times: Times) -> Values:
        return self._rng.normal(0, std, len(times))


def example_bridges() -> list[SimulatedBridge]:
    """The first has the leading part in the story. Each line gives what its sensor reads under an axle of 1 kN."""
    deflection, moment = InfluenceLine.midspan_deflection, InfluenceLine.midspan_moment
    return [
        SimulatedBridge("concerto", "w_mid", deflection(span=13, stiffness=125), per_kelvin=0.01, prestress=396),
        SimulatedBridge("steel-detail", "strain", moment(span=20).scaled(0.06), per_kelvin=1.0),
        SimulatedBridge(
            "mill-road", "w_mid", deflection(span=13, stiffness=30), 0.08, prestress=492, thermometer="t_deck"
        ),
        SimulatedBridge("road-bridge", "w_mid", deflection(span=32, stiffness=90), per_kelvin=0.2),
    ]


def _every(interval: int, start: int, end: int) -> Times:
    return np.arange(-(-start // interval) * interval, end, interval)


def _warming(times: Times) -> Values:
    """In kelvin above the yearly mean: the seasons, the weather and the day."""
    turns = 2 * np.pi * times
    return -8 * np.cos(turns / YEAR - 0.3) + 2 * np.sin(turns / (6.3 * DAY)) - 4 * np.cos(turns / DAY - 0.8)
