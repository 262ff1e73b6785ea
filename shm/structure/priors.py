"""A variable's `prior`: an entry of the library in the variable's unit, or the owner's own."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from shm.expressions.units import UnitError, conversion
from shm.materials import NormalInverseGamma, Prior, prior
from shm.structure.context import Context
from shm.structure.fields import Table


class OwnPriorTable(Table):
    """For a lognormal one, m and s are those of the logarithm of the value in the variable's unit."""

    distribution: Literal["normal", "lognormal"]
    m: float
    n: float = Field(gt=0)
    s: float = Field(gt=0)
    dof: float = Field(gt=0)
    source: str = Field("", max_length=200)


def _name_or_table(value: Any) -> str | dict[str, Any]:
    if not isinstance(value, str | dict):
        raise ValueError("Name an entry of `shm priors`, or give a table with distribution, m, n, s and dof.")
    return value


WrittenPrior = Annotated[str | dict[str, Any], PlainValidator(_name_or_table, str | OwnPriorTable)]


def build_prior(written: str | dict[str, Any], unit: str | None, mean: float | None, context: Context) -> Prior:
    """`unit` is None where the variable declares none; `mean` is in the variable's unit."""
    with context.at("prior"):
        if isinstance(written, str):
            entry = prior(written)
        else:
            own = context.validate(OwnPriorTable, written)
            logarithmic = own.distribution == "lognormal"
            parameters = NormalInverseGamma(own.m, own.n, own.s, own.dof, logarithmic=logarithmic)
            entry = Prior("of this file", "", None, own.source, own.distribution, parameters=parameters)
        if unit and entry.unit is not None:
            try:
                entry = entry.scaled(conversion(entry.unit, unit)[0], unit)
            except UnitError:
                raise ValueError(f"This prior is in {entry.unit or 'no unit'}, and the variable in {unit}.") from None
    with context.at("mean"):
        return entry if mean is None else entry.about(mean)
