"""The fatigue of each detail: its damage so far and by the end of the service life, and the beta of that."""

import math
from dataclasses import dataclass, replace
from typing import Any

from shm.assessment.inputs import Monitoring
from shm.loads import DamageHistory, Interval
from shm.loads.fatigue import damage_interval
from shm.reliability import target_beta
from shm.reliability.tails import FARTHEST
from shm.signals import Spectrum
from shm.structure import Structure
from shm.structure.spectra import Detail, SpectrumDefinition
from shm.times import DAY, SECOND, WEEK, YEAR, iso

# Less than this has not seen both weekdays and a weekend. The allowance is for a few lost readings.
_TYPICAL = 0.95 * WEEK
_SLOWEST_INTERVAL = SECOND // 5
_LEAST_COVERAGE = 0.5


def damage_of(definition: SpectrumDefinition, spectrum: Spectrum) -> float | None:
    """Miner's sum of just these cycles, unscaled. None without a detail, or where the signal is no stress."""
    detail = definition.detail
    if detail is None or detail.to_mpa is None:
        return None
    return detail.curve.damage(spectrum.ranges * detail.to_mpa, spectrum.counts)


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


def fatigue_target(structure: Structure, detail: Detail) -> float:
    return target_beta("fatigue", structure.safety_class) if detail.target_beta is None else detail.target_beta


def assess_fatigue(
    structure: Structure, monitoring: Monitoring, at: int
) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    """The fatigue limit states, and the fatigue of each spectrum that has a detail, both as JSON.

    A limit state appears once it has a week of readings, or sooner if it is under its target.
    """
    limit_states, details = {}, {}
    for name, definition in structure.spectra.items():
        if definition.detail is not None:
            notes = list(monitoring.notes.get(name, ()))
            details[name], state = _assess(structure, definition, monitoring.spectra.get(name), at, notes)
            if state is not None:
                limit_states[definition.limit_state] = state
    return limit_states, details


_FIGURES = (
    "damage",
    "damage_per_year",
    "earlier_damage",
    "damage_to_date",
    "projected_damage",
    "projected_damage_interval",
    "end_of_life",
    "equivalent_range",
    "lambda",
    "remaining_life_years",
    "years_to_target",
    "beta",
    "limit_state",
    "data",
)


def _assess(
    structure: Structure, definition: SpectrumDefinition, spectrum: Spectrum | None, at: int, warnings: list[str]
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    detail = definition.detail
    assert detail is not None
    report: dict[str, Any] = {"signal": definition.signal, **dict.fromkeys(_FIGURES), "warnings": warnings}
    life = life_of(structure, detail, spectrum, at)
    if detail.to_mpa is None or spectrum is None or life is None:
        warnings.append(definition.no_stress if detail.to_mpa is None else "There are no readings yet, so no damage.")
        return report, None

    measured = damage_interval(detail.curve, spectrum.ranges * detail.to_mpa, spectrum.counts)
    history, target = life.history(measured.value), fatigue_target(structure, detail)
    warnings += life_warnings(life, spectrum)
    report |= {
        "damage": measured.value,
        "damage_per_year": history.rate,
        "earlier_damage": history.earlier,
        "damage_to_date": history.damage_at(life.years(at)),
        "remaining_life_years": life.years_left(measured.value, 1.0),
        "years_to_target": life.years_left(measured.value, detail.resistance.damage_at(target)),
        "data": _data(life, spectrum, detail.to_mpa),
    }
    projected = life.projected(measured.value)
    if projected is None or life.end is None:
        warnings.append("There is no projected damage and no beta, because [structure] has no service_life.")
        return report, None

    equivalent = detail.curve.equivalent_range(projected)
    state = _limit_state(life, measured, projected, target, warnings)
    shown = life.covered >= _TYPICAL or state["status"] != "ok"
    report |= {
        "projected_damage": projected,
        "projected_damage_interval": [life.projected(measured.lower), life.projected(measured.upper)],
        "end_of_life": iso(life.end),
        "equivalent_range": equivalent,
        "lambda": None if detail.load_model_range is None else equivalent / detail.load_model_range,
        "beta": state["beta"],
        "limit_state": definition.limit_state if shown else None,
    }
    return report, state | {"spectrum": definition.name} if shown else None


def _limit_state(
    life: Life, measured: Interval, projected: float, target: float, warnings: list[str]
) -> dict[str, Any]:
    assert life.end is not None
    resistance = life.detail.resistance
    found = resistance.reliability(max(projected, resistance.damage_at(FARTHEST)))
    if projected == 0:
        warnings.append(f"No cycle reaches the curve's cut-off, so beta has no bound. It is given as {FARTHEST}.")
    allowed = resistance.damage_at(target)
    # What the file states and what was counted need no extrapolation, so they can never be too few data.
    certain = (life.detail.earlier_damage or 0.0) + measured.value
    in_doubt = life.covered < _TYPICAL or (life.projected(measured.lower) or 0.0) <= allowed
    return found.to_dict() | {
        "kind": "fatigue",
        "target_beta": target,
        "status": "below_target" if projected > allowed else "ok",
        "too_few_data": projected > allowed >= certain and in_doubt,
        "reference_years": (life.end - life.start) / YEAR,
        "warnings": list(warnings),
    }


def life_warnings(life: Life, spectrum: Spectrum) -> list[str]:
    """What makes a projection from this spectrum doubtful."""
    structure, warnings = life.structure, []
    if life.covered < _TYPICAL:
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
    if structure.built is None and structure.service_life is not None:
        warnings.append("The service life counts from the first reading, because [structure] has no 'built'.")
    if structure.service_life is not None and life.start + structure.service_life < life.at:
        warnings.append("The service life has ended, so the damage is that up to now. Extend 'service_life'.")
    return warnings


def _data(life: Life, spectrum: Spectrum, to_mpa: float) -> dict[str, Any]:
    return {
        "from": iso(life.first),
        "to": iso(life.last),
        "covered_days": life.covered / DAY,
        "readings": spectrum.readings,
        "left_out": dict(spectrum.left_out),
        "cycles": spectrum.cycles,
        "max_range": spectrum.max_range * to_mpa,
    }
