"""The fatigue of each detail: its damage so far and by the end of the service life, and the beta of that."""

from dataclasses import replace

from shm.assessment.fatigue_life import Life, life_data, life_of, life_warnings
from shm.assessment.fatigue_record import fatigue_record
from shm.assessment.inputs import Monitoring
from shm.assessment.results import Json, Verdict
from shm.loads import Interval
from shm.reliability import Reliability, target_beta
from shm.reliability.tails import FARTHEST
from shm.signals.spectrum import Spectrum
from shm.structure import Structure
from shm.structure.spectra import Detail, SpectrumDefinition
from shm.times import DAY, YEAR, iso
from shm.wording import beta_text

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
    "change",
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
    One whose readings can only lower beta is under its target or undetermined.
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
    detail, name = definition.detail, definition.name
    assert detail is not None
    record, target = fatigue_record(structure, definition, monitoring), fatigue_target(structure, detail)
    blindness = record.blindness
    warnings = [*([blindness.about(name)] if blindness else []), *record.warnings, *monitoring.notes.get(name, ())]
    report: Json = {"signal": definition.signal, **dict.fromkeys(_FIGURES), "target_beta": target, "warnings": warnings}
    report |= {"change": record.change and record.change.to_dict(), "lower_bound": blindness is not None}
    life, doubt = life_of(structure, detail, record, at), None

    if life is None:
        warnings.append(definition.no_stress if detail.to_mpa is None else "There are no readings yet, so no damage.")
        report["earlier_damage"] = detail.earlier_damage
        found = detail.resistance.reliability(max(detail.earlier_damage or 0.0, detail.resistance.damage_at(FARTHEST)))
        source = "the stated earlier damage alone"
    else:
        measured = life.measured
        warnings += life_warnings(life)
        report |= _so_far(life, measured.value, target) | _projection(life, measured) | {"data": life_data(life)}
        if life.end is None:
            warnings.append("The damage is not projected, because [structure] has no service_life.")
        found = life.reliability(life.years(at if life.end is None else life.end))
        doubt = _doubt(life, measured, target) if (found.beta or 0.0) < target else None
        source = f"the cycles of {definition.signal} in {life.covered / DAY:.3g} days"
    report["in_doubt"] = life is not None and _may_be_overstated(life, report)

    assert found.beta is not None
    projected, below = report["projected_damage"] is not None, found.beta < target
    hidden = blindness is not None and structure.service_life is not None and detail.to_mpa is not None
    if not (projected or below or hidden):
        return report, None
    if found.beta >= FARTHEST and not blindness:
        warnings.append("No cycle does any damage, so beta has no bound.")
    if not projected and below:
        warnings.append("Beta is that of the damage known so far. That of the whole life is lower still.")
    if blindness and not below:
        found = replace(found, beta=None, error=None)
    report["beta"] = found.beta
    if not (below or hidden or (life is not None and life.end is not None and not life.provisional)):
        return report, None
    report["limit_state"] = definition.limit_state
    remedy = f"; they can only lower beta, and count if you {blindness.remedy}" if blindness else ""
    return report, Verdict(
        replace(found, warnings=(*filter(None, [doubt]), *warnings)),
        "fatigue",
        target,
        reference_years=None if life is None or life.end is None else (life.end - life.start) / YEAR,
        too_few_data=doubt is not None,
        details={"spectrum": name},
        cautious_beta=found.beta,
        rests_on=f"Beta rests on {source}{remedy}.",
        doubt=doubt,
        unsettled=blindness.reason if blindness else None,
    )


def _doubt(life: Life, measured: Interval, target: float) -> str | None:
    """Why a miss of the target is no alarm. What the file states and what was counted need no projection."""

    def meets(found: Reliability) -> bool:
        return found.beta is not None and found.beta >= target

    until = life.years(life.at if life.end is None else life.end)
    if not meets(life.reliability_of(1.0)):
        return None
    if life.record.unexplained_bursts and meets(life.reliability(until, life.record.unexplained_bursts)):
        return (
            "The readings come in short bursts, and the time between them is taken to be like them. If the logger is "
            'triggered by the load, the target is met: give its sensors records = "events".'
        )
    if life.provisional:
        return f"It is the best estimate from {life.covered / DAY:.2g} days of readings; a week is needed to be sure."
    if measured.value and meets(least := life.reliability(until, measured.lower / measured.value)):
        assert least.beta is not None
        return (
            "It is the best estimate, but rests on few large cycles. At the lower end of the damage's 95 % interval, "
            f"beta would be {beta_text(least.beta, target)}."
        )
    return None


def _may_be_overstated(life: Life, report: Json) -> bool:
    """Whether the damage to date reaches 1 only because the pauses of what may be a triggered logger are filled in."""
    share = life.record.unexplained_bursts
    return share is not None and life.history(share * report["damage"]).damage_at(life.years(life.at)) < 1


def _so_far(life: Life, measured: float, target: float) -> Json:
    history = life.history(measured)
    return {
        "damage": measured,
        "damage_per_year": history.rate * history.later,
        "earlier_damage": history.earlier,
        "damage_to_date": history.damage_at(life.years(life.at)),
        "remaining_life_years": life.years_left(measured, 1.0),
        "years_to_target": life.years_to(target),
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
