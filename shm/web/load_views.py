"""All that the loads page and the report show of one monitored variable, or of one spectrum."""

from collections.abc import Callable
from typing import Any, TypeVar

from shm.errors import is_bad_input
from shm.structure import Structure
from shm.web.access import Caller
from shm.web.api import loads
from shm.web.charts import loads as charts

T = TypeVar("T")


def with_extremes(structure: Structure) -> list[str]:
    return [name for name, one in structure.variables.items() if one.monitor and one.monitor.model == "maxima"]


def extremes_view(caller: Caller, structure_id: str, name: str, code_value: float | None = None) -> dict[str, Any]:
    extremes = loads.variable_extremes(caller, structure_id, name)
    factors, no_factors = _or_why_not(lambda: loads.variable_factors(caller, structure_id, name, code_value))
    figure = charts.gumbel_figure(extremes, caller.structure(structure_id).structure.timezone)
    return {"extremes": extremes, "factors": factors, "no_factors": no_factors, "figure": figure}


def spectrum_view(caller: Caller, structure_id: str, name: str) -> dict[str, Any]:
    spectrum = loads.rainflow_spectrum(caller, structure_id, name)
    fatigue, no_fatigue = _or_why_not(lambda: loads.fatigue_damage(caller, structure_id, name))
    factors, no_factors = _or_why_not(lambda: loads.fatigue_factors(caller, structure_id, name))
    figures = [charts.spectrum_figure(spectrum)]
    if fatigue and spectrum.cycles:
        zone = caller.structure(structure_id).structure.timezone
        figures += [charts.sn_figure(fatigue), charts.damage_figure(fatigue, zone)]
    return {
        "spectrum": spectrum,
        "fatigue": fatigue,
        "factors": factors,
        "missing": no_fatigue or no_factors,
        "figures": list(filter(None, figures)),
    }


def _or_why_not(ask: Callable[[], T]) -> tuple[T | None, str | None]:
    try:
        return ask(), None
    except ValueError as reason:
        if not is_bad_input(reason):
            raise
        return None, str(reason)
