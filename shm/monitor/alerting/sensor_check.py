"""One sensor on the fast path: readings out of range or without a calibration, and a value that no longer moves."""

from collections.abc import Mapping, Sequence

import numpy as np

from alerts.latches import HOLD, Delays, Stretch, Zones, follow
from alerts.limits import Rule
from alerts.model import WARNING, Condition, Finding
from shm.monitor.alerting.check import Judgement, State, finding_of, latches_from, stored
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.threshold_check import INPUT_WAIT, LARGEST
from shm.monitor.alerting.wording import amount
from shm.signals.quality import FEWEST_STUCK, longest_pause
from shm.signals.trace import Flag, Trace
from shm.structure import Structure
from shm.structure.sensors import Sensor
from shm.times import LATEST, MINUTE, YEAR, duration, iso

# The conditions of a sensor are named by one of these and its series.
FAULTS = ("uncalibrated", "range", "stuck")

_Found = list[tuple[Condition, Finding]]


def stuck_since(states: Mapping[str, State], series: int) -> int | None:
    """When the run of equal values began, if the check of this series now finds it stuck."""
    memory = states.get(f"sensor:{series}", {}).get("memory", {})
    return memory["run"][1] if memory.get("stuck") and "run" in memory else None


class SensorCheck:
    def __init__(self, structure: Structure, sensor: Sensor, series: int, rules: Sequence[Rule]) -> None:
        """`rules` are those of the thresholds on this sensor, which speak for the readings beyond them."""
        self._structure, self._sensor, self._series, self.rules = structure, sensor, series, rules
        # By series, which a renamed sensor keeps.
        self.name, self.signal = f"sensor:{series}", sensor.name
        self.sensors: tuple[str, ...] = (sensor.name,)
        self.remembered: tuple[str, ...] = ()
        self.reach = HOLD + 2 * (sensor.interval or 0)
        self.delay, self.echo, self.wait = sensor.stuck_after or 0, 0, INPUT_WAIT

    def suspicion(self, feed: Feed, start: int, end: int) -> int:
        # The margin keeps the few equal readings of a quiet signal from looking like the middle of a long run.
        around = feed.signal(self.signal, start - MINUTE, end + MINUTE)
        good = around.without_faults()
        if (after := self._sensor.stuck_after) and len(good):
            heads = np.flatnonzero(np.concatenate(([True], good.values[1:] != good.values[:-1])))
            lengths = good.times[np.append(heads[1:], len(good)) - 1] - good.times[heads]
            if 2 * lengths.max() >= min(after, good.times[-1] - good.times[0]):
                return self.reach + after
        return self.reach if around.between(start, end).has(Flag.OUT_OF_RANGE | Flag.UNCALIBRATED).any() else 0

    def judge(self, feed: Feed, memory: State, start: int, end: int, overdue: int) -> Judgement:
        trace = good = feed.signal(self.signal, start, end)
        if faulty := trace.flags.any():
            trace = trace[~trace.has(Flag.MISSING)]
            good = trace.without_faults()
        if not len(trace):
            return Judgement(memory)
        memory = dict(memory)
        findings = self._uncalibrated(trace, memory) if faulty or memory.get("uncalibrated") else []
        if faulty or memory.get("range"):
            findings += self._range(trace[~trace.has(Flag.UNCALIBRATED)], memory)
        if len(good) and (self._sensor.stuck_after or memory.get("stuck")):
            findings += self._stuck(good, memory)
        return Judgement(memory, findings, int(trace.times[-1]))

    def _uncalibrated(self, trace: Trace, memory: State) -> _Found:
        lacking = trace.has(Flag.UNCALIBRATED)
        before, zones = latches_from(memory.get("uncalibrated", {})), {WARNING: Zones(lacking, ~lacking)}
        latches, stretches = follow(before, trace.times, trace.values, zones, Delays(off=0))
        memory["uncalibrated"] = stored({severity: latch for severity, latch in latches.items() if latch.active})
        return [self._of_uncalibrated(stretch) for stretch in stretches]

    def _range(self, trace: Trace, memory: State) -> _Found:
        outside = ~trace.good
        for rule in self.rules:
            outside &= ~rule.beyond(trace.values)
        values = np.clip(trace.values, -LARGEST, LARGEST)
        zones = {WARNING: Zones(outside, trace.good)}
        latches, stretches = follow(latches_from(memory.get("range", {})), trace.times, values, zones)
        memory["range"] = stored(latches)
        return [self._of_range(stretch) for stretch in stretches]

    def _stuck(self, trace: Trace, memory: State) -> _Found:
        times, values, after = trace.times, trace.values, self._sensor.stuck_after or LATEST
        value, since, count, *previous = memory.get("run", (None, 0, 0))
        # Where each run of equal readings starts, and then the end. The first may continue the batch before.
        moved = np.concatenate(([values[0] != value], values[1:] != values[:-1]))
        if moved[-1] and not memory.get("stuck") and times[-1] - min(since or times[0], times[0]) < after:
            memory["run"] = [float(values[-1]), int(times[-1]), 1, int(times[-1])]
            return []
        # One burst often ends on the value with which the next begins, hours later.
        paused = np.diff(times, prepend=previous or times[0]) > longest_pause(min(after, YEAR))
        starts = moved | (paused & self._sensor.triggered)
        run = np.cumsum(starts)
        began = np.concatenate(([since], times[starts]))[run]
        length = np.arange(1, len(times) + 1) - np.concatenate(([-count], np.flatnonzero(starts)))[run]
        memory["run"] = [float(values[-1]), int(began[-1]), int(length[-1]), int(times[-1])]
        zones = {WARNING: Zones((times - began >= after) & (length >= FEWEST_STUCK), moved)}
        latches, stretches = follow(latches_from(memory.get("stuck", {})), times, values, zones, Delays(off=0))
        memory["stuck"] = stored({severity: latch for severity, latch in latches.items() if latch.active})
        return [self._of_stuck(stretch) for stretch in stretches]

    def _of_uncalibrated(self, stretch: Stretch) -> tuple[Condition, Finding]:
        name = self._sensor.name
        message = f"The readings of {name} have a calibration."
        if stretch.severity:
            message = (
                f"No calibration of {name} is valid at {iso(stretch.at)}, so its readings are neither compared with"
                " thresholds nor assessed. Give it one whose 'from' is no later."
            )
        finding = Finding(stretch.at, stretch.severity, message, last_beyond_at=stretch.last_beyond_at)
        return self._condition("uncalibrated", ""), finding

    def _of_range(self, stretch: Stretch) -> tuple[Condition, Finding]:
        name, unit, valid = self._sensor.name, self._sensor.unit, self._sensor.valid_range
        condition = self._condition("range", "The sensor's valid_range in the structure file." if valid else "")
        if stretch.severity is None:
            return condition, finding_of(stretch, f"{name} is within its valid range again.")
        where = f"outside its valid range of {valid[0]:g} to {amount(valid[1], unit)}" if valid else "which cannot be"
        limit = valid and (valid[0] if stretch.value < valid[0] else valid[1])
        message = f"{name} reads {amount(stretch.value, unit)}, {where}."
        return condition, Finding(stretch.at, WARNING, message, stretch.value, limit, None, stretch.last_beyond_at)

    def _of_stuck(self, stretch: Stretch) -> tuple[Condition, Finding]:
        name = self._sensor.name
        message = f"{name} changes again."
        if stretch.severity:
            message = (
                f"{name} is stuck: it has read exactly {amount(stretch.value, self._sensor.unit)} for"
                f" {duration(self._sensor.stuck_after or 0)} or more. A gateway may be repeating a dead sensor."
            )
        finding = Finding(stretch.at, stretch.severity, message, stretch.value, last_beyond_at=stretch.last_beyond_at)
        return self._condition("stuck", ""), finding

    def _condition(self, fault: str, origin: str) -> Condition:
        sensor = self._sensor
        return condition_of(
            self._structure,
            f"{fault}:{self._series}",
            "sensor",
            sensor.name,
            unit=sensor.unit,
            origin=origin,
            instruction=sensor.instruction,
        )
