"""From the time that a spectrum covers to the whole life of its structure."""

import math
from dataclasses import dataclass, replace
from typing import Any

from shm.loads.fatigue import DamageHistory
from shm.signals.spectrum import Spectrum
from shm.structure import Structure
from shm.structure.spectra import Detail
from shm.times import DAY, SECOND, WEEK, YEAR, iso

# Less than this has not seen both weekdays and a weekend. The allowance is for a few lost readings.
_TYPICAL = 0.95 * WEEK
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
    covered: int
    at: int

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
        return self.covered < _TYPICAL

    def years(self, time: int) -> float:
        """Since the first reading."""
        return max(time - self.first, 0) / YEAR

    def history(self, measured: float) -> DamageHistory:
        """Gaps and, unless the file gives their damage, the years before monitoring count at the measured rate."""
        rate, earlier = measured * YEAR / self.covered, self.detail.earlier_damage
        if earlier is None:
            earlier = rate * max(self.first - self.start, 0) / YEAR
        return DamageHistory(rate, self.years(self.last), earlier, self.detail.growth)

    def projected(self, measured: float) -> float | None:
        return None if self.end is None else self.history(measured).damage_at(self.years(self.end))

    def without_earlier_damage(self) -> "Life":
        return replace(self, detail=replace(self.detail, earlier_damage=None))

    def years_left(self, measured: float, damage: float) -> float | None:
        """From now until the sum reaches `damage`. None if it never does."""
        years = self.history(measured).time_of(damage) - self.years(self.at)
        return max(years, 0.0) if math.isfinite(years) else None


def life_of(structure: Structure, detail: Detail, spectrum: Spectrum | None, at: int) -> Life | None:
    if spectrum is None or spectrum.first is None or spectrum.last is None or spectrum.covered <= 0:
        return None
    return Life(structure, detail, spectrum.first, spectrum.last, spectrum.covered, at)


def life_warnings(life: Life, spectrum: Spectrum) -> list[str]:
    """What makes a projection from this spectrum doubtful."""
    structure, warnings = life.structure, []
    if life.provisional:
        warnings.append(f"The projection is provisional: it rests on {life.covered / DAY:.2g} days, under a week.")
    if life.covered < _LEAST_COVERAGE * (life.last - life.first):
        warnings.append(
            f"Readings cover {life.covered / (life.last - life.first):.1%} of the monitored time, and the rest is "
            "taken to be like them. If the logger records only when a vehicle passes, that overstates the damage."
        )
    if spectrum.readings and life.covered / spectrum.readings > 1.01 * _SLOWEST_INTERVAL:
        warnings.append(
            f"Readings are {life.covered / spectrum.readings / SECOND:.3g} s apart, which misses the cycles of single "
            "vehicles and understates their damage."
        )
    if (largest := _largest_range(life, spectrum)) > _LARGEST_RANGE:
        warnings.append(
            f"The largest range is {largest:.4g} MPa, which no steel takes elastically. Check the signal's unit, or "
            "exclude the faulty readings."
        )
    if structure.built is None and structure.service_life is not None:
        warnings.append("The service life counts from the first reading, because [structure] has no 'built'.")
    if structure.service_life is not None and life.start + structure.service_life < life.at:
        warnings.append("The service life has ended, so the damage is that up to now. Extend 'service_life'.")
    return warnings


def life_data(life: Life, spectrum: Spectrum) -> dict[str, Any]:
    """How much was used, how much was left out, and why."""
    return {
        "from": iso(life.first),
        "to": iso(life.last),
        "covered_days": life.covered / DAY,
        "readings": spectrum.readings,
        "left_out": dict(spectrum.left_out),
        "cycles": spectrum.cycles,
        "max_range": _largest_range(life, spectrum),
    }


def _largest_range(life: Life, spectrum: Spectrum) -> float:
    assert life.detail.to_mpa is not None
    return spectrum.max_range * life.detail.to_mpa
