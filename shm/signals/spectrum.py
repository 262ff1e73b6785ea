"""The load spectrum of a span of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shm.signals.counting import Cycles
from shm.signals.summaries import Summaries
from shm.signals.tally import Tally
from shm.signals.trace import Values


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Rainflow cycles in the signal's unit, in fine classes of range. The residue is included as half cycles."""

    ranges: Values
    means: Values
    counts: Values
    max_range: float  # exact; 0 without cycles
    first: int | None  # the times of the first and last good reading
    last: int | None
    covered: int  # microseconds
    left_out: Mapping[str, int] = field(default_factory=dict)  # readings, by the reason of their flag
    readings: int = 0  # good ones
    matrix: Cycles | None = None  # the same cycles in coarse classes of range and mean

    @classmethod
    def of(cls, tally: Tally, rows: Summaries) -> "Spectrum":
        """From the count of a span and its summaries."""
        whole, good = tally.closed_off(), rows[rows.count > 0]
        cycles = whole.by_range.cycles()
        return cls(
            cycles.ranges,
            cycles.means,
            cycles.counts,
            whole.max_range,
            first=int(good.first[0]) if len(good) else None,
            last=int(good.last[-1]) if len(good) else None,
            covered=int(good.covered.sum()),
            left_out=rows.total_left_out(),
            readings=int(good.count.sum()),
            matrix=whole.by_range_and_mean.cycles(),
        )

    @property
    def cycles(self) -> float:
        return float(self.counts.sum())
