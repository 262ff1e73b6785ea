"""The fatigue of each detail: its damage so far and by the end of the service life, and the beta of that."""

from dataclasses import replace

from shm.assessment.fatigue_life import Life, life_data, life_of, life_warnings
from shm.assessment.inputs import Monitoring
from shm.assessment.results import Json, Verdict
from shm.loads import Interval
from shm.loads.fatigue import damage_interval
from shm.reliability import target_beta
from shm.reliability.tails import FARTHEST
from shm.signals.spectrum import Spectrum
from shm.structure import Structure
from shm.structure.spectra import Detail, SpectrumDefinition
from shm.times import YEAR, iso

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
    "target_beta",
    "limit_state",
    "data",
)


def damage_of(definition: SpectrumDefinition, spectrum: Spectrum) -> float | None:
    """Miner's sum of just these cycles, unscaled. None without a detail, or where the signal is no stress."""
    detail = definition.detail
    if detail is None or detail.to_mpa is None:
        return None
    return detail.curve.damage(spectrum.ranges * detail.to_mpa, spectrum.counts)


def fatigue_target(structure: Structure, detail: Detail) -> float:
    return (
        target_beta("fatigue", safety_class=structure.safety_class)
        if detail.target_beta is None
        else detail.target_beta
    )


def assess_fatigue(structure: Structure, monitoring: Monitoring, at: int) -> tuple[dict[str, Verdict], dict[str, Json]]:
    """The fatigue limit states, and the fatigue of each spectrum that has a detail.

    A limit state is ok only with a service life and a week of readings. Without them it appears if it is under target.
    """
    limit_states, reports = {}, {}
    for name, definition in structure.spectra.items():
        if definition.detail is not None:
            reports[name], state = assess_detail(structure, definition, monitoring, at)
            if state is not None:
                limit_states[definition.limit_state] = state
    return limit_states, reports


def assess_detail(
    structure: Structure, definition: SpectrumDefinition, monitoring: Monitoring, at: int
) -> tuple[Json, Verdict | None]:
    """The report of one spectrum that has a detail, and its limit state."""
    detail, spectrum = definition.detail, monitoring.spectra.get(definition.name)
    assert detail is not None
    target, warnings = fatigue_target(structure, detail), list(monitoring.notes.get(definition.name, ()))
    allowed = detail.resistance.damage_at(target)
    report: Json = {"signal": definition.signal, **dict.fromkeys(_FIGURES), "target_beta": target, "warnings": warnings}
    life = life_of(structure, detail, spectrum, at)

    # What the file states and what was counted need no extrapolation, so they can never be too few data.
    certain = detail.earlier_damage or 0.0
    if detail.to_mpa is None or spectrum is None or life is None:
        warnings.append(definition.no_stress if detail.to_mpa is None else "There are no readings yet, so no damage.")
        report["earlier_damage"] = detail.earlier_damage
        damage, in_doubt, may_pass = certain, False, False
    else:
        measured = damage_interval(detail.curve, spectrum.ranges * detail.to_mpa, spectrum.counts)
        certain += measured.value
        warnings += life_warnings(life, spectrum)
        report |= _so_far(life, measured.value, allowed) | _projection(life, measured)
        report["data"] = life_data(life, spectrum)
        if life.end is None:
            warnings.append("The damage is not projected, because [structure] has no service_life.")
        until = life.years(at if life.end is None else life.end)
        damage, least = (life.history(each).damage_at(until) for each in (measured.value, measured.lower))
        in_doubt, may_pass = life.provisional or least <= allowed, life.end is not None and not life.provisional

    projected, below = report["projected_damage"] is not None, damage > allowed
    if not (projected or below):
        return report, None
    if damage == 0:
        warnings.append(f"No cycle does any damage, so beta has no bound. It is given as {FARTHEST:g}.")
    if not projected:
        warnings.append("Beta is that of the damage known so far. That of the whole life is lower still.")
    found = detail.resistance.reliability(max(damage, detail.resistance.damage_at(FARTHEST)))
    report["beta"] = found.beta
    if not (below or may_pass):
        return report, None
    report["limit_state"] = definition.limit_state
    return report, Verdict(
        replace(found, warnings=tuple(warnings)),
        "fatigue",
        target,
        reference_years=None if life is None or life.end is None else (life.end - life.start) / YEAR,
        too_few_data=below and certain <= allowed and in_doubt,
        details={"spectrum": definition.name},
    )


def _so_far(life: Life, measured: float, allowed: float) -> Json:
    history = life.history(measured)
    return {
        "damage": measured,
        "damage_per_year": history.rate,
        "earlier_damage": history.earlier,
        "damage_to_date": history.damage_at(life.years(life.at)),
        "remaining_life_years": life.years_left(measured, 1.0),
        "years_to_target": life.years_left(measured, allowed),
    }


def _projection(life: Life, measured: Interval) -> Json:
    projected, model_range = life.projected(measured.value), life.detail.load_model_range
    if projected is None or life.end is None:
        return {}
    equivalent = life.detail.curve.equivalent_range(projected)
    return {
        "projected_damage": projected,
        "projected_damage_interval": [life.projected(measured.lower), life.projected(measured.upper)],
        "end_of_life": iso(life.end),
        "equivalent_range": equivalent,
        "lambda": None if model_range is None else equivalent / model_range,
    }
