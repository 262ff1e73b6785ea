"""Safety factors, extremes and fatigue of a stored structure.

These only read, from the summaries as they stand. `work.summarise` brings those up to date.
"""

from collections.abc import Collection
from typing import Any

from shm.assessment import factors, load_plots
from shm.assessment.fatigue import damage_of
from shm.monitor.errors import not_found
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries import gather_monitoring
from shm.monitor.summaries.reading import SignalReader
from shm.monitor.summaries.streams import Stream
from shm.signals import Cycles
from shm.signals.spans import ALWAYS, Span
from shm.signals.spectrum import Spectrum
from shm.times import DAY, iso, now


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


def spectrum_of(installation: Installation, structure_id: str, name: str, span: Span = ALWAYS) -> dict[str, Any]:
    """The cycles of a span, by range and by range and mean, and their damage, unscaled."""
    applied = _with_spectrum(installation, structure_id, name)
    definition = applied.structure.spectra[name]
    reader = SignalReader(installation, applied, definition.signal, Stream.counted(applied.structure, definition).form)
    spectrum, sensors = reader.spectrum(span), applied.structure.sensors_of(definition.signal)
    warnings = [note for sensor in sensors if sensor in reader.fits for note in reader.fits[sensor].notes(sensor)]
    warnings += reader.expiry_notes(span)
    if definition.detail and definition.detail.to_mpa is None:
        warnings.append(definition.no_stress)
    return {
        "structure": structure_id,
        "spectrum": name,
        "signal": definition.signal,
        "unit": definition.unit,
        "simulated": applied.structure.simulated,
        "from": None if spectrum.first is None else iso(spectrum.first),
        "to": None if spectrum.last is None else iso(spectrum.last),
        "readings": spectrum.readings,
        "covered_days": spectrum.covered / DAY,
        "left_out": dict(spectrum.left_out),
        "cycles": spectrum.cycles,
        "max_range": spectrum.max_range,
        "damage": damage_of(definition, spectrum),
        "bins": _rows(spectrum),
        "matrix": _rows(spectrum.matrix) if spectrum.matrix else [],
        "warnings": warnings,
    }


def _rows(cycles: Cycles | Spectrum) -> list[dict[str, float]]:
    columns = cycles.ranges.tolist(), cycles.means.tolist(), cycles.counts.tolist()
    return [dict(zip(("range", "mean", "count"), row, strict=True)) for row in zip(*columns, strict=True)]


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
