"""The time of each sensor's last usable value, kept in the state so that a status needs no look at the readings.

A value is usable if it is not withdrawn and has no flag. The fast path moves these times on, batch by batch.
`shm.monitor.liveness` finds them anew in the stored readings, after a change that reaches into the past.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from shm.monitor.alerting.check import State
from shm.monitor.installation import Applied
from shm.signals.spans import Span
from shm.signals.trace import Mask, Times, Trace
from shm.structure import Structure
from shm.structure.sensors import Sensor
from shm.times import DAY

MISSED_READINGS = 3
# A logger that waits for vehicles may have nothing to send from Friday evening to the Tuesday after a holiday.
TRIGGERED_PAUSE = 4 * DAY


def needed_sensors(structure: Structure) -> list[str]:
    """The sensors on which a monitored variable, a spectrum or a threshold rests, in the order of the file."""
    used: list[tuple[str | None, bool]] = [(one.signal, one.compensated) for one in structure.spectra.values()]
    for monitor in (variable.monitor for variable in structure.variables.values() if variable.monitor):
        # The traffic part is taken from what was measured, and needs no thermometer.
        compensated = monitor.compensated and monitor.part != "traffic"
        used += [(monitor.signal, compensated), (monitor.against, compensated)]
    for threshold in structure.thresholds.values():
        used += [(threshold.signal, False), (threshold.confirm.signal if threshold.confirm else None, False)]
    needed: set[str] = set()
    for signal, compensated in used:
        for name in structure.sensors_of(signal) if signal else ():
            temperature = structure.sensors[name].temperature
            needed.update([name, *(temperature.sensors if compensated and temperature else ())])
    return [name for name in structure.sensors if name in needed]


def longest_pause(sensor: Sensor) -> int:
    """For how long a triggered sensor may have nothing to send."""
    return sensor.silent_after or TRIGGERED_PAUSE


def allowed_lag(sensor: Sensor) -> int:
    """How far a sensor's last usable value may lie behind the newest reading of its structure."""
    if sensor.triggered:
        return max(DAY, longest_pause(sensor))
    return max(DAY, MISSED_READINGS * sensor.interval if sensor.interval else sensor.silent_after or 0)


def outside(times: Times, spans: Sequence[Span]) -> Mask:
    """Which of the times lie in none of the spans."""
    kept = np.ones(len(times), dtype=bool)
    for start, end in spans:
        kept &= (times < start) | (times >= end)
    return kept


class Lagging(NamedTuple):
    """A needed sensor that is too far behind. `last` is None where it has never had a usable value."""

    sensor: str
    last: int | None


@dataclass
class LastValues:
    """One structure's record. Series are named by their id as text, because it is stored as JSON."""

    times: dict[str, int] = field(default_factory=dict)
    """The time of the last usable value, for each series that has one."""
    logged: int | None = None
    """The time of the newest reading, usable or not, that is neither withdrawn nor excluded."""
    revision: int | None = None
    """The revision for which the times were found. None if they have yet to be found."""
    needed: list[tuple[str, str, int]] = field(default_factory=list)
    """The name, series and allowed lag of each needed sensor."""
    pause: int | None = None
    """The shortest pause that a triggered sensor is allowed, if there is such a sensor."""
    in_doubt: bool = False
    """Late or stuck readings have come, so the times are only nearly right."""
    put_off: int | None = None
    """A revision whose times take so long to find that this is left to its assessment."""
    resets: int = 0
    """How often a withdrawal or an exclusion has emptied the record."""

    @classmethod
    def of(cls, state: State | None) -> Self:
        record = cls(**{key: value for key, value in (state or {}).items() if key in cls.__dataclass_fields__})
        record.times, record.needed = dict(record.times), [(a, b, c) for a, b, c in record.needed]
        return record

    @classmethod
    def found(cls, applied: Applied, times: dict[str, int], logged: int | None, resets: int) -> Self:
        sensors = applied.structure.sensors
        needed = [
            (name, str(applied.series[name].id), allowed_lag(sensors[name]))
            for name in needed_sensors(applied.structure)
        ]
        pause = min((longest_pause(one) for one in sensors.values() if one.triggered), default=None)
        return cls(times, logged, applied.revision, needed, pause, resets=resets)

    @property
    def state(self) -> State:
        return vars(self) | {"needed": [list(one) for one in self.needed]}

    @property
    def newest(self) -> int | None:
        """The time of the structure's newest usable value."""
        return max(self.times.values(), default=None)

    def reference(self, at: int) -> int | None:
        """The time that sensors are compared with. A logger that writes only missing values still moves it on."""
        known = [time for time in (self.newest, self.logged) if time is not None]
        return min(max(known), at) if known else None

    def lagging(self, at: int) -> list[Lagging]:
        if (reference := self.reference(at)) is None:
            return []
        return [
            Lagging(name, self.times.get(series))
            for name, series, allowed in self.needed
            if series not in self.times or reference - self.times[series] >= allowed
        ]

    def advance(self, series: int, fresh: Trace, excluded: Sequence[Span]) -> None:
        """Take in calibrated readings that are newer than all that the series had."""
        counting = fresh[outside(fresh.times, excluded)] if excluded else fresh
        if len(counting) and (self.logged is None or counting.times[-1] > self.logged):
            self.logged = int(counting.times[-1])
        if len(usable := counting.without_faults()) and self.is_behind(series, int(usable.times[-1])):
            self.times[str(series)] = int(usable.times[-1])

    def take_late(self, series: int, late: Trace, excluded: Sequence[Span]) -> None:
        """Whether a late reading counts depends on what is stored at its time, which the fast path does not read."""
        usable = late.times[late.good & outside(late.times, excluded)]
        self.in_doubt |= len(usable) > 0 and self.is_behind(series, int(usable[-1]))

    def is_behind(self, series: int, time: int) -> bool:
        return str(series) not in self.times or self.times[str(series)] < time

    def stick(self, series: int, since: int) -> None:
        """The values of a series have turned out to be stuck from this time on."""
        if str(series) in self.times:
            self.times[str(series)] = min(self.times[str(series)], since)
        self.in_doubt = True

    def keep(self, series: int, before: Self) -> None:
        """Take back an advance of a series that is still stuck."""
        self.times.pop(str(series), None)
        if str(series) in before.times:
            self.times[str(series)] = before.times[str(series)]
