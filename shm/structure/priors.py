"""A variable's `prior`: an entry of the library, in the variable's unit."""

from shm.expressions.units import UnitError, conversion
from shm.materials import Prior, prior
from shm.structure.context import Context


def build_prior(name: str, unit: str | None, mean: float | None, context: Context) -> Prior:
    """`unit` is None where the variable declares none; `mean` is in the variable's unit."""
    with context.at("prior"):
        entry = prior(name)
        if unit and entry.unit is not None:
            try:
                entry = entry.scaled(conversion(entry.unit, unit)[0], unit)
            except UnitError:
                raise ValueError(f"This prior is in {entry.unit or 'no unit'}, and the variable in {unit}.") from None
    with context.at("mean"):
        return entry if mean is None else entry.about(mean)
