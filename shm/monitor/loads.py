"""Safety factors, extremes and fatigue of a stored structure.

These only read, from the summaries as they stand. `work.summarise` brings those up to date.
"""

from collections.abc import Collection
from typing import Any

from shm.assessment import factors, load_plots
from shm.monitor.errors import not_found
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries import gather_monitoring
from shm.times import now


def factors_of_variable(
    installation: Installation, structure_id: str, name: str, *, code_value: float | None = None, changes: float = 50
) -> dict[str, Any]:
    """The characteristic value, alpha_LM, gamma and psi. A ValueError says why the readings give none."""
    applied, at = _with_variable(installation, structure_id, name), now()
    monitoring = gather_monitoring(installation, applied, at)
    return factors.variable_factors(applied.structure, name, monitoring, at, code_value=code_value, changes=changes)


def factors_of_spectrum(
    installation: Installation, structure_id: str, name: str, *, k_cov: float = 0.05
) -> dict[str, Any]:
    """The fatigue partial factor. A ValueError says why the readings give none."""
    applied, at = _with_spectrum(installation, structure_id, name), now()
    return factors.spectrum_factors(
        applied.structure, name, gather_monitoring(installation, applied, at), at, k_cov=k_cov
    )


def extremes_of(installation: Installation, structure_id: str, name: str) -> dict[str, Any]:
    """A variable's fit, return levels and Gumbel plot."""
    applied, at = _with_variable(installation, structure_id, name), now()
    return load_plots.extremes_plot(applied.structure, name, gather_monitoring(installation, applied, at), at)


def fatigue_of(installation: Installation, structure_id: str, name: str) -> dict[str, Any]:
    """A spectrum's fatigue report, with the lines of its charts."""
    applied, at = _with_spectrum(installation, structure_id, name), now()
    return load_plots.fatigue_plot(applied.structure, name, gather_monitoring(installation, applied, at), at)


def _with_variable(installation: Installation, structure_id: str, name: str) -> Applied:
    applied = installation.structure(structure_id)
    _require("variable", name, applied.structure.variables)
    return applied


def _with_spectrum(installation: Installation, structure_id: str, name: str) -> Applied:
    applied = installation.structure(structure_id)
    _require("spectrum", name, applied.structure.spectra)
    return applied


def _require(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise not_found(what, name, known, f"The structure has {', '.join(known) or 'none'}.")
