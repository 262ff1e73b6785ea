"""What the charts of extremes and fatigue show, as JSON."""

from typing import Any

import numpy as np

from shm.assessment.factors import review_of
from shm.assessment.fatigue import assess_detail, fatigue_target
from shm.assessment.fatigue_life import Life, life_of
from shm.assessment.fatigue_record import fatigue_record
from shm.assessment.inputs import Monitoring
from shm.assessment.load_changes import told
from shm.loads import SNCurve
from shm.signals.spectrum import Spectrum
from shm.structure import Structure
from shm.times import YEAR, iso

_POINTS = 40
_YEARS_WITHOUT_A_SERVICE_LIFE = 50


def extremes_plot(structure: Structure, name: str, monitoring: Monitoring, at: int) -> dict[str, Any]:
    """The fit in use or, where none is, that of the monitor's own blocks: a rejected fit is the one to look at."""
    review = review_of(structure, name, monitoring, at)
    record, fit = review.shown, review.shown.shown
    change = told(structure, review.changes, "The daily extremes", record.sign < 0)
    reasons = [
        review.warning,
        review.blindness and review.blindness.about(name),
        change and change.message,
        record.objection,
    ]
    return {
        "variable": name,
        "unit": structure.variables[name].unit,
        "direction": record.monitor.direction,
        "in_use": review.sure.trusted is not None,
        "fit": fit and fit.to_dict(),
        "plot": fit and fit.plot(),
        "data": record.data(),
        "warnings": [
            *monitoring.notes.get(name, ()),
            *filter(None, reasons),
            *review.sight.notes,
            *record.doubts(name),
        ],
    }


def fatigue_plot(structure: Structure, name: str, monitoring: Monitoring, at: int) -> dict[str, Any]:
    """The report of a spectrum's detail, with its S-N curve, its cycles and its damage over time. Stresses are MPa."""
    definition = structure.spectra[name]
    detail = definition.detail
    if detail is None:
        raise ValueError(definition.no_curve)
    plots: dict[str, Any] = {"spectrum": name, "curve": _curve(detail.curve), "cycles": None, "history": None}
    life = life_of(structure, detail, fatigue_record(structure, definition, monitoring), at)
    if life is not None and detail.to_mpa is not None:
        plots |= {"cycles": _cycles(life, life.spectrum, detail.to_mpa), "history": _history(life)}
    return assess_detail(structure, definition, monitoring, at)[0] | plots


def _curve(curve: SNCurve) -> dict[str, list[float]]:
    """The corners, between which it is straight on logarithmic axes."""
    cycles = sorted({1e4, curve.cycles, *curve.knees, curve.cut_off or 1e9, 1e9})
    return {"cycles": cycles, "range": curve.range_at(cycles).tolist()}


def _cycles(life: Life, spectrum: Spectrum, to_mpa: float) -> dict[str, list[float]]:
    """Classes of equal width from the largest down, with the damage of each from its own fine classes."""
    ranges = spectrum.ranges * to_mpa
    if not spectrum.counts @ ranges > 0:
        return {"from": [], "to": [], "count": [], "exceeded_per_year": [], "damage": []}
    edges = np.linspace(0, ranges.max(), _POINTS + 1)
    classes = np.minimum(np.searchsorted(edges, ranges, "right") - 1, _POINTS - 1)
    counts = np.bincount(classes, spectrum.counts, _POINTS)[::-1]
    damage = np.bincount(classes, spectrum.counts * life.detail.curve.damage_per_cycle(ranges), _POINTS)[::-1]
    return {
        "from": edges[-2::-1].tolist(),
        "to": edges[:0:-1].tolist(),
        "count": counts.tolist(),
        "exceeded_per_year": (np.cumsum(counts) * (YEAR / life.covered)).tolist(),
        "damage": damage.tolist(),
    }


def _history(life: Life) -> dict[str, Any]:
    """From the first reading to the end of the service life."""
    measured = life.measured
    end = life.at + _YEARS_WITHOUT_A_SERVICE_LIFE * YEAR if life.end is None else life.end
    times = [life.first + (end - life.first) * step // _POINTS for step in range(_POINTS + 1)]
    lines = {"damage": measured.value, "lower": measured.lower, "upper": measured.upper}
    return {
        "time": [iso(time) for time in times],
        **{key: [life.history(each).damage_at(life.years(time)) for time in times] for key, each in lines.items()},
        "at_target_beta": _damage_at_target(life),
    }


def _damage_at_target(life: Life) -> float:
    """The damage, as the gauge counts it, at which beta falls to its target."""
    target = fatigue_target(life.structure, life.detail)
    counted = life.repeats_at(target) * life.measured.value
    return (
        (life.detail.earlier_damage or 0.0) + counted
        if 1e-9 < counted < np.inf
        else life.detail.resistance.damage_at(target)
    )
