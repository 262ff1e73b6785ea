"""This structure's own characteristic values and safety factors, from its readings."""

import math
from typing import Any

from shm.assessment.fatigue import fatigue_target
from shm.assessment.fatigue_life import life_data, life_of, life_warnings
from shm.assessment.fatigue_record import fatigue_record
from shm.assessment.inputs import Monitoring, RecordFacts
from shm.assessment.load_changes import told
from shm.assessment.load_review import LoadReview, review_load
from shm.assessment.sight import Blindness
from shm.loads import Interval, load_factors
from shm.loads.factors import model_factor
from shm.loads.weibull_spectrum import fatigue_factor, fit_weibull_spectrum
from shm.signals.summaries import Summaries
from shm.structure import Structure


def review_of(structure: Structure, name: str, monitoring: Monitoring, at: int) -> LoadReview:
    """The record of a variable's maxima, as an assessment takes it."""
    monitor = structure.variables[name].monitor
    if monitor is None or monitor.model != "maxima":
        raise ValueError(f'{name} has no monitored maxima. Give it monitor = {{ signal = "...", model = "maxima" }}.')
    rows, facts = monitoring.maxima.get(name, Summaries.empty()), monitoring.variable_records.get(name, RecordFacts())
    return review_load(structure, structure.variables[name], rows, facts, at)


def variable_factors(
    structure: Structure,
    name: str,
    monitoring: Monitoring,
    at: int,
    *,
    code_value: float | None = None,
    changes: float = 50,
) -> dict[str, Any]:
    """As JSON. `code_value` is the characteristic effect of the code's load model, in the variable's unit."""
    review = review_of(structure, name, monitoring, at)
    record, blindness = review.shown, review.blindness
    if code_value is not None and not 1e-30 < abs(code_value) < math.inf:
        raise ValueError(f"The code's characteristic value must be a number other than 0, not {code_value:g}.")
    fit = record.trusted
    if fit is None:
        raise ValueError(f"The readings of {name} give no factors. {record.objection}")
    if change := told(structure, [one for one in review.changes if one.lasting], "Its daily extremes", record.sign < 0):
        raise ValueError(f"The readings of {name} give no factors while their change is unsettled. {change.message}")

    found = load_factors(fit.gumbel, fit.blocks_per_year, changes=changes)
    characteristic = fit.signed(found.characteristic)
    figures = {
        "characteristic": characteristic,
        "design": fit.signed(found.design),
        "alpha_lm": None if code_value is None else _over(characteristic, code_value),
        "gamma": found.gamma,
        "psi": found.psi,
    }
    too_low = review.sure.trusted is None
    warnings = [_too_low(name, blindness)] * too_low + [*monitoring.notes.get(name, ()), *record.doubts(name)]
    if record.misses_seasons:
        warnings.append(f"The total of {name} follows the temperature, and has not been seen all round a year.")
    if found.gamma is None or found.psi is None:
        warnings.append("A factor is left out, because the values whose ratio it is may be zero or differ in sign.")
    if code_value is not None and code_value * characteristic.value < 0:
        warnings.append("The code's value and the measured one differ in sign, so alpha_lm is negative.")
    return {
        "structure": structure.id,
        "simulated": structure.simulated,
        "variable": name,
        "unit": structure.variables[name].unit,
        **{key: figure and figure.value for key, figure in figures.items()},
        "gamma_sd": model_factor(record.monitor.model_cov),
        "intervals": {key: figure and [figure.lower, figure.upper] for key, figure in figures.items()},
        "lower_bound": too_low,
        "code_value": code_value,
        "changes": changes,
        "fit": fit.to_dict(),
        "data": record.data(),
        "warnings": warnings,
    }


def _too_low(name: str, blindness: Blindness | None) -> str:
    opening = "These figures may be far too low. Do not design with them."
    return f"{opening} {blindness.about(name)}" if blindness else opening


def _over(interval: Interval, divisor: float) -> Interval:
    return Interval(interval.value / divisor, *sorted([interval.lower / divisor, interval.upper / divisor]))


def spectrum_factors(
    structure: Structure, name: str, monitoring: Monitoring, at: int, *, k_cov: float = 0.05
) -> dict[str, Any]:
    """The fatigue partial factor from a Weibull model of the spectrum over the service life, as JSON."""
    definition = structure.spectra[name]
    detail = definition.detail
    if detail is None:
        raise ValueError(definition.no_curve)
    if detail.to_mpa is None:
        raise ValueError(definition.no_stress)
    life = life_of(structure, detail, fatigue_record(structure, definition, monitoring), at)
    if life is None:
        raise ValueError(f"The spectrum {name} has no readings yet.")
    spectrum = life.spectrum
    ranges, slope = spectrum.ranges * detail.to_mpa, detail.curve.slopes[0]
    # A stated earlier damage is a sum on the real curve, not a number of cycles: here the past is like the present.
    repeats = life.without_earlier_damage().projected(1.0)
    if repeats is None:
        raise ValueError("The fatigue factor needs a service_life under [structure].")

    weibull = fit_weibull_spectrum(ranges, spectrum.counts * repeats, slope)
    target = fatigue_target(structure, detail)
    found = fatigue_factor(weibull, detail.curve, k_cov=k_cov, target_beta=target, resistance=detail.resistance)
    return {
        "structure": structure.id,
        "simulated": structure.simulated,
        "spectrum": name,
        "weibull": {"k": weibull.k, "l": weibull.rate, "scale": weibull.scale, "cycles": weibull.cycles},
        "slope": slope,
        "k_cov": k_cov,
        "beta": None if life.record.blindness and (found.beta or 0.0) >= target else found.beta,
        "target_beta": target,
        "alpha": found.alpha,
        "gamma_k": found.gamma_k,
        "gamma_stress": found.gamma_stress,
        "data": life_data(life),
        "lower_bound": life.record.blindness is not None,
        "warnings": [
            *([_too_low(name, life.record.blindness)] if life.record.blindness else []),
            *monitoring.notes.get(name, ()),
            *life.record.warnings,
            *life_warnings(life),
        ],
    }
