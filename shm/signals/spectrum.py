"""The load spectrum of a span of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shm.signals.trace import Values


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Rainflow cycles in the signal's unit, in fine classes. The residue is included as half cycles."""

    ranges: Values
    means: Values
    counts: Values
    max_range: float  # exact; 0 without cycles
    first: int | None  # the times of the first and last good reading
    last: int | None
    covered: int  # microseconds
    left_out: Mapping[str, int] = field(default_factory=dict)  # readings, by the reason of their flag
    readings: int = 0  # good ones

    @property
    def cycles(self) -> float:
        return float(self.counts.sum())
