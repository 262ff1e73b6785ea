"""From the time that a spectrum covers to the whole life of its structure."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from shm.assessment.fatigue_record import TYPICAL, FatigueRecord
from shm.loads import Interval
from shm.loads.fatigue import DamageHistory, damage_interval, stress_factors
from shm.reliability import Reliability
from shm.reliability.tails import Floats
from shm.signals.spectrum import Spectrum
from shm.structure import Structure
from shm.structure.spectra import Detail
from shm.times import DAY, SECOND, YEAR, iso

_SLOWEST_INTERVAL = SECOND // 5
_LEAST_COVERAGE = 0.5
_LARGEST_RANGE = 1500  # MPa


@dataclass(frozen=True)
class Life:
    """A measured spectrum, carried over the life of its structure."""

    structure: Structure
    detail: Detail
    first: int
    last: int
    at: int
    spectrum: Spectrum
    record: FatigueRecord

    @property
    def covered(self) -> int:
        return self.spectrum.covered

    @property
    def start(self) -> int:
        return self.first if self.structure.built is None else self.structure.built

    @property
    def end(self) -> int | None:
        """A structure that has outlived its service life is assessed for the life that it has had."""
        life = self.structure.service_life
        return None if life is None else max(self.start + life, self.at)

    @property
    def provisional(self) -> bool:
        return self.covered < TYPICAL

    def years(self, time: int) -> float:
        """Since the first reading."""
        return max(time - self.first, 0) / YEAR

    def history(self, measured: float) -> DamageHistory:
        """Gaps and, unless the file gives their damage, the years before monitoring count at the measured rate."""
        rate, earlier = measured * self.record.past * YEAR / self.covered, self.detail.earlier_damage
        if earlier is None:
            earlier = rate * max(self.first - self.start, 0) / YEAR
        return DamageHistory(rate, self.years(self.last), earlier, self.detail.growth, self.record.future)

    def projected(self, measured: float) -> float | None:
        return None if self.end is None else self.history(measured).damage_at(self.years(self.end))

    def without_earlier_damage(self) -> "Life":
        return replace(self, detail=replace(self.detail, earlier_damage=None))

    def years_left(self, measured: float, damage: float) -> float | None:
        """From now until the sum reaches `damage`. None if it never does."""
        years = self.history(measured).time_of(damage) - self.years(self.at)
        return max(years, 0.0) if math.isfinite(years) else None

    def reliability_of(self, repeats: float) -> Reliability:
        """Of the stated earlier damage and so many times the spectrum, whose stresses have the gauge's error."""
        damages = (self.detail.earlier_damage or 0.0) + repeats * self._scaled
        return self.detail.resistance.reliability_with_factor(damages, self.detail.model_cov)

    def reliability(self, years: float, share: float = 1.0) -> Reliability:
        """So many years after the first reading, with this share of the measured damage."""
        return self.reliability_of(share * self._repeats.damage_at(years))

    def repeats_at(self, beta: float) -> float:
        """How often the spectrum can be repeated before beta falls to this value. Infinite if it never does."""

        def holds(repeats: float) -> bool:
            return (self.reliability_of(repeats).beta or 0.0) > beta

        low, high = 1e-12, 1e15
        if holds(high):
            return math.inf
        for _ in range(26):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low

    def years_to(self, beta: float) -> float | None:
        """From now until beta falls to this value. None if it never does."""
        repeats = self.repeats_at(beta)
        return max(self._repeats.time_of(repeats) - self.years(self.at), 0.0) if math.isfinite(repeats) else None

    @cached_property
    def measured(self) -> Interval:
        """The damage of the cycles that were counted."""
        assert self.detail.to_mpa is not None
        return damage_interval(self.detail.curve, self.spectrum.ranges * self.detail.to_mpa, self.spectrum.counts)

    @cached_property
    def _repeats(self) -> DamageHistory:
        """How often the spectrum is repeated over time. A stated earlier damage is no repeat of it."""
        history = self.history(1.0)
        return history if self.detail.earlier_damage is None else replace(history, earlier=0.0)

    @cached_property
    def _scaled(self) -> Floats:
        assert self.detail.to_mpa is not None
        ranges, factors = self.spectrum.ranges * self.detail.to_mpa, stress_factors(self.detail.model_cov)
        return self.detail.curve.damage_if_scaled(ranges, self.spectrum.counts, factors)


def life_of(structure: Structure, detail: Detail, record: FatigueRecord, at: int) -> Life | None:
    """None without good readings of a stress."""
    spectrum = record.spectrum
    if (
        detail.to_mpa is None
        or spectrum is None
        or spectrum.first is None
        or spectrum.last is None
        or spectrum.covered <= 0
    ):
        return None
    return Life(structure, detail, spectrum.first, spectrum.last, at, spectrum, record)


def life_warnings(life: Life) -> list[str]:
    """What makes a projection from this spectrum doubtful."""
    structure, spectrum, warnings = life.structure, life.spectrum, []
    if life.provisional:
        warnings.append(f"The projection is provisional: it rests on {life.covered / DAY:.2g} days, under a week.")
    if life.covered < _LEAST_COVERAGE * (life.last - life.first) and life.record.records != "events":
        warnings.append(
            f"Readings cover {life.covered / (life.last - life.first):.1%} of the monitored time, and the rest is "
            "taken to be like them. If the logger records only when a vehicle passes, that overstates the damage: give "
            'its sensors records = "events".'
        )
    unjudged = life.record.records is None and not (life.record.blindness or life.record.triggered)
    if unjudged and spectrum.readings and life.covered / spectrum.readings > 1.01 * _SLOWEST_INTERVAL:
        warnings.append(
            f"Readings are {life.covered / spectrum.readings / SECOND:.3g} s apart, which misses the cycles of single "
            "vehicles and understates their damage."
        )
    if (largest := _largest_range(life)) > _LARGEST_RANGE:
        warnings.append(
            f"The largest range is {largest:.4g} MPa, which no steel takes elastically. Check the signal's unit, or "
            "exclude the faulty readings."
        )
    if structure.built is None and structure.service_life is not None:
        warnings.append("The service life counts from the first reading, because [structure] has no 'built'.")
    if structure.service_life is not None and life.start + structure.service_life < life.at:
        warnings.append("The service life has ended, so the damage is that up to now. Extend 'service_life'.")
    return warnings


def life_data(life: Life) -> dict[str, Any]:
    """How much was used, how much was left out, and why."""
    spectrum = life.spectrum
    return {
        "from": iso(life.first),
        "to": iso(life.last),
        "covered_days": life.covered / DAY,
        "readings": spectrum.readings,
        "left_out": dict(spectrum.left_out),
        "records": life.record.records,
        "cycles": spectrum.cycles,
        "max_range": _largest_range(life),
    }


def _largest_range(life: Life) -> float:
    assert life.detail.to_mpa is not None
    return life.spectrum.max_range * life.detail.to_mpa
