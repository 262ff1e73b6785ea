"""What all simulated bridges share: their calendar, their true beta, and the ways in which a gauge fails."""

from dataclasses import dataclass, field

import numpy as np

from tests.trust.loggers import DAY, Readings, clock_times
from tests.trust.owner import table
from tests.trust.truth import DAYS_A_YEAR, yearly_wave

FAILING_BY, SOUND_BY = 0.3, 0.5
FIRST_LOOK = 120  # days

NOTHING = "nothing changes"
GAIN_LOSS, FADE, SLIP, DEAD, STUCK = "gauge loses gain", "gauge fades", "gauge slips", "gauge dies", "gauge sticks"
WRONG_GAUGE = "gauge wrong from its first day"


@dataclass(frozen=True)
class Story:
    """What happens to a bridge, and when. Days count from 1970."""

    event: str
    start: int
    onset: int
    end: int
    gradual: bool = False

    @classmethod
    def draw(cls, rng, event, gradual):
        """It is judged 180 days after a step, and a year after a gradual change begins."""
        start = int(np.datetime64("2021-01-01").astype(int) + rng.integers(365))
        onset = start + int(rng.integers(FIRST_LOOK, 400))
        return cls(event, start, onset, onset + (365 if gradual else 180), gradual)

    @property
    def days(self):
        return np.arange(self.start, self.end)

    @property
    def looks(self):
        """The days on which it is assessed."""
        soon_after = self.end if self.event == NOTHING else self.onset + 30
        return sorted({min(self.start + FIRST_LOOK, self.end), soon_after, self.end})

    def progress(self, days):
        """0 before the change, and 1 when the bridge is judged."""
        return np.clip((days - self.onset) / DAYS_A_YEAR, 0, None) if self.gradual else 1.0 * (days >= self.onset)

    def as_read(self, readings, error, slip=0.0):
        """Through a gauge whose gain goes wrong by the share `error`, or whose zero slips, if that is the event."""
        times, values = readings.times, readings.values
        progress = self.progress(times / DAY)
        if self.event in (GAIN_LOSS, FADE):
            values = values * (1 + error * progress)
        elif self.event == WRONG_GAUGE:
            values = values * (1 + error)
        elif self.event == SLIP:
            values = values + slip * progress
        elif self.event in (DEAD, STUCK):
            values = np.where(progress > 0, np.nan if self.event == DEAD else values[progress == 0][-1], values)
        return Readings(times, values)

    def companion(self, rng):
        """The tables and readings of a thermometer that goes on, so that a dead gauge is no silent structure."""
        if self.event not in (DEAD, STUCK):
            return [], {}
        times = clock_times(self.days, 6 * 3600)
        warmth = 10 + 10 * yearly_wave(times / DAY) + rng.normal(0, 2, len(times))
        return [table("sensors.air", kind="temperature", unit="degC", interval="6 h")], {"air": Readings(times, warmth)}


@dataclass(frozen=True)
class Bridge:
    subject: str
    logger: str
    story: Story
    tables: list[str]
    readings: dict[str, Readings]
    limit_state: str
    target: float
    beta: float
    """The true one, on the day on which it is judged."""
    good_logger: bool = True
    """It sees what is monitored, and the file says as much of it as the manual asks."""
    hidden: str | None = None
    """Why no reading can reveal that it fails. This follows from the draw alone."""
    gumbel_tail: bool = True
    traits: list[str] = field(default_factory=list)
    early_beta: float | None = None
    """For maxima: the true beta at the first look."""
    plain_beta: float | None = None
    """For maxima: the beta of a plain Gumbel fit to the daily maxima of the readings."""


def pick(rng, weights):
    return list(weights)[rng.choice(len(weights), p=np.array(list(weights.values())) / sum(weights.values()))]


def draw_beta(rng, target, failing):
    return target - rng.uniform(FAILING_BY, 1.5) if failing else target + rng.uniform(SOUND_BY, 2.0)
