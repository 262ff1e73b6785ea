"""What the readings say of the loads."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query

from shm.monitor import loads
from shm.web.access import Reader, StructureId
from shm.web.schemas.common import From, To, span_in
from shm.web.schemas.loads import Extremes, FatigueFactors, FatigueInFull, LoadFactors, Spectrum

router = APIRouter(prefix="/structures/{structure_id}", tags=["Loads"])

VariableName = Annotated[str, Path(description="A variable of the model.", examples=["P"])]
SpectrumName = Annotated[str, Path(description="A spectrum of the structure file.", examples=["girder"])]
CodeValue = Annotated[
    float | None,
    Query(allow_inf_nan=False, description="The characteristic effect of the code's model, in the variable's unit."),
]


@router.get("/variables/{name}/extremes")
def variable_extremes(caller: Reader, structure_id: StructureId, name: VariableName) -> Extremes:
    """The Gumbel fit of a monitored variable, with its return levels and its plot."""
    return Extremes(**caller.compute(loads.extremes_of, caller.structure(structure_id).id, name))


@router.get("/variables/{name}/factors")
def variable_factors(
    caller: Reader, structure_id: StructureId, name: VariableName, code_value: CodeValue = None
) -> LoadFactors:
    """This structure's own characteristic value and safety factors, as `shm factors` gives them."""
    factors = partial(loads.factors_of_variable, code_value=code_value)
    return LoadFactors(**caller.compute(factors, caller.structure(structure_id).id, name))


@router.get("/spectra/{name}")
def rainflow_spectrum(
    caller: Reader, structure_id: StructureId, name: SpectrumName, start: From = None, to: To = None
) -> Spectrum:
    """The rainflow cycles of a span, by default of the whole record."""
    span = span_in(caller.structure(structure_id), start, to)
    return Spectrum.model_validate(caller.compute(loads.spectrum_of, structure_id, name, span))


@router.get("/spectra/{name}/fatigue")
def fatigue_damage(caller: Reader, structure_id: StructureId, name: SpectrumName) -> FatigueInFull:
    """A detail's damage so far and over its service life, with its S-N curve."""
    return FatigueInFull(**caller.compute(loads.fatigue_of, caller.structure(structure_id).id, name))


@router.get("/spectra/{name}/factors")
def fatigue_factors(caller: Reader, structure_id: StructureId, name: SpectrumName) -> FatigueFactors:
    """The partial factor for fatigue that the spectrum calls for."""
    return FatigueFactors(**caller.compute(loads.factors_of_spectrum, caller.structure(structure_id).id, name))
